import type { Certificate } from './certificate.ts'
import type { Crl } from './crl.ts'
import { describeTime } from './errors.ts'

/** What the configured lists say of one certificate. It holds until `until`, and `refusal` holds after. */
export interface Standing {
  readonly until: number
  readonly refusal: { readonly problem: 'revoked' | 'revocation-unknown'; readonly reason: string }
}

const NEVER = Number.NEGATIVE_INFINITY

/** The revocation lists of a trust store. */
export class Revocation {
  private readonly lists = new Map<string, Crl[]>()
  /** Verifying a list hashes all of it, so it is done once for each issuer. */
  private readonly verified = new WeakMap<Certificate, readonly Crl[]>()

  constructor(crls: readonly Crl[]) {
    for (const crl of crls)
      this.lists.set(crl.issuerName.key, [...(this.lists.get(crl.issuerName.key) ?? []), crl])
  }

  /**
   * `undefined` if no list bears the issuer's name. `issuer` is absent for a trusted certificate whose own
   * issuer is not at hand. Its list is then taken unverified: the operator chose it, and it can only refuse.
   */
  standing(certificate: Certificate, issuer: Certificate | undefined): Standing | undefined {
    const named = this.lists.get(certificate.issuerName.key)
    if (!named) return undefined
    const unknown = (until: number, why: string): Standing => ({
      until,
      refusal: {
        problem: 'revocation-unknown',
        reason: `the certificate ${certificate.subject} may be revoked: the revocation list of ${certificate.issuer} ${why}`,
      },
    })

    if (issuer && !issuer.hasUsage('cRLSign'))
      return unknown(NEVER, 'is from a CA whose key usage lacks cRLSign')
    const genuine = issuer ? this.signedBy(issuer, named) : named
    if (genuine.length === 0) return unknown(NEVER, 'was not signed by the key that issued the certificate')

    const revokedAt = genuine.map((crl) => crl.revokedAt(certificate)).find((time) => time !== undefined)
    if (revokedAt !== undefined) {
      const reason = `the certificate ${certificate.subject} was revoked by ${certificate.issuer} on ${describeTime(revokedAt)}`
      return { until: NEVER, refusal: { problem: 'revoked', reason } }
    }

    const covering = genuine.filter((crl) => crl.covers(certificate))
    if (covering.length === 0) return unknown(NEVER, 'covers only other certificates')
    const until = Math.max(...covering.map((crl) => crl.nextUpdate ?? Number.POSITIVE_INFINITY))
    return Number.isFinite(until) ? unknown(until, `went out of date on ${describeTime(until)}`) : undefined
  }

  private signedBy(issuer: Certificate, named: readonly Crl[]): readonly Crl[] {
    const genuine = this.verified.get(issuer) ?? named.filter((crl) => crl.signature.isBy(issuer.publicKey))
    this.verified.set(issuer, genuine)
    return genuine
  }
}
