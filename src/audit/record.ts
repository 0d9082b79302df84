// Copies a record field by field, so that a caller cannot make a line of any size, and nothing
// else that hangs on the object reaches the log.
import type { AssertionResult, Evidence, ExchangeRecord, Intent } from './types.ts'

const MAX_NAME = 256
const MAX_TEXT = 1024
const MAX_ITEMS = 32
const MAX_ASSERTIONS = 256

export function boundIntent(intent: Intent): Required<Intent> {
  return {
    time: intent.time,
    id: cap(intent.id, MAX_NAME),
    port: cap(intent.port, MAX_NAME),
    kind: intent.kind,
    operation: intent.operation && cap(intent.operation, MAX_NAME),
    subject: intent.subject && cap(intent.subject, MAX_TEXT),
    verdict: intent.verdict ?? 'accepted',
    policy: intent.policy && cap(intent.policy, MAX_NAME),
    remote: intent.remote && cap(intent.remote, MAX_NAME),
  }
}

export function boundRecord(record: ExchangeRecord): ExchangeRecord {
  return Object.assign(boundIntent(record), {
    code: record.code && cap(record.code, MAX_NAME),
    reason: record.reason && cap(record.reason, MAX_TEXT),
    outcome: record.outcome,
    status: record.status,
    assertions: record.assertions.slice(0, MAX_ASSERTIONS).map(boundAssertion),
    timings: { ...record.timings },
    trace: record.trace && cap(record.trace, MAX_NAME),
  })
}

/** The record of an exchange that was begun and never finished. */
export function interrupted(intent: Intent): ExchangeRecord {
  return {
    ...boundIntent(intent),
    code: 'INTERRUPTED',
    reason: 'The gateway stopped before it recorded the outcome. The message may have been delivered.',
    outcome: 'unknown',
    status: null,
    assertions: [],
    timings: {},
  }
}

function boundAssertion({ name, message, result, reason, evidence }: AssertionResult): AssertionResult {
  return {
    name: cap(name, MAX_NAME),
    message,
    result,
    reason: reason && cap(reason, MAX_TEXT),
    evidence: evidence && boundEvidence(evidence),
  }
}

function boundEvidence(evidence: Evidence): Evidence {
  const bounded: Record<string, Evidence[string]> = {}
  for (const name of Object.keys(evidence).slice(0, MAX_ITEMS)) {
    const value = evidence[name]
    if (value === undefined) continue
    bounded[cap(name, MAX_NAME)] =
      typeof value === 'string' ? cap(value, MAX_TEXT) : Array.isArray(value) ? capList(value) : value
  }
  return bounded
}

function capList(items: readonly string[]): string[] {
  const kept = items.slice(0, MAX_ITEMS).map((item) => cap(item, MAX_NAME))
  if (items.length > MAX_ITEMS) kept.push(`…[${items.length - MAX_ITEMS} more]`)
  return kept
}

function cap(text: string, max: number): string {
  if (text.length <= max) return text
  const kept = text.slice(0, max).replace(/[\ud800-\udbff]$/, '')
  // A copy, because a slice would keep the whole of a huge string alive while the record is held.
  return Buffer.from(`${kept}…[${text.length - kept.length} more]`).toString()
}
