import { LRUCache } from 'lru-cache'
import { type Certificate, USAGES_FOR, type Use } from './certificate.ts'
import { distinct } from './chain.ts'
import type { Crl } from './crl.ts'
import { describeTime } from './errors.ts'
import { type Anchors, findPaths, type Path } from './path.ts'
import { Revocation, type Standing } from './revocation.ts'

export type TrustProblem =
  'untrusted' | 'expired' | 'not-yet-valid' | 'key-usage' | 'revoked' | 'revocation-unknown'

export interface TrustFailure {
  readonly problem: TrustProblem
  /** A sentence for the operator. */
  readonly reason: string
}

export interface TrustOptions {
  readonly use: Use
  readonly now: number
  /** Certificates that came with it. They may complete a path, and are never trusted for being here. */
  readonly intermediates?: readonly Certificate[] | undefined
}

/** A sound path, of which only the dates remain to be judged. */
interface Candidate {
  readonly path: Path
  readonly standings: readonly Standing[]
}

interface Findings {
  readonly candidates: readonly Candidate[]
  readonly untrusted: TrustFailure
}

const MAX_INTERMEDIATES = 16
const DOING: Readonly<Record<Use, string>> = { sign: 'signing', encrypt: 'encryption', tls: 'TLS' }

/** Whom a port trusts: CAs, and single certificates that are trusted as themselves. */
export class TrustStore {
  readonly certificates: readonly Certificate[]
  private readonly anchors: Anchors
  private readonly revocation: Revocation
  private readonly findings = new LRUCache<string, Findings>({
    max: 1000,
    maxSize: 4 * 1024 * 1024,
    // A reason quotes names that a stranger chose, and may be long.
    sizeCalculation: ({ untrusted }, key) => key.length + untrusted.reason.length,
  })

  constructor(certificates: readonly Certificate[], crls: readonly Crl[] = []) {
    this.certificates = distinct(certificates)
    this.revocation = new Revocation(crls)
    const fingerprints = new Set(certificates.map(({ fingerprint }) => fingerprint))
    this.anchors = {
      has: ({ fingerprint }) => fingerprints.has(fingerprint),
      namedBy: ({ issuerName }) =>
        this.certificates.filter(({ subjectName }) => subjectName.equals(issuerName)),
    }
  }

  /** Says why the certificate must not be used, or returns `undefined` if it may be. */
  check(certificate: Certificate, { use, now, intermediates = [] }: TrustOptions): TrustFailure | undefined {
    const { candidates, untrusted } = this.find(certificate, intermediates.slice(0, MAX_INTERMEDIATES))
    let failure: TrustFailure | undefined
    for (const { path, standings } of candidates) {
      const found = dateFailure(path, now) ?? standings.find(({ until }) => now > until)?.refusal
      if (!found) return usageFailure(certificate, use)
      // A path through a CA certificate that has since been renewed has the less useful complaint.
      if (!failure || failure.problem === 'expired') failure = found
    }
    return failure ?? untrusted
  }

  private find(certificate: Certificate, intermediates: readonly Certificate[]): Findings {
    let key = certificate.fingerprint
    for (const { fingerprint } of intermediates) key += fingerprint
    let findings = this.findings.get(key)
    if (!findings) {
      const { paths, reason } = findPaths(certificate, this.anchors, distinct(intermediates))
      const candidates = paths.map((path) => ({ path, standings: this.standings(path) }))
      findings = { candidates, untrusted: { problem: 'untrusted', reason } }
      this.findings.set(key, findings)
    }
    return findings
  }

  /** The trusted end of the path is looked up too: listing a certificate does not outrank its revocation. */
  private standings(path: Path): Standing[] {
    const chain = [...path]
    for (let issuer = this.issuerAbove(chain); issuer; issuer = this.issuerAbove(chain)) chain.push(issuer)
    return chain
      .flatMap((one, at) => {
        const issuer = chain[at + 1]
        return (issuer || !one.isSelfIssued ? this.revocation.standing(one, issuer) : undefined) ?? []
      })
      .sort((a, b) => Number(b.refusal.problem === 'revoked') - Number(a.refusal.problem === 'revoked'))
  }

  private issuerAbove(chain: Path): Certificate | undefined {
    const top = chain.at(-1) as Certificate
    if (top.isSelfIssued) return undefined
    return this.anchors.namedBy(top).find((one) => !chain.includes(one) && top.signature.isBy(one.publicKey))
  }
}

function dateFailure(path: Path, now: number): TrustFailure | undefined {
  const invalid = path.find(({ notBefore, notAfter }) => !(notBefore <= now && now <= notAfter))
  if (!invalid) return undefined
  const above = invalid === path[0] ? '' : `, in the chain of ${path[0]?.subject},`
  const name = `the certificate ${invalid.subject}${above}`
  return now < invalid.notBefore
    ? { problem: 'not-yet-valid', reason: `${name} is not valid until ${describeTime(invalid.notBefore)}` }
    : { problem: 'expired', reason: `${name} expired on ${describeTime(invalid.notAfter)}` }
}

function usageFailure(certificate: Certificate, use: Use): TrustFailure | undefined {
  if (certificate.allows(use)) return undefined
  const lack = USAGES_FOR[use].some((usage) => certificate.hasUsage(usage))
    ? 'its extended key usage lacks serverAuth or clientAuth'
    : `its key usage lacks ${USAGES_FOR[use].join(' or ')}`
  return {
    problem: 'key-usage',
    reason: `the certificate ${certificate.subject} is not for ${DOING[use]}: ${lack}`,
  }
}
