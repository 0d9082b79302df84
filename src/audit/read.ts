import { auditFailure } from './errors.ts'
import { type ChainFile, listChains, parseKnown, readLines } from './files.ts'
import type { StoredRecord, Verdict } from './types.ts'

/** A line is written when its exchange ends, so it can follow lines whose `time` is later. */
const REORDER_WINDOW = 5000

const EXACT = ['port', 'operation', 'subject', 'verdict', 'id'] as const

export interface RecordFilter {
  port?: string
  operation?: string
  subject?: string
  verdict?: Verdict
  id?: string
  /** Epoch milliseconds. Both ends are included. */
  since?: number
  until?: number
}

/** Holds the text, which is several times smaller than the parsed record. */
interface Found {
  readonly time: number
  readonly text: string
}

/** The exchanges of all chains, in time order. Damaged lines are passed over: `verifyChains` names them. */
export async function* readRecords(
  directory: string,
  filter: RecordFilter = {},
): AsyncGenerator<StoredRecord> {
  try {
    const chains = [...(await listChains(directory)).values()]
    const window: Found[] = []
    const earliest = (count: number) => window.sort((a, b) => a.time - b.time).splice(0, count)
    for await (const found of merge(chains.map((files) => readChain(files, filter)))) {
      if (window.push(found) < 2 * REORDER_WINDOW) continue
      for (const { text } of earliest(REORDER_WINDOW)) yield JSON.parse(text)
    }
    for (const { text } of earliest(window.length)) yield JSON.parse(text)
  } catch (error) {
    throw auditFailure('read', directory, error)
  }
}

async function* readChain(files: readonly ChainFile[], filter: RecordFilter): AsyncGenerator<Found> {
  const { since = -Infinity, until = Infinity } = filter
  for (const { path } of files) {
    for await (const line of readLines(path)) {
      const record = parseKnown<StoredRecord>(path, line)
      if (record?.type !== 'exchange' || !Array.isArray(record.assertions)) continue
      const time = Date.parse(record.time) || 0
      if (time < since || time > until) continue
      if (EXACT.some((field) => filter[field] !== undefined && filter[field] !== record[field])) continue
      yield { time, text: line.bytes.toString() }
    }
  }
}

async function* merge(sources: AsyncGenerator<Found>[]): AsyncGenerator<Found> {
  const heads: { source: AsyncGenerator<Found>; found: Found }[] = []
  const advance = async (source: AsyncGenerator<Found>) => {
    const next = await source.next()
    if (next.done) return
    heads.push({ source, found: next.value })
    heads.sort((a, b) => a.found.time - b.found.time)
  }
  try {
    for (const source of sources) await advance(source)
    for (let head = heads.shift(); head; head = heads.shift()) {
      yield head.found
      await advance(head.source)
    }
  } finally {
    // Closes the files if the reader stops early.
    for (const source of sources) await source.return(undefined)
  }
}
