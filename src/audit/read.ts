import { setTimeout as sleep } from 'node:timers/promises'
import { auditFailure } from './errors.ts'
import {
  type ChainFile,
  isMissing,
  listChains,
  meter,
  type Position,
  type Progress,
  parseKnown,
  readBatches,
  sizeOf,
} from './files.ts'
import { type EntryFilter, Matcher, type RecordFilter } from './filter.ts'
import type { Entry, StoredRecord } from './types.ts'
import { TimeWindow } from './window.ts'

const FOLLOW_EVERY_MS = 200

export interface ReadOptions {
  /** Goes on with records as they are written, until this is aborted. */
  readonly follow?: AbortSignal
  /** Covers what was there at the start. */
  readonly progress?: Progress
}

/** The bytes are good until the next line of their chain is asked for. */
interface Found {
  readonly time: number
  readonly bytes: Buffer
}

/** Where a follower stands in a chain. `first` names the file. */
interface Cursor extends Position {
  readonly first: number
}

/** The exchanges of all chains, in time order. Damaged lines are passed over: `verifyLog` names them. */
export function readRecords(directory: string, filter: RecordFilter = {}): AsyncGenerator<StoredRecord> {
  return readEntries(directory, { ...filter, type: 'exchange' }) as AsyncGenerator<StoredRecord>
}

/** The same, with config records. */
export async function* readEntries(
  directory: string,
  filter: EntryFilter = {},
  { follow, progress }: ReadOptions = {},
): AsyncGenerator<Entry> {
  const matcher = new Matcher(filter)
  const cursors = new Map<number, Cursor>()

  async function* readChain(chain: number, files: readonly ChainFile[], onRead: (bytes: number) => void) {
    for (const { path, first, from } of unread(files, cursors.get(chain))) {
      let { offset } = from
      try {
        for await (const lines of readBatches(path, from, onRead)) {
          if (follow?.aborted) return
          for (const line of lines) {
            // A follower comes back for the rest of a line.
            if (follow && !line.whole) break
            offset += line.bytes.length + 1
            if (follow) cursors.set(chain, { first, offset, lines: line.number })
            if (!Matcher.isPlain(line.bytes) && !parseKnown(path, line)) continue
            const time = matcher.glance(line.bytes)
            if (time !== undefined) yield { time, bytes: line.bytes }
          }
        }
      } catch (error) {
        // Retention has just removed it.
        if (!isMissing(error)) throw error
      }
    }
  }

  try {
    for (let round = 0; !follow?.aborted; round++) {
      const chains = await listChains(directory)
      const onRead = meter(chains, round === 0 ? progress : undefined)
      const sources = [...chains].map(([chain, files]) => readChain(chain, files, onRead))
      for await (const batch of inTimeOrder(merge(sources))) {
        for (const text of batch) {
          const entry = parse(text)
          if (entry && matcher.matches(entry)) yield entry
        }
      }
      if (!follow) return
      await sleep(FOLLOW_EVERY_MS, undefined, { signal: follow }).catch(() => {})
    }
  } catch (error) {
    throw auditFailure('read', directory, error)
  }
}

function unread(files: readonly ChainFile[], cursor: Cursor | undefined): (ChainFile & { from: Position })[] {
  const whole = files.map((file) => ({ ...file, from: { offset: 0, lines: 0 } }))
  if (!cursor) return whole
  const later = whole.filter(({ first }) => first > cursor.first)
  const current = files.find(({ first }) => first === cursor.first)
  const growth = current ? sizeOf(current.path) - cursor.offset : -1
  if (current && growth > 0) return [{ ...current, from: cursor }, ...later]
  // A chain that has shrunk is a new one: the old folder was moved away.
  return growth < 0 && later.length === 0 ? whole : later
}

function parse(text: string): Entry | undefined {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

async function* inTimeOrder(source: AsyncGenerator<Found>): AsyncGenerator<Iterable<string>> {
  const window = new TimeWindow()
  for await (const { time, bytes } of source) {
    while (window.isFullFor(bytes)) yield window.release(0.5)
    window.add(time, bytes)
  }
  yield window.release(1)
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
