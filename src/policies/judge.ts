// Weighs a received message against the alternatives of its policy.

import type { AssertionResult } from '../audit/index.ts'
import { combineIdentities, type Identity } from './identity.ts'
import type { Direction, Facts, Plan, Received } from './plan.ts'
import { asRefusal, Refusal, type RefusalCode } from './refusal.ts'
import { mainSignature, unaccountedPlaintext } from './security/assertions/signature.ts'
import { demandedExtent } from './security/attachments/policy.ts'
import { missingHeader } from './security/receive/absence.ts'
import { isMessageBinding, type Selector, selectAll } from './security/spec.ts'

export interface Judgement {
  readonly plan: Plan
  readonly facts: Facts
  readonly results: readonly AssertionResult[]
  readonly failures: readonly { readonly code: RefusalCode; readonly reason: string }[]
  /** Only the tokens that the plan demands count towards it. */
  readonly identity: Identity | undefined
}

const WEIGHTS = { gateway: 0, certificate: 1, user: 2, federated: 3 }

function judge(plan: Plan, received: Received): Judgement {
  const { direction: message } = received
  const facts: Facts = { ...received, main: mainSignature(plan.security, received) }
  const results: AssertionResult[] = []
  const failures: { code: RefusalCode; reason: string }[] = []
  const proved: Identity[] = []
  for (const { name, only, judge } of plan.checks) {
    if (only && only !== message) continue
    const outcome = judge?.(facts)
    if (!outcome) {
      results.push({ name, message, result: 'ignored' })
    } else if (outcome.met) {
      results.push({ name, message, result: 'met', evidence: outcome.evidence })
      if (outcome.proves) proved.push(outcome.proves)
    } else {
      results.push({ name, message, result: 'unmet', reason: outcome.reason })
      failures.push({ code: outcome.code, reason: `${name}: ${outcome.reason}` })
    }
  }
  const stray = failures.length === 0 && unaccountedPlaintext(plan.security, facts)
  if (stray) failures.push({ code: 'POLICY_UNMET', reason: stray })
  return { plan, facts, results, failures, identity: combineIdentities(proved) }
}

/**
 * Judges under each alternative. Those that are satisfied come first, one that proves an identity before one
 * that does not, and then the one that protects more, since the reply is under it. The others follow, the
 * nearest miss first. Ties keep the policy's order.
 */
export function judgeAll(plans: readonly Plan[], received: Received): [Judgement, ...Judgement[]] {
  const weight = ({ identity }: Judgement) => (identity ? WEIGHTS[identity.kind] : 0)
  const judgements = plans.map((plan) => judge(plan, received))
  if (judgements.length > 1)
    judgements.sort(
      (a, b) =>
        a.failures.length - b.failures.length ||
        nearness(b) - nearness(a) ||
        weight(b) - weight(a) ||
        byProtection(a, b),
    )
  received.party.witness?.judged(judgements)
  return judgements as [Judgement, ...Judgement[]]
}

/** A token of the right kind that its sender may not present tells more than a token of the wrong kind. */
const nearness = ({ failures }: Judgement) => Number(failures.some(({ code }) => code === 'TOKEN_PROOF'))

/** Encryption counts before signing. Only parts that the message has count, and none that is left to TLS. */
function byProtection(a: Judgement, b: Judgement): number {
  if (a.failures.length > 0) return 0
  const measure = ({ plan: { security }, facts: { envelope } }: Judgement) => {
    const count = (selectors: readonly Selector[]) =>
      selectAll(selectors, envelope).length + (demandedExtent(selectors) ? envelope.attachments.length : 0)
    const { binding, signed, encrypted, contentEncrypted } = security
    if (!binding || binding.kind === 'transport') return { hidden: 0, covered: 0 }
    return {
      hidden: count([...encrypted, ...contentEncrypted]) + (binding.encryptSignature ? 1 : 0),
      covered: count(signed) + (binding.timestamp ? 1 : 0),
    }
  }
  const [first, second] = [measure(a), measure(b)]
  return second.hidden - first.hidden || second.covered - first.covered
}

/** Throws the first reason why the message does not satisfy the plan, if there is one. */
export function demandSatisfied({ failures, facts, plan }: Judgement): void {
  const [first] = failures
  if (!first) return
  const more = failures.length > 1 ? ` (and ${failures.length - 1} more unmet)` : ''
  const absent =
    first.code === 'POLICY_UNMET' &&
    facts.evidence.header === undefined &&
    needsHeader(plan) &&
    missingHeader(facts.envelope)
  throw new Refusal(first.code, first.reason + (absent ? `; ${absent}` : '') + more)
}

const needsHeader = ({ security: { binding, supporting } }: Plan) =>
  isMessageBinding(binding) || binding?.timestamp || supporting.length > 0

/** A plan's assertions with one result for all: `applied` to what we sent, or `unchecked`. */
export function listAssertions(
  plan: Plan,
  message: Direction,
  result: 'applied' | 'unchecked',
): AssertionResult[] {
  return plan.checks
    .filter(({ only }) => !only || only === message)
    .map(({ name, judge }) => ({ name, message, result: judge ? result : 'ignored' }))
}

/**
 * The results for a message that processing refused. Its evidence is incomplete, so an assertion that found
 * nothing wrong has proved nothing, and one that is unmet is so because of that refusal.
 */
export function withoutVerdicts({ results }: Judgement, failure: unknown): AssertionResult[] {
  const refusal = asRefusal(failure)
  const against = refusal?.options.against
  const concerned = against ?? (refusal && CONCERNS[refusal.code])
  return results.map(({ name, message, result }) =>
    result !== 'ignored' &&
    concerned?.test(name) &&
    (result === 'unmet' || against || /^(EXPIRED|ALGORITHM)$/.test(refusal?.code ?? ''))
      ? { name, message, result: 'unmet', reason: refusal?.message }
      : { name, message, result: result === 'ignored' ? result : 'unchecked' },
  )
}

/** The assertions that each kind of processing failure speaks against. */
const CONCERNS: Partial<Record<RefusalCode, RegExp>> = {
  EXPIRED: /^IncludeTimestamp$/,
  ALGORITHM: /^AlgorithmSuite$/,
  SIGNATURE: /^Signed(Parts|Elements)$|Token$/,
  DECRYPTION: /Encrypted(Parts|Elements)$/,
  CERTIFICATE: /Token$/,
  KEY_UNKNOWN: /Token$/,
  CONTEXT_UNKNOWN: /Tokens?$/,
  CONTEXT_EXPIRED: /Tokens?$/,
  PASSWORD: /SupportingTokens$/,
  TOKEN_INVALID: /Tokens?$/,
  TOKEN_ISSUER: /Tokens?$/,
  TOKEN_SIGNATURE: /Tokens?$/,
  TOKEN_EXPIRED: /Tokens?$/,
  TOKEN_AUDIENCE: /Tokens?$/,
  TOKEN_CONDITION: /Tokens?$/,
  TOKEN_PROOF: /Tokens?$/,
}
