import { type Asn1, implicit, Tag, wrapped } from './asn1.ts'
import type { Certificate } from './certificate.ts'
import { PkiError } from './errors.ts'
import { distributionPointNames, Extension, Extensions } from './extensions.ts'
import { DistinguishedName } from './name.ts'
import { IssuerSignature, parseSigned } from './signed.ts'

const UNDERSTOOD = [Extension.authorityKeyIdentifier, Extension.crlNumber, Extension.issuingDistributionPoint]

/** A certificate revocation list (RFC 5280, 5). */
export class Crl {
  readonly issuer: string
  readonly issuerName: DistinguishedName
  readonly thisUpdate: number
  /** When the list goes stale; `undefined` if it does not say. */
  readonly nextUpdate: number | undefined
  /** @internal */ readonly signature: IssuerSignature
  private readonly revoked = new Map<bigint, number>()
  private readonly points: readonly string[]
  private readonly onlyEndEntities: boolean
  private readonly onlyCas: boolean

  /** Use `loadCrls`, which explains a failure. */
  constructor(der: Buffer) {
    const signed = parseSigned(der)
    const content = signed.at(0)
    const first = content.at(0).tag === Tag.integer ? 1 : 0
    this.signature = new IssuerSignature(signed, content.at(first))
    this.issuerName = DistinguishedName.fromAsn1(content.at(first + 1))
    this.issuer = this.issuerName.toString()
    this.thisUpdate = content.at(first + 2).time()
    const optional = content.items().slice(first + 3)
    this.nextUpdate = optional.find((field) => field.isTime())?.time()
    if (this.signature.refusedAlgorithm) this.refuse(`is signed with ${this.signature.refusedAlgorithm}`)

    const extensions = new Extensions(content.find(wrapped(0))?.at(0))
    if (extensions.get(Extension.deltaCrlIndicator)) this.refuse('is a delta list')
    this.refuseUnknown(extensions, UNDERSTOOD)

    const scope = extensions.get(Extension.issuingDistributionPoint)
    if (scope?.find(implicit(3)) || isSet(scope, 4) || isSet(scope, 5)) {
      this.refuse('is indirect, or covers only some reasons or attribute certificates')
    }
    this.points = scope ? distributionPointNames(scope) : []
    this.onlyEndEntities = isSet(scope, 1)
    this.onlyCas = isSet(scope, 2)

    for (const entry of optional.find((field) => field.tag === Tag.sequence)?.items() ?? []) {
      this.refuseUnknown(new Extensions(entry.items()[2]), [])
      this.revoked.set(entry.at(0).integer(), entry.at(1).time())
    }
  }

  /** When the certificate was revoked, if the list names it. */
  revokedAt(certificate: Certificate): number | undefined {
    return this.issuerName.equals(certificate.issuerName) ? this.revoked.get(certificate.serial) : undefined
  }

  /** Whether the list would name this certificate of its issuer. A large CA splits its list into parts. */
  covers(certificate: Certificate): boolean {
    if (certificate.isCa ? this.onlyEndEntities : this.onlyCas) return false
    return (
      this.points.length === 0 || this.points.some((point) => certificate.distributionPoints.includes(point))
    )
  }

  private refuseUnknown(extensions: Extensions, understood: readonly string[]): void {
    const oid = extensions.unknownCritical(understood)
    if (oid) this.refuse(`has the critical extension ${oid}`)
  }

  private refuse(why: string): never {
    throw new PkiError(
      `the revocation list of ${this.issuer} ${why}, which is not supported`,
      'use the complete list that the CA itself signs, with SHA-256',
    )
  }
}

function isSet(scope: Asn1 | undefined, field: number): boolean {
  return Boolean(scope?.find(implicit(field))?.bytes()[0])
}
