// Counts the log's exchanges. Callers choose many of the names, so every table has a bound.
import { type Progress, readEntries, type StoredRecord, type Verdict } from '../../audit/index.ts'

const MAX_OPERATIONS = 200
const MAX_CALLERS = 10_000
const LISTED_CALLERS = 100
const LISTED_REASONS = 10
const OTHERS = '(other operations)'

/** Epoch milliseconds. Both ends are included. */
export interface Period {
  readonly since?: number
  readonly until?: number
}

export type Tally = Record<Verdict, number>

interface Group {
  readonly port: string
  count: number
  latest: Pick<StoredRecord, 'time' | 'id' | 'operation' | 'code' | 'reason'>
}

type Reason = Group & Pick<StoredRecord, 'verdict' | 'code'>

/** A call that would be refused has often proved no subject, and then only its address tells who made it. */
type Caller = Group & Pick<StoredRecord, 'subject' | 'remote'>

export interface Traffic {
  readonly since: string | null
  readonly until: string | null
  readonly total: Tally
  readonly ports: readonly (Tally & { name: string; operations: (Tally & { name: string | null })[] })[]
  /** The most frequent first, as are the callers. */
  readonly reasons: readonly Reason[]
  readonly wouldBreak: readonly Caller[]
  /** The calls that would be refused, of callers that `wouldBreak` has no room for. */
  readonly unlistedCalls: number
}

const newTally = (): Tally => ({ accepted: 0, refused: 0, 'would-refuse': 0 })

function entryOf<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  const value = map.get(key) ?? make()
  map.set(key, value)
  return value
}

const mostFrequent = <T extends Group>(groups: Map<string, T>, count: number) =>
  [...groups.values()].sort((a, b) => b.count - a.count).slice(0, count)

export async function countTraffic(directory: string, period: Period, progress?: Progress): Promise<Traffic> {
  const total = newTally()
  const ports = new Map<string, { tally: Tally; operations: Map<string | null, Tally> }>()
  const reasons = new Map<string, Reason>()
  const callers = new Map<string, Caller>()

  for await (const record of readEntries(directory, { ...period, type: 'exchange' }, { progress })) {
    if (record.type !== 'exchange' || !Object.hasOwn(total, record.verdict)) continue
    const { time, id, port, operation, subject, remote, verdict, code, reason } = record
    const { tally, operations } = entryOf(ports, port, () => ({ tally: newTally(), operations: new Map() }))
    const name = operations.size < MAX_OPERATIONS || operations.has(operation) ? operation : OTHERS
    for (const one of [total, tally, entryOf(operations, name, newTally)]) one[verdict]++
    if (verdict === 'accepted') continue

    const latest = { time, id, operation, code, reason }
    const count = (group: Group) => Object.assign(group, { count: group.count + 1, latest })
    count(
      entryOf(reasons, JSON.stringify([port, verdict, code]), () => ({
        port,
        verdict,
        code,
        count: 0,
        latest,
      })),
    )
    const caller = JSON.stringify([port, subject, remote])
    if (verdict === 'would-refuse' && (callers.size < MAX_CALLERS || callers.has(caller)))
      count(entryOf(callers, caller, () => ({ port, subject, remote, count: 0, latest })))
  }

  const iso = (time: number | undefined) => (time === undefined ? null : new Date(time).toISOString())
  const wouldBreak = mostFrequent(callers, LISTED_CALLERS)
  return {
    since: iso(period.since),
    until: iso(period.until),
    total,
    ports: [...ports].map(([name, { tally, operations }]) => ({
      name,
      ...tally,
      operations: [...operations].map(([name, tally]) => ({ name, ...tally })),
    })),
    reasons: mostFrequent(reasons, LISTED_REASONS),
    wouldBreak,
    unlistedCalls: wouldBreak.reduce((rest, { count }) => rest - count, total['would-refuse']),
  }
}

export const describePeriod = ({ since, until }: Traffic) =>
  [since && `since ${since}`, until && `until ${until}`].filter(Boolean).join(' ') || 'in the whole log'

export const callerOf = ({ subject, remote }: Caller) =>
  `${subject ?? 'an unidentified caller'}${remote ? ` at ${remote}` : ''}`
