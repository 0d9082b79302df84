import { constants, type KeyObject, verify } from 'node:crypto'
import { Asn1, wrapped } from './asn1.ts'

interface Scheme {
  readonly keyTypes: readonly string[]
  /** `null` where the key's type fixes the hash. */
  readonly hash: string | null
  readonly pss?: { readonly padding: number; readonly saltLength: number }
}

export const SHA256_WITH_RSA = '1.2.840.113549.1.1.11'
const RSA_PSS = '1.2.840.113549.1.1.10'

export const HASHES: ReadonlyMap<string, string> = new Map([
  ['1.3.14.3.2.26', 'sha1'],
  ['2.16.840.1.101.3.4.2.1', 'sha256'],
  ['2.16.840.1.101.3.4.2.2', 'sha384'],
  ['2.16.840.1.101.3.4.2.3', 'sha512'],
  ['2.16.840.1.101.3.4.2.4', 'sha224'],
])

const rsa = (hash: string): Scheme => ({ keyTypes: ['rsa'], hash })
const ecdsa = (hash: string): Scheme => ({ keyTypes: ['ec'], hash })

const SCHEMES = new Map<string, Scheme>([
  ['1.2.840.113549.1.1.5', rsa('sha1')],
  ['1.3.14.3.2.29', rsa('sha1')], // Written by Microsoft's makecert.
  [SHA256_WITH_RSA, rsa('sha256')],
  ['1.2.840.113549.1.1.12', rsa('sha384')],
  ['1.2.840.113549.1.1.13', rsa('sha512')],
  ['1.2.840.113549.1.1.14', rsa('sha224')],
  ['1.2.840.10045.4.1', ecdsa('sha1')],
  ['1.2.840.10045.4.3.1', ecdsa('sha224')],
  ['1.2.840.10045.4.3.2', ecdsa('sha256')],
  ['1.2.840.10045.4.3.3', ecdsa('sha384')],
  ['1.2.840.10045.4.3.4', ecdsa('sha512')],
  ['1.3.101.112', { keyTypes: ['ed25519'], hash: null }],
  ['1.3.101.113', { keyTypes: ['ed448'], hash: null }],
])

const BROKEN = new Map([
  ['1.2.840.113549.1.1.2', 'MD2'],
  ['1.2.840.113549.1.1.3', 'MD4'],
  ['1.2.840.113549.1.1.4', 'MD5'],
])

/** An issuer's signature over a certificate or a revocation list (RFC 5280, 4.1.1 and 5.1.1). */
export class IssuerSignature {
  /** The name of the algorithm, if it is one that is not accepted. */
  readonly refusedAlgorithm: string | undefined
  private readonly scheme: Scheme | undefined
  private readonly content: Buffer
  private readonly value: Buffer

  /** `declared` is the copy of the algorithm inside the signed content. */
  constructor(signed: Asn1, declared: Asn1) {
    const algorithm = signed.at(1)
    // Whatever the signature does not cover must have one spelling, or one certificate has many fingerprints.
    if (signed.items().length !== 3 || signed.at(2).bytes()[0] !== 0)
      throw new Error('its signature is malformed')
    if (!algorithm.toDer().equals(declared.toDer())) throw new Error('it names two signature algorithms')
    const oid = algorithm.at(0).oid()
    this.scheme = oid === RSA_PSS ? pssScheme(algorithm.at(1)) : SCHEMES.get(oid)
    this.refusedAlgorithm = this.scheme ? undefined : (BROKEN.get(oid) ?? `the algorithm ${oid}`)
    this.content = signed.at(0).toDer()
    this.value = signed.at(2).bits()
  }

  isBy(key: KeyObject): boolean {
    if (!this.scheme?.keyTypes.includes(key.asymmetricKeyType ?? '')) return false
    try {
      return verify(this.scheme.hash, this.content, { key, ...this.scheme.pss }, this.value)
    } catch {
      return false // The key's own parameters forbid this scheme.
    }
  }
}

/** RFC 4055, 3.1. The mask is taken to use the same hash; a signature made otherwise fails to verify. */
function pssScheme(parameters: Asn1): Scheme | undefined {
  const named = parameters.find(wrapped(0))?.at(0).at(0).oid()
  const hash = named === undefined ? 'sha1' : HASHES.get(named)
  if (!hash) return undefined
  const saltLength = Number(parameters.find(wrapped(2))?.at(0).integer() ?? 20)
  return { keyTypes: ['rsa', 'rsa-pss'], hash, pss: { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength } }
}

/** Parses what must be DER, so that the bytes which are verified are the very bytes which were read. */
export function parseSigned(bytes: Buffer): Asn1 {
  const signed = Asn1.parse(bytes)
  if (bytes[0] !== 0x30 || !signed.toDer().equals(bytes)) throw new Error('it is not a DER structure')
  return signed
}
