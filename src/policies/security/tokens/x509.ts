// The X.509 token profile: certificates in a message, and the ways to refer to one that is not.
import {
  type Certificate,
  certificateFromBase64,
  DistinguishedName,
  encodePkcs7,
  encodePkiPath,
  type KeyPair,
  PkiError,
  parsePkcs7,
  parsePkiPath,
} from '../../../pki/index.ts'
import { type Element, vocabulary } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { ReferenceKind, X509Format, X509Token } from '../evidence.ts'
import {
  BASE64,
  DS,
  ds,
  THUMBPRINT,
  WSSE,
  wsse,
  X509_PATH,
  X509_PKCS7,
  X509_SKI,
  X509_V1,
  X509_V3,
} from '../names.ts'
import { base64Of, malformed, requiredChild } from '../syntax.ts'

const MAX_CHAIN = 10

const FORMATS = new Map<string, X509Format>([
  [X509_V3, 'single'],
  [X509_V1, 'single'],
  [X509_PATH, 'path'],
  [X509_PKCS7, 'pkcs7'],
])

function tokenOf(element: Element | undefined, format: X509Format, read: () => Certificate[]): X509Token {
  try {
    const [certificate, ...intermediates] = read()
    if (!certificate) throw new Refusal('TOKEN_INVALID', 'a certificate token is empty')
    if (intermediates.length >= MAX_CHAIN)
      throw new Refusal('LIMIT', `a chain has more than ${MAX_CHAIN} certificates`)
    return { kind: 'x509', element, certificate, intermediates, format }
  } catch (error) {
    if (!(error instanceof PkiError)) throw error
    throw new Refusal('TOKEN_INVALID', `a certificate in the message cannot be read: ${error.problem}`)
  }
}

/** Reads a BinarySecurityToken, or a KeyIdentifier that holds a whole certificate. Other kinds give undefined. */
export function readBinaryToken(element: Element): X509Token | undefined {
  const format = FORMATS.get(element.attr('ValueType')?.trim() ?? '')
  if (!format) return undefined
  return tokenOf(element, format, () => {
    if (format === 'single') return [certificateFromBase64(element.text())]
    return (format === 'path' ? parsePkiPath : parsePkcs7)(base64Of(element))
  })
}

/** Reads the certificates that a ds:X509Data holds, if any. */
export function readInlineCertificates(data: Element): X509Token | undefined {
  const holders = data.children(DS, 'X509Certificate').slice(0, MAX_CHAIN + 1)
  if (holders.length === 0) return undefined
  return tokenOf(undefined, 'single', () => {
    const all = holders.map((holder) => certificateFromBase64(holder.text()))
    // They come in any order; the end entity is the one that issued none of the others.
    const isIssuer = (one: Certificate) =>
      all.some((other) => other !== one && other.issuerName.equals(one.subjectName))
    return [...all.filter((one) => !isIssuer(one)), ...all.filter(isIssuer)]
  })
}

export interface CertificateQuery {
  readonly via: ReferenceKind
  readonly description: string
  matches(certificate: Certificate): boolean
}

/** Reads a KeyIdentifier or an X509Data that names a certificate. */
export function readCertificateQuery(element: Element): CertificateQuery | undefined {
  const valueType = element.attr('ValueType')?.trim()
  const identifier =
    valueType === THUMBPRINT || valueType === X509_SKI ? element : element.child(DS, 'X509SKI')
  if (identifier) {
    const via = valueType === THUMBPRINT ? 'thumbprint' : 'ski'
    const value = base64Of(identifier)
    const description = `${via === 'ski' ? 'key identifier' : via} ${value.toString('hex')}`
    return { via, description, matches: (certificate) => certificate[via].equals(value) }
  }
  const issuerSerial = element.child(DS, 'X509IssuerSerial')
  if (!issuerSerial) return undefined
  const issuer = requiredChild(issuerSerial, DS, 'X509IssuerName').token()
  const digits = requiredChild(issuerSerial, DS, 'X509SerialNumber').token()
  if (!/^[+-]?\d{1,100}$/.test(digits)) throw malformed('an X509SerialNumber is not a decimal number')
  const serial = BigInt(digits)
  return {
    via: 'issuerSerial',
    description: `serial number ${digits} from "${issuer}"`,
    matches: (certificate) =>
      certificate.serial === serial &&
      (certificate.issuer === issuer || DistinguishedName.parse(issuer)?.key === certificate.issuerName.key),
  }
}

export function createBinaryToken(
  { certificate, chain }: Pick<KeyPair, 'certificate' | 'chain'>,
  format: X509Format | undefined,
): Element {
  const token = (ValueType: string, text: string) =>
    wsse('BinarySecurityToken', { EncodingType: BASE64, ValueType }, text)
  if (format === 'path') return token(X509_PATH, encodePkiPath([certificate, ...chain]).toString('base64'))
  if (format === 'pkcs7') return token(X509_PKCS7, encodePkcs7([certificate, ...chain]).toString('base64'))
  return token(X509_V3, certificate.base64)
}

/** What the STR transform digests for a certificate outside the message (WS-Security section 8.3). */
export function standInFor(certificate: Certificate, prefix: string): Element {
  return vocabulary(WSSE, prefix)('BinarySecurityToken', { ValueType: X509_V3 }, certificate.base64)
}

/** The content of a SecurityTokenReference to a certificate that the message does not carry. */
export function externalReference(
  certificate: Certificate,
  via: 'thumbprint' | 'ski' | 'issuerSerial',
): Element {
  if (via !== 'issuerSerial') {
    const ValueType = via === 'ski' ? X509_SKI : THUMBPRINT
    return wsse('KeyIdentifier', { EncodingType: BASE64, ValueType }, certificate[via].toString('base64'))
  }
  const names = [
    ds('X509IssuerName', {}, certificate.issuer),
    ds('X509SerialNumber', {}, String(certificate.serial)),
  ]
  return ds('X509Data', {}, ds('X509IssuerSerial', {}, names))
}
