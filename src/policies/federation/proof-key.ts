// The key that a holder-of-key token names.
import type { KeyObject } from 'node:crypto'
import type { Certificate } from '../../pki/index.ts'
import type { Element } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { DS, ds, WSSE, XENC } from '../security/names.ts'
import { base64Of } from '../security/syntax.ts'
import { createKeyValue, readKeyValue } from '../security/tokens/key-value.ts'
import {
  type CertificateQuery,
  readBinaryToken,
  readCertificateQuery,
  readInlineCertificates,
} from '../security/tokens/x509.ts'
import { TRUST_NAMESPACES } from './names.ts'
import { type Opener, openKey, PROOF_KEY_BYTES } from './saml/open.ts'

export interface PublicProof {
  readonly publicKey: KeyObject
  readonly certificate?: Certificate | undefined
}

export interface Proof extends Partial<PublicProof> {
  readonly secret?: Buffer | undefined
  /** The secret stands in the assertion for anyone who can read that. */
  readonly exposed?: boolean
}

/** Finds a certificate that is only referred to. */
export type CertificateFinder = (query: CertificateQuery) => Certificate | undefined

/** The public key in a KeyInfo or a UseKey. */
export function readPublicKey(holder: Element, find: CertificateFinder): PublicProof | undefined {
  for (const source of holder.elements()) {
    if (source.is(DS, 'KeyValue')) return { publicKey: readKeyValue(source).publicKey }
    if (
      source.is(DS, 'KeyInfo') ||
      source.is(WSSE, 'SecurityTokenReference') ||
      source.is(WSSE, 'Embedded')
    ) {
      return readPublicKey(source, find)
    }
    const query = readCertificateQuery(source)
    const certificate =
      (readInlineCertificates(source) ?? readBinaryToken(source))?.certificate ?? (query && find(query))
    if (certificate) return { publicKey: certificate.publicKey, certificate }
  }
  return undefined
}

export function readProof(keyInfo: Element | undefined, find: CertificateFinder, opener: Opener): Proof {
  const encrypted = keyInfo?.child(XENC, 'EncryptedKey')
  if (encrypted) {
    const { secret, intact } = openKey(encrypted, PROOF_KEY_BYTES, opener)
    if (intact) return { secret }
    throw new Refusal('DECRYPTION', "the token's proof key does not unwrap with this port's key")
  }
  const clear = keyInfo
    ?.elements()
    .find(({ ns, local }) => local === 'BinarySecret' && TRUST_NAMESPACES.includes(ns))
  const secret = clear && base64Of(clear)
  if (secret && PROOF_KEY_BYTES.includes(secret.length)) return { secret, exposed: true }
  const proof = keyInfo && readPublicKey(keyInfo, find)
  if (proof) return proof
  throw new Refusal('TOKEN_PROOF', 'the holder-of-key assertion names no key that can be used')
}

export function publicKeyInfo({ publicKey, certificate }: PublicProof): Element {
  return ds(
    'KeyInfo',
    {},
    certificate
      ? ds('X509Data', {}, ds('X509Certificate', {}, certificate.base64))
      : createKeyValue(publicKey),
  )
}
