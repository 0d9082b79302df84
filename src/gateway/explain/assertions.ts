// Sets what each assertion wanted beside what the message had.
import type { AssertionResult, Evidence } from '../../audit/index.ts'
import { type Judgement, listAssertions, withoutVerdicts } from '../../policies/judge.ts'
import type { Direction, Plan } from '../../policies/plan.ts'
import { encryptsAnything } from '../../policies/security/spec.ts'
import { describeSpan } from '../../policies/security/wording.ts'
import { describePlace } from '../../xml/index.ts'
import { shortenHeaders } from '../ports/header-names.ts'
import type { Port } from '../ports/port.ts'
import { type Contents, contentsFor, contentsOf } from './contents.ts'
import { operationOfRequest, type Peek } from './peek.ts'
import type { Rehearsal } from './rehearsal.ts'

export interface Row {
  readonly name: string
  readonly result: AssertionResult['result']
  readonly wanted: string
  readonly had: string | null
  readonly reason: string | null
  readonly evidence: Evidence | null
  /** The file and line of the assertion. */
  readonly source: string
}

export interface Alternative {
  /** As `check` counts them. */
  readonly number: number
  readonly satisfied: boolean
  readonly assertions: readonly Row[]
}

/** The one that decided comes first. */
export function alternativesOf(
  port: Port,
  direction: Direction,
  rehearsal: Rehearsal,
  seen: Peek,
): Alternative[] {
  const { judgements, record, refusal } = rehearsal
  const [best] = judgements
  const sent = seen.envelope && contentsOf(seen.envelope)
  const opened = rehearsal.contents ?? sent
  const contents = sent &&
    opened && {
      ...opened,
      encrypted: sent.encrypted,
      algorithms: [...new Set([...sent.algorithms, ...opened.algorithms])],
    }
  if (!best) {
    // It was refused before its policy was known, so its action has to say which that would have been.
    const variants = (direction === 'request' && operationOfRequest(port, seen)?.policy.variants) || []
    return variants.map(({ request: plan }, at) => ({
      number: at + 1,
      satisfied: false,
      assertions: rowsOf(plan, direction, listAssertions(plan, direction, 'unchecked'), contents),
    }))
  }
  // The record differs from the judgement where the message failed before all its evidence was in.
  const cutShort = best.results.some(({ result, reason }, at) => {
    const recorded = record.assertions[at]
    return recorded?.result !== result || recorded.reason !== reason
  })
  return judgements.map((judgement, at) => ({
    number: judgements.length > 1 ? (numberOf(port, judgement) ?? at + 1) : 1,
    satisfied: !cutShort && judgement.failures.length === 0,
    assertions: rowsOf(
      judgement.plan,
      direction,
      cutShort ? withoutVerdicts(judgement, refusal) : judgement.results,
      contents,
    ),
  }))
}

function numberOf({ operations }: Port, { plan }: Judgement): number | undefined {
  return operations
    .map(({ policy }) => policy.variants.findIndex(({ request }) => request === plan) + 1)
    .find((number) => number > 0)
}

function rowsOf(
  { checks, security }: Plan,
  direction: Direction,
  results: readonly AssertionResult[],
  contents: Contents | undefined,
): Row[] {
  const encrypts = encryptsAnything(security, direction)
  return checks
    .filter(({ only }) => (only ?? direction) === direction)
    .map(({ name, demand, place }, at) => {
      const { result, reason, evidence } = results[at] as AssertionResult
      const claimed = contents && contentsFor(name, contents)
      const wanted = shortenHeaders(encrypts ? demand : demand.replace(/, and encrypts the [a-z ]+$/, ''))
      const idle = name.endsWith('Token') && !evidence && !reason && !wanted.includes(direction)
      const proved = evidence && describeEvidence(evidence)
      return {
        name,
        result,
        wanted,
        had: idle ? `no need of it, being a ${direction}` : proved || claimed || null,
        reason: reason ?? null,
        evidence: evidence ?? null,
        source: describePlace(place),
      }
    })
}

function describeEvidence(evidence: Evidence): string {
  const { subject, token, ageMs } = evidence
  if (typeof ageMs === 'number')
    return `one that is ${describeSpan(ageMs)} ${ageMs < 0 ? 'ahead of our clock' : 'old'}`
  if (token === 'x509') return `the certificate "${subject}"`
  if (token === 'encryptedKey' && subject) return `a key encrypted for "${subject}"`
  return Object.entries(evidence)
    .filter(([name]) => name !== 'fingerprint')
    .map(([name, value]) => (Array.isArray(value) ? value.join(', ') : `${name} ${value}`))
    .join('; ')
}
