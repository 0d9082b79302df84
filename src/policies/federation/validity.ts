// The checks of time and audience, which are the same for every format of token.
import { Refusal } from '../refusal.ts'
import { isoTime } from '../security/syntax.ts'
import type { Federation } from './issuers.ts'

export interface Period {
  readonly notBefore?: number | undefined
  readonly notAfter?: number | undefined
}

export interface TokenJudge {
  readonly federation: Federation
  readonly clockSkew: number
  readonly now: number
}

export function checkPeriod({ notBefore, notAfter }: Period, { now, clockSkew }: TokenJudge): void {
  const early = notBefore !== undefined && notBefore > now + clockSkew
  if (!early && (notAfter === undefined || now < notAfter + clockSkew)) return
  const problem = early
    ? `is not valid until ${isoTime(notBefore)}`
    : `expired at ${isoTime(notAfter as number)}`
  throw new Refusal(
    'TOKEN_EXPIRED',
    `the token ${problem}; it is ${isoTime(now)} here, and clockSkew is ${clockSkew / 1000}s`,
  )
}

export function checkAudience(named: readonly string[], ours: readonly string[], what = 'audience'): void {
  if (named.some((one) => ours.includes(one))) return
  const quoted = (list: readonly string[]) => list.map((one) => `"${one}"`).join(' or ')
  const problem =
    named.length > 0 ? `the token's ${what} is ${quoted(named.slice(0, 5))}` : `the token names no ${what}`
  throw new Refusal('TOKEN_AUDIENCE', `${problem}, and this port is ${quoted(ours)}`)
}
