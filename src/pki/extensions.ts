import { Asn1, Tag, wrapped } from './asn1.ts'

/** RFC 5280, 4.2 and 5.2. */
export const Extension = {
  subjectKeyIdentifier: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  crlNumber: '2.5.29.20',
  deltaCrlIndicator: '2.5.29.27',
  issuingDistributionPoint: '2.5.29.28',
  nameConstraints: '2.5.29.30',
  crlDistributionPoints: '2.5.29.31',
  certificatePolicies: '2.5.29.32',
  authorityKeyIdentifier: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
} as const

/** In the order of their bits. */
export const KEY_USAGES = [
  'digitalSignature',
  'nonRepudiation',
  'keyEncipherment',
  'dataEncipherment',
  'keyAgreement',
  'keyCertSign',
  'cRLSign',
] as const

export type KeyUsage = (typeof KEY_USAGES)[number]

export const SERVER_AUTH = '1.3.6.1.5.5.7.3.1'
export const CLIENT_AUTH = '1.3.6.1.5.5.7.3.2'
export const ANY_PURPOSE = '2.5.29.37.0'

/** The extensions of a certificate, a revocation list or one of its entries. */
export class Extensions {
  private readonly values = new Map<string, Asn1>()
  private readonly critical: string[] = []

  constructor(list: Asn1 | undefined) {
    for (const extension of list?.items() ?? []) {
      const oid = extension.at(0).oid()
      const value = extension.find(Tag.octets)
      if (!value) throw new Error(`the extension ${oid} has no value`)
      if (this.values.has(oid)) throw new Error(`the extension ${oid} appears twice`)
      this.values.set(oid, value)
      if (extension.find(Tag.boolean)?.boolean()) this.critical.push(oid)
    }
  }

  get(oid: string): Asn1 | undefined {
    const value = this.values.get(oid)
    return value && Asn1.parse(value.bytes())
  }

  /** The first critical extension that is not among `understood`. */
  unknownCritical(understood: readonly string[]): string | undefined {
    return this.critical.find((oid) => !understood.includes(oid))
  }
}

/** The names of a distribution point, in a form that is good only for comparing. */
export function distributionPointNames(point: Asn1): string[] {
  const names = point.find(wrapped(0))?.at(0).items() ?? []
  return names.map((name) => name.toDer().toString('hex'))
}
