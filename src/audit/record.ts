// Copies a record field by field, so that a caller cannot make a line of any size, and nothing
// else that hangs on the object reaches the log.
import type { AssertionResult, ConfigRecord, Evidence, ExchangeRecord, Intent } from './types.ts'

const MAX_NAME = 256
const MAX_TEXT = 1024
const MAX_ITEMS = 32
const MAX_ASSERTIONS = 256
const MAX_CHANGES = 100
/** The characters of a config record's `ports`. */
const MAX_PORTS_TEXT = 256 * 1024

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

export function boundConfig(record: ConfigRecord): ConfigRecord & { omitted?: number } {
  let room = MAX_PORTS_TEXT
  let omitted = 0
  const fits = (value: unknown) => {
    room -= JSON.stringify(value).length
    if (room < 0) omitted++
    return room >= 0
  }
  // Every port's name and mode come before any port's operations.
  const ports = record.ports
    .map(({ name, mode, certificates, policies }) => ({
      own: { name: cap(name, MAX_NAME), mode: cap(mode, MAX_NAME), certificates: capList(certificates) },
      policies,
    }))
    .filter(({ own }) => fits(own))
    .map(({ own, policies }) => ({
      ...own,
      policies: Object.fromEntries(
        Object.entries(policies)
          .map(([operation, hash]) => [cap(operation, MAX_NAME), cap(hash, MAX_NAME)])
          .filter(fits),
      ),
    }))
  return {
    time: record.time,
    id: cap(record.id, MAX_NAME),
    event: record.event,
    file: cap(record.file, MAX_TEXT),
    reason: record.reason && cap(record.reason, MAX_TEXT),
    changes: capList(record.changes, MAX_CHANGES, MAX_TEXT),
    ports,
    omitted: omitted || undefined,
  }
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

function capList(items: readonly string[], count = MAX_ITEMS, length = MAX_NAME): string[] {
  const kept = items.slice(0, count).map((item) => cap(item, length))
  if (items.length > count) kept.push(`…[${items.length - count} more]`)
  return kept
}

function cap(text: string, max: number): string {
  if (text.length <= max) return text
  const kept = text.slice(0, max).replace(/[\ud800-\udbff]$/, '')
  // A copy, because a slice would keep the whole of a huge string alive while the record is held.
  return Buffer.from(`${kept}…[${text.length - kept.length} more]`).toString()
}
