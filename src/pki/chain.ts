// Several certificates in one value: the two token types of the X.509 profile, and the order of a chain.
import { Asn1, der as asn1, Tag, wrapped } from './asn1.ts'
import { type Certificate, certificateFromBase64 } from './certificate.ts'
import { decoding } from './errors.ts'

const SIGNED_DATA = '1.2.840.113549.1.7.2'

const MAX_CERTIFICATES = 16
const MAX_BYTES = 64 * 1024
const FIX = 'send one certificate with the chain of its issuers'

/** Reads an X509PKIPathv1 token, which begins at the root. The end entity comes first in the result. */
export function parsePkiPath(der: Buffer): Certificate[] {
  return decoding('the PKIPath cannot be read', FIX, () => readToken(der, (path) => path.items()).reverse())
}

/** Reads a PKCS7 token, whose certificates are in no order. The end entity comes first in the result. */
export function parsePkcs7(der: Buffer): Certificate[] {
  return decoding('the PKCS#7 certificates cannot be read', FIX, () => {
    const all = distinct(readToken(der, pkcs7Certificates))
    const [end, another] = all.filter(
      (one) => !all.some((other) => other !== one && other.issuerName.equals(one.subjectName)),
    )
    if (!end || another) throw new Error('they are not the chain of one end entity')
    return [end, ...issuersOf(end, all)]
  })
}

export function pkcs7Certificates(contentInfo: Asn1): Asn1[] {
  if (contentInfo.at(0).oid() !== SIGNED_DATA) throw new Error('it is not signed data')
  const choices = contentInfo.at(1).at(0).find(wrapped(0))?.items() ?? []
  return choices.filter((choice) => choice.tag === Tag.sequence)
}

/** Those of `pool` that lie above `certificate` by name, the nearest first. Nothing is verified. */
export function issuersOf(certificate: Certificate, pool: readonly Certificate[]): Certificate[] {
  const chain = [certificate]
  const candidates = distinct([certificate, ...pool])
  for (const below of chain) {
    chain.push(
      ...candidates.filter((one) => one.subjectName.equals(below.issuerName) && !chain.includes(one)),
    )
  }
  return chain.slice(1)
}

/** Keeps the first of each certificate. */
export function distinct(certificates: readonly Certificate[]): Certificate[] {
  const seen = new Set<string>()
  return certificates.filter(({ fingerprint }) => !seen.has(fingerprint) && seen.add(fingerprint))
}

function readToken(der: Buffer, select: (token: Asn1) => Asn1[]): Certificate[] {
  if (der.length > MAX_BYTES) throw new Error(`it is over ${MAX_BYTES} bytes`)
  const items = select(Asn1.parse(der))
  if (items.length === 0) throw new Error('it holds no certificate')
  if (items.length > MAX_CERTIFICATES) throw new Error(`it holds more than ${MAX_CERTIFICATES} certificates`)
  return items.map((item) => certificateFromBase64(item.toDer().toString('base64')))
}

/** Writes an X509PKIPathv1 token. `chain` begins with the end entity. */
export function encodePkiPath(chain: readonly Certificate[]): Buffer {
  return asn1.sequence(...chain.toReversed().map(({ der }) => Asn1.parse(der))).toDer()
}

/** Writes a PKCS7 token: signed data with certificates, and no content or signer. */
export function encodePkcs7(chain: readonly Certificate[]): Buffer {
  const certificates = asn1.wrapped(0, ...chain.map(({ der }) => Asn1.parse(der)))
  const content = asn1.sequence(asn1.oid('1.2.840.113549.1.7.1'))
  const signedData = asn1.sequence(asn1.integer(1n), asn1.set(), content, certificates, asn1.set())
  return asn1.sequence(asn1.oid(SIGNED_DATA), asn1.wrapped(0, signedData)).toDer()
}
