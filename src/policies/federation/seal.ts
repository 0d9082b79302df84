// Signs and encrypts what the gateway issues. The two libraries load on first use, as most gateways never need them.
import { promisify } from 'node:util'
import type { Certificate, KeyPair } from '../../pki/index.ts'
import { type Element, parseXml, toXml, vocabulary } from '../../xml/index.ts'
import { DIGESTS, RSA_OAEP, SIGNATURES } from '../security/algorithms.ts'
import { DS, ds, ENVELOPED, EXCLUSIVE_C14N, wsse, XENC, XENC11 } from '../security/names.ts'
import { externalReference } from '../security/tokens/x509.ts'
import { SAML } from './names.ts'

export type TokenCipher = 'gcm' | 'cbc'

/** Signs an assertion or metadata, and puts the signature where its schema wants it. */
export async function signEnveloped(
  element: Element,
  { privateKey, certificate }: KeyPair,
): Promise<Element> {
  const { SignedXml } = await import('xml-crypto')
  const is11 = element.ns === SAML.saml11.ns
  const signer = new SignedXml({
    privateKey,
    publicCert: certificate.pem,
    idAttribute: is11 ? 'AssertionID' : 'ID',
    canonicalizationAlgorithm: EXCLUSIVE_C14N,
    signatureAlgorithm: SIGNATURES.rsa.sha256.uri,
  })
  signer.addReference({
    xpath: '/*',
    transforms: [ENVELOPED, EXCLUSIVE_C14N],
    digestAlgorithm: DIGESTS.sha256.uri,
  })
  const location =
    element.ns === SAML.saml20.ns
      ? { reference: '/*/*[1]', action: 'after' as const }
      : { reference: '/*', action: is11 ? ('append' as const) : ('prepend' as const) }
  signer.computeSignature(toXml(element), { prefix: 'ds', location })
  return parseXml(signer.getSignedXml())
}

const optionsFor = ({ publicKey, pem }: Certificate) => ({
  rsa_pub: publicKey,
  pem,
  keyEncryptionAlgorithm: RSA_OAEP.uri,
})

/** WS-Security stacks want a SecurityTokenReference where the library writes the whole certificate. */
function nameByReference(root: Element, certificate: Certificate): Element {
  const [key] = root.descendants(XENC, 'EncryptedKey')
  const reference = wsse('SecurityTokenReference', {}, externalReference(certificate, 'thumbprint'))
  key?.child(DS, 'KeyInfo')?.replaceWith([ds('KeyInfo', {}, reference)])
  return root
}

/** A KeyInfo with `secret` in an EncryptedKey. */
export async function sealKey(secret: Buffer, certificate: Certificate): Promise<Element> {
  const { default: library } = await import('xml-encryption')
  const text = await promisify(library.encryptKeyInfo)(secret, optionsFor(certificate))
  return nameByReference(parseXml(text), certificate)
}

export async function sealAssertion(
  assertion: Element,
  certificate: Certificate,
  cipher: TokenCipher,
): Promise<Element> {
  const { default: library } = await import('xml-encryption')
  const text = await promisify(library.encrypt)(toXml(assertion), {
    ...optionsFor(certificate),
    encryptionAlgorithm: cipher === 'gcm' ? `${XENC11}aes256-gcm` : `${XENC}aes256-cbc`,
    disallowEncryptionWithInsecureAlgorithm: false,
    warnInsecureAlgorithm: false,
  })
  const data = nameByReference(parseXml(text), certificate)
  return assertion.ns === SAML.saml20.ns
    ? vocabulary(assertion.ns, 'saml2')('EncryptedAssertion', {}, data)
    : data
}
