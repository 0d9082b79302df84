import { createHash, createPublicKey, type KeyObject } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { Asn1, Tag, wrapped } from './asn1.ts'
import { decoding, PkiError } from './errors.ts'
import {
  ANY_PURPOSE,
  CLIENT_AUTH,
  distributionPointNames,
  Extension,
  Extensions,
  KEY_USAGES,
  type KeyUsage,
  SERVER_AUTH,
} from './extensions.ts'
import { DistinguishedName } from './name.ts'
import { type GeneralName, NameConstraints, readGeneralName } from './name-constraints.ts'
import { decodeBase64, toPem } from './pem.ts'
import { IssuerSignature, parseSigned } from './signed.ts'

export type Use = 'sign' | 'encrypt' | 'tls'

/** Callers' certificates are parsed before anything is known of the caller. */
const MAX_CERTIFICATE_BYTES = 32 * 1024

const RSA = '1.2.840.113549.1.1.1'
const FIX = 'use an X.509 certificate, whole and as its issuer wrote it'

/** Any one of these key usages is enough. */
export const USAGES_FOR: Readonly<Record<Use, readonly KeyUsage[]>> = {
  sign: ['digitalSignature', 'nonRepudiation'],
  encrypt: ['keyEncipherment', 'dataEncipherment'],
  tls: ['digitalSignature', 'keyEncipherment', 'keyAgreement'],
}

/** Certificate policies are here because any policy is acceptable; constraints on policies are not. */
const UNDERSTOOD = [
  Extension.subjectKeyIdentifier,
  Extension.authorityKeyIdentifier,
  Extension.keyUsage,
  Extension.extendedKeyUsage,
  Extension.subjectAltName,
  Extension.basicConstraints,
  Extension.nameConstraints,
  Extension.crlDistributionPoints,
  Extension.certificatePolicies,
]

/** An X.509 certificate. Holding one says nothing of trust: that is for a `TrustStore` to judge. */
export class Certificate {
  readonly der: Buffer
  readonly base64: string
  readonly pem: string
  readonly publicKey: KeyObject
  /** The size of the modulus; `undefined` if the key is not RSA. */
  readonly rsaBits: number | undefined
  /** RFC 2253, as Java writes it. */
  readonly subject: string
  readonly issuer: string
  readonly subjectName: DistinguishedName
  readonly issuerName: DistinguishedName
  readonly serial: bigint
  /** The subject key identifier; without the extension, the SHA-1 of the key's bits, as WSS4J has it. */
  readonly ski: Buffer
  /** SHA-1, for thumbprint references. */
  readonly thumbprint: Buffer
  /** SHA-256, in lower-case hex. */
  readonly fingerprint: string
  readonly notBefore: number
  readonly notAfter: number
  readonly isCa: boolean
  /** How many more CAs may stand below this one. */
  readonly pathLength: number
  /** `undefined` without the extension, which allows every usage. */
  readonly keyUsage: readonly KeyUsage[] | undefined
  /** @internal */ readonly purposes: readonly string[] | undefined
  /** @internal */ readonly altNames: readonly GeneralName[]
  /** @internal */ readonly nameConstraints: NameConstraints | undefined
  /** @internal */ readonly distributionPoints: readonly string[]
  /** @internal */ readonly unknownCritical: string | undefined
  /** @internal */ readonly signature: IssuerSignature

  /** Use `parseCertificate`, which explains a failure. */
  constructor(der: Buffer) {
    if (der.length > MAX_CERTIFICATE_BYTES) throw new Error(`it is over ${MAX_CERTIFICATE_BYTES} bytes`)
    const signed = parseSigned(der)
    const content = signed.at(0)
    const first = content.at(0).tag === wrapped(0) ? 1 : 0
    const field = (index: number) => content.at(first + index)

    this.der = Buffer.from(der)
    this.base64 = der.toString('base64')
    this.pem = toPem('CERTIFICATE', der)
    this.thumbprint = createHash('sha1').update(der).digest()
    this.fingerprint = createHash('sha256').update(der).digest('hex')

    this.serial = field(0).integer()
    this.signature = new IssuerSignature(signed, field(1))
    this.issuerName = DistinguishedName.fromAsn1(field(2))
    this.issuer = this.issuerName.toString()
    this.notBefore = field(3).at(0).time()
    this.notAfter = field(3).at(1).time()
    this.subjectName = DistinguishedName.fromAsn1(field(4))
    this.subject = this.subjectName.toString()

    const keyInfo = field(5)
    const keyBits = keyInfo.at(1).bits()
    const isRsa = keyInfo.at(0).at(0).oid() === RSA
    // OpenSSL 3 reads a bare RSA key many times faster than the same key in its wrapper.
    this.publicKey = isRsa
      ? createPublicKey({ key: keyBits, format: 'der', type: 'pkcs1' })
      : createPublicKey({ key: keyInfo.toDer(), format: 'der', type: 'spki' })
    this.rsaBits = isRsa ? modulusBits(keyBits) : undefined

    const extensions = new Extensions(content.find(wrapped(3))?.at(0))
    const listed = (oid: string) => extensions.get(oid)?.items()
    const basic = extensions.get(Extension.basicConstraints)
    const usage = extensions.get(Extension.keyUsage)?.bits()
    const constraints = extensions.get(Extension.nameConstraints)
    this.ski = extensions.get(Extension.subjectKeyIdentifier)?.bytes() ?? keyIdentifier(keyBits)
    this.isCa = basic?.find(Tag.boolean)?.boolean() ?? false
    this.pathLength = Number(basic?.find(Tag.integer)?.integer() ?? Number.POSITIVE_INFINITY)
    this.keyUsage = usage && KEY_USAGES.filter((_, bit) => (usage[0] ?? 0) & (0x80 >> bit))
    this.purposes = listed(Extension.extendedKeyUsage)?.map((purpose) => purpose.oid())
    this.altNames = listed(Extension.subjectAltName)?.map(readGeneralName) ?? []
    this.nameConstraints = constraints && new NameConstraints(constraints)
    this.distributionPoints = listed(Extension.crlDistributionPoints)?.flatMap(distributionPointNames) ?? []
    this.unknownCritical = extensions.unknownCritical(UNDERSTOOD)
    Object.freeze(this)
  }

  /** Extended key usage counts only for TLS: none is defined for SOAP, and partners sign with TLS certificates. */
  allows(use: Use): boolean {
    if (
      use === 'tls' &&
      this.purposes?.every((oid) => ![SERVER_AUTH, CLIENT_AUTH, ANY_PURPOSE].includes(oid))
    ) {
      return false
    }
    return USAGES_FOR[use].some((usage) => this.hasUsage(usage))
  }

  hasUsage(usage: KeyUsage): boolean {
    return this.keyUsage?.includes(usage) ?? true
  }

  get isSelfIssued(): boolean {
    return this.subjectName.equals(this.issuerName)
  }
}

/** RFC 5280, 4.2.1.2, the first method. */
export function keyIdentifier(keyBits: Buffer): Buffer {
  return createHash('sha1').update(keyBits).digest()
}

function modulusBits(key: Buffer): number {
  const fields = Asn1.parse(key)
  // Node would also take a private key here, and find the modulus in another field.
  if (fields.items().length !== 2) throw new Error('its RSA key is malformed')
  return BigInt(`0x${fields.at(0).bytes().toString('hex')}`).toString(2).length
}

export function parseCertificate(der: Buffer): Certificate {
  return decoding('the certificate cannot be read', FIX, () => new Certificate(der))
}

const MAX_TEXT = 4 * MAX_CERTIFICATE_BYTES
const recent = new LRUCache<string, Certificate>({
  max: 1000,
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: (_, text) => text.length,
})

/** Reads the text of a token. A caller sends the same one with every message, so results are kept. */
export function certificateFromBase64(text: string): Certificate {
  if (text.length > MAX_TEXT) throw new PkiError(`the certificate is over ${MAX_TEXT} characters`, FIX)
  let certificate = recent.get(text)
  if (certificate) return certificate
  const der = decodeBase64(text)
  if (!der) throw new PkiError('the certificate is not base64', FIX)
  certificate = parseCertificate(der)
  // The key is a copy: `text` may be a slice that keeps a whole message alive.
  recent.set(Buffer.from(text, 'latin1').toString('latin1'), certificate)
  return certificate
}
