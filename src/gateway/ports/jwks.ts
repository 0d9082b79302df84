// The keys that sign an issuer's JWTs: from a file, or from the URL that the config gives.
import { createPublicKey } from 'node:crypto'
import type { SecureContextOptions } from 'node:tls'
import { createLocalJWKSet, createRemoteJWKSet, customFetch, errors, type JWTVerifyGetKey } from 'jose'
import { fetch } from 'undici'
import { Refusal } from '../../policies/refusal.ts'
import { type Place, readTextFile, SourceError } from '../../xml/index.ts'
import type { ConfigDocument } from '../config/document.ts'
import { isLoopback } from '../loopback.ts'
import { causeOf, connectionsTo, through, type Way } from '../outbound.ts'
import type { Proxies } from './proxies.ts'

const FETCH_TIMEOUT = 5000

interface Access {
  readonly proxies: Proxies
  readonly tls: SecureContextOptions
}

export function loadJwks(
  source: string,
  document: ConfigDocument,
  place: Place,
  access: Access,
): JWTVerifyGetKey {
  if (/^https?:/i.test(source)) return remoteJwks(source, place, access)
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

function remoteJwks(source: string, place: Place, { proxies, tls }: Access): JWTVerifyGetKey {
  const url = URL.canParse(source) ? new URL(source) : undefined
  if (!url || (url.protocol !== 'https:' && !isLoopback(url.hostname))) {
    throw new SourceError(
      place,
      'anyone on the way could replace keys that are fetched without TLS',
      'give an https URL, or a file',
    )
  }
  // Keys without TLS are safe only while they stay on this machine.
  const proxy = url.protocol === 'https:' ? proxies.outside(url) : undefined
  const keys = createRemoteJWKSet(url, {
    timeoutDuration: FETCH_TIMEOUT,
    [customFetch]: (_, { headers, signal }) =>
      fetchOnce(url, { proxy, tls, timeout: FETCH_TIMEOUT }, headers, signal),
  })
  return (header, token) =>
    keys(header, token).catch((error: Error) => {
      const isTokens = [
        errors.JWKSNoMatchingKey,
        errors.JWKSMultipleMatchingKeys,
        errors.JOSENotSupported,
      ].some((kind) => error instanceof kind)
      throw isTokens
        ? error
        : new Refusal(
            'UNREACHABLE',
            `the keys at ${url.href}${through(proxy)} cannot be fetched: ${causeOf(innermost(error))}`,
          )
    })
}

/** Keys are fetched minutes apart, so no connection is kept. */
async function fetchOnce(url: URL, way: Way, headers: Headers, signal: AbortSignal): Promise<Response> {
  const dispatcher = connectionsTo(url, way)
  try {
    const answer = await fetch(url, { headers: [...headers], signal, dispatcher, redirect: 'manual' })
    if (answer.status !== 200) throw new Error(`the answer is HTTP ${answer.status}`)
    return new Response(await answer.arrayBuffer())
  } finally {
    await dispatcher.destroy()
  }
}

/** `fetch` itself says only that it failed. */
const innermost = (error: Error): Error => (error.cause instanceof Error ? innermost(error.cause) : error)
