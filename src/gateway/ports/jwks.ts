// The keys that sign an issuer's JWTs: from a file, or from the URL that the config gives.
import { createPublicKey } from 'node:crypto'
import { createLocalJWKSet, createRemoteJWKSet, errors, type JWTVerifyGetKey } from 'jose'
import { Refusal } from '../../policies/refusal.ts'
import { type Place, readTextFile, SourceError } from '../../xml/index.ts'
import type { ConfigDocument } from '../config/document.ts'
import { isLoopback } from '../loopback.ts'

export function loadJwks(source: string, document: ConfigDocument, place: Place): JWTVerifyGetKey {
  if (/^https?:/i.test(source)) return remoteJwks(source, place)
  const file = document.resolve(source)
  const text = readTextFile(file, place)
  try {
    const set = JSON.parse(text)
    const keys = createLocalJWKSet(set)
    if (!set.keys.some(isPublicKey)) throw new Error('it has no public RSA, EC or OKP key that can be read')
    return keys
  } catch (error) {
    throw new SourceError(
      place,
      `${file} is not a JSON Web Key Set: ${(error as Error).message}`,
      'give a file of the form {"keys": [...]}, as the issuer publishes it',
    )
  }
}

/** A set may also hold kinds of key that we do not know, which RFC 7517 says to pass over. */
function isPublicKey(key: Record<string, string>): boolean {
  try {
    createPublicKey({ key, format: 'jwk' })
    return !('d' in key)
  } catch {
    return false
  }
}

function remoteJwks(source: string, place: Place): JWTVerifyGetKey {
  const url = URL.canParse(source) ? new URL(source) : undefined
  if (!url || (url.protocol !== 'https:' && !isLoopback(url.hostname))) {
    throw new SourceError(
      place,
      'anyone on the way could replace keys that are fetched without TLS',
      'give an https URL, or a file',
    )
  }
  const keys = createRemoteJWKSet(url)
  return (header, token) =>
    keys(header, token).catch((error: Error) => {
      const isTokens = [
        errors.JWKSNoMatchingKey,
        errors.JWKSMultipleMatchingKeys,
        errors.JOSENotSupported,
      ].some((kind) => error instanceof kind)
      throw isTokens
        ? error
        : new Refusal('UNREACHABLE', `the keys at ${url.href} cannot be fetched: ${error.message}`)
    })
}
