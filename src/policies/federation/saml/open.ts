// What an issuer encrypted to us: a whole assertion, or a proof key. The issuer chose the algorithms without
// knowing the port's policy, so any that are not legacy ones will do.
import type { KeyPair } from '../../../pki/index.ts'
import { Element, parseFragment, XmlError, type XmlLimits } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import { type Algorithm, RSA_15, readCipherMethod, TRIPLE_DES } from '../../security/algorithms.ts'
import { decryptBytes } from '../../security/enc/cipher.ts'
import { readKeyTransport, unwrapKey } from '../../security/enc/key-transport.ts'
import { DS, WSSE, XENC } from '../../security/names.ts'
import { cipherValueOf, optionalChild, requiredChild } from '../../security/syntax.ts'
import { readBinaryToken, readCertificateQuery, readInlineCertificates } from '../../security/tokens/x509.ts'
import { isEncryptedAssertion, samlFormatOf } from './read.ts'

export interface Opener {
  readonly decryptionKeys: readonly KeyPair[]
  readonly limits: XmlLimits
  /** The algorithms that the port's policy names, which may include legacy ones. */
  readonly allowed?: ReadonlySet<Algorithm> | undefined
}

export const PROOF_KEY_BYTES = Array.from({ length: 49 }, (_, at) => 16 + at)

function checkStrength(algorithm: Algorithm, { allowed }: Opener): void {
  if ((algorithm !== RSA_15 && algorithm !== TRIPLE_DES) || allowed?.has(algorithm)) return
  throw new Refusal(
    'ALGORITHM',
    `the token is encrypted with ${algorithm.name}, which the port's policy does not allow`,
  )
}

function keyPairFor(encryptedKey: Element, { decryptionKeys }: Opener): KeyPair {
  const named = optionalChild(encryptedKey, DS, 'KeyInfo')
    ?.elements()
    .find((one) => !one.is(DS, 'KeyName'))
  const source = named?.is(WSSE, 'SecurityTokenReference') ? named.firstElement() : named
  const inline = source && (readInlineCertificates(source) ?? readBinaryToken(source))?.certificate
  const query = source && readCertificateQuery(source)
  const pair = decryptionKeys.find(({ certificate }) =>
    inline ? inline.publicKey.equals(certificate.publicKey) : (query?.matches(certificate) ?? true),
  )
  if (pair) return pair
  const whose = inline
    ? `"${inline.subject}"`
    : query
      ? `the certificate with the ${query.description}`
      : 'a certificate'
  throw new Refusal('KEY_UNKNOWN', `the token is encrypted for ${whose}, whose key this port lacks`)
}

/** A key that does not unwrap becomes a random one, and `intact` is false. */
export function openKey(encryptedKey: Element, lengths: readonly number[], opener: Opener) {
  const transport = readKeyTransport(requiredChild(encryptedKey, XENC, 'EncryptionMethod'))
  checkStrength(transport.algorithm, opener)
  return unwrapKey(
    cipherValueOf(encryptedKey),
    transport,
    keyPairFor(encryptedKey, opener).privateKey,
    lengths,
  )
}

/** The parts of an encrypted token: an EncryptedAssertion, or an EncryptedData that brings its own key. */
export function sealedParts(element: Element): { data: Element; key: Element } | undefined {
  const wrapped = isEncryptedAssertion(element)
  const data = wrapped ? requiredChild(element, XENC, 'EncryptedData') : element
  if (!data.is(XENC, 'EncryptedData')) return undefined
  const key =
    data.child(DS, 'KeyInfo')?.child(XENC, 'EncryptedKey') ??
    (wrapped ? requiredChild(element, XENC, 'EncryptedKey') : undefined)
  return key && { data, key }
}

/** The assertion inside, with the prefixes that were in scope around it. Anything else in there is refused. */
export function openAssertion({ data, key }: { data: Element; key: Element }, opener: Opener): Element {
  const algorithm = readCipherMethod(requiredChild(data, XENC, 'EncryptionMethod'))
  checkStrength(algorithm, opener)
  const { secret } = openKey(key, [algorithm.keyBytes], opener)
  const context = data.parent ?? data
  const options = { limits: opener.limits, message: true, charset: 'utf-8' }
  try {
    const [assertion, more] = parseFragment(
      decryptBytes(cipherValueOf(data), algorithm, secret),
      context,
      options,
    ).filter((node) => typeof node !== 'string' || node.trim() !== '')
    if (assertion instanceof Element && !more && samlFormatOf(assertion)) {
      const own = assertion.scope()
      for (const [prefix, ns] of context.scope()) if (!own.has(prefix)) assertion.declare(prefix, ns)
      return assertion
    }
  } catch (error) {
    if (!(error instanceof XmlError)) throw error
  }
  throw new Refusal('DECRYPTION', 'the encrypted token does not decrypt to one SAML assertion')
}
