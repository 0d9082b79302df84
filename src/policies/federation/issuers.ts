// Whose tokens a port trusts, and what their word means here.
import type { JWTVerifyGetKey } from 'jose'
import type { Certificate } from '../../pki/index.ts'
import type { Claims, Identity } from '../identity.ts'
import { Refusal } from '../refusal.ts'
import { SUBJECT_CLAIMS } from './names.ts'

/** A value of the role claim, `*` for everyone, or claims that must all match. */
export type RoleRule = string | Readonly<Record<string, string>>

export interface TrustedIssuer {
  readonly name: string
  readonly title: string
  readonly certificates: readonly Certificate[]
  readonly jwks?: JWTVerifyGetKey | undefined
  /** The systems that may vouch for its users. */
  readonly senders: readonly Certificate[]
  readonly roles: Readonly<Record<string, readonly RoleRule[]>>
  readonly roleClaims: readonly string[]
  readonly subjectClaim?: string | undefined
  readonly subjectSuffix?: string | undefined
  readonly organisation?: string | undefined
  readonly organisationFromToken: boolean
  readonly allowSha1: boolean
  readonly signInUrl?: URL | undefined
}

export interface Federation {
  readonly issuers: readonly TrustedIssuer[]
  readonly audiences: readonly string[]
  /** Set where users share a conversation, which only a sender's word for each of them allows. */
  readonly vouchedOnly?: boolean
}

/** They go into an HTTP header, and Node reads at most 16 KiB of those. */
const MAX_IDENTITY_BYTES = 10_000
/** The gateway's own word, which no token can supply. */
const RESERVED_CLAIMS = ['certificate', 'signer', 'organisation']

/** Marks an identity whose issuer forbids tokens to be made from it. As a claim, it outlives the token's message. */
export const NO_PROXY_CLAIM = 'proxyRestriction'

export function demandExchangeable({ claims }: Identity): void {
  if (!Object.hasOwn(claims, NO_PROXY_CLAIM)) return
  throw new Refusal('TOKEN_CONDITION', "the token's issuer forbids that it be exchanged (ProxyRestriction)")
}

export const valuesOf = (claims: Claims, name: string): readonly string[] =>
  Object.hasOwn(claims, name) ? [claims[name] ?? []].flat() : []

export function issuerNamed({ issuers }: Federation, name: string): TrustedIssuer {
  const issuer = issuers.find((one) => one.name === name)
  if (issuer) return issuer
  throw new Refusal('TOKEN_ISSUER', `the token's issuer "${name}" is not among the port's issuers`)
}

/** Who a verified token says that the caller is. */
export function federatedIdentity(
  issuer: TrustedIssuer,
  token: { name: string | undefined; claims: Claims; notAfter: number | undefined },
): Identity {
  const only = (name: string) => {
    const [value, second] = new Set(valuesOf(token.claims, name))
    if (second !== undefined) throw new Refusal('TOKEN_INVALID', `the token has several values of "${name}"`)
    return value
  }
  const { subjectClaim, subjectSuffix = '' } = issuer
  const fallback = () => only(SUBJECT_CLAIMS.find((name) => Object.hasOwn(token.claims, name)) ?? '')
  const subject = subjectClaim ? only(subjectClaim) : token.name || fallback()
  if (!subject) {
    const lack = subjectClaim ? `has no claim "${subjectClaim}"` : 'names no subject; set subjectClaim'
    throw new Refusal('TOKEN_INVALID', `the token ${lack}`)
  }
  if (!subject.endsWith(subjectSuffix)) {
    throw new Refusal(
      'TOKEN_ISSUER',
      `"${issuer.name}" may name only subjects that end with "${subjectSuffix}", not "${subject}"`,
    )
  }
  const organisation =
    (issuer.organisationFromToken ? only('organisation') : undefined) ?? issuer.organisation
  const claims = {
    ...Object.fromEntries(Object.entries(token.claims).filter(([name]) => !RESERVED_CLAIMS.includes(name))),
    ...(organisation && { organisation }),
  }
  if (Buffer.byteLength(JSON.stringify([subject, claims])) > MAX_IDENTITY_BYTES) {
    throw new Refusal(
      'TOKEN_INVALID',
      `the token's claims are over ${MAX_IDENTITY_BYTES} bytes; have the issuer send fewer`,
    )
  }
  return { kind: 'federated', subject, issuer: issuer.name, claims, notAfter: token.notAfter }
}

/** The roles that the config gives a federated caller now. */
export function federatedRoles(
  { issuers }: Federation,
  { issuer: name, subject, claims }: Identity,
): string[] {
  const issuer = issuers.find((one) => one.name === name)
  if (!issuer) return []
  const stated = issuer.roleClaims.flatMap((claim) => valuesOf(claims, claim))
  const matches = (rule: RoleRule) => {
    if (typeof rule === 'string') return rule === '*' || stated.includes(rule)
    // The issuer's own joe is not the joe of a partner whose token it has exchanged.
    if ('sub' in rule && 'homeIssuer' in claims && !('homeIssuer' in rule)) return false
    return Object.entries(rule).every(([claim, value]) =>
      claim === 'sub' ? subject === value : valuesOf(claims, claim).includes(value),
    )
  }
  return Object.keys(issuer.roles).filter((role) => issuer.roles[role]?.some(matches))
}

/** The sender's certificate, if `proof` is that of one who may vouch for the issuer's users. */
export function listedSender(
  { senders }: TrustedIssuer,
  proof: Identity | undefined,
): Certificate | undefined {
  return senders.find(({ fingerprint }) => fingerprint === proof?.claims.certificate)
}
