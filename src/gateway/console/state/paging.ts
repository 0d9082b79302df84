// Listings that cost a page's worth of memory, however much a store holds.
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Entry, ListOptions, Store } from '../../../store/index.ts'
import { isName } from '../../../store/input.ts'

export const PAGE_SIZE = 50

const BATCH_BYTES = 2 * 2 ** 20
const MAX_BATCH = 2048

/** One part of a listing, such as a port's. Its name has no slash. */
export interface Source<Row> {
  readonly name: string
  rows(after: string | undefined): AsyncIterable<readonly [key: string, row: Row]>
}

export interface Listing<Row> {
  readonly rows: readonly Row[]
  /** The cursor of the next page, if there is one. */
  readonly next: string | undefined
}

/** A cursor that names no source, as after a reload, gives the first page. */
export async function pageOf<Row>(sources: readonly Source<Row>[], cursor = ''): Promise<Listing<Row>> {
  const [, name, after = ''] = /^([^/]*)\/(.*)$/s.exec(cursor) ?? []
  const first = isName('key', after) ? sources.findIndex((source) => source.name === name) : -1
  const rows: Row[] = []
  let last: string | undefined
  for (const source of sources.slice(Math.max(first, 0))) {
    for await (const [key, row] of source.rows(source === sources[first] ? after : undefined)) {
      if (rows.length === PAGE_SIZE) return { rows, next: last }
      rows.push(row)
      last = `${source.name}/${key}`
    }
  }
  return { rows, next: undefined }
}

export function pageOfArray<Row>(all: readonly Row[], cursor = ''): Listing<Row> {
  const start = /^\d+$/.test(cursor) && Number(cursor) < all.length ? Number(cursor) : 0
  const end = start + PAGE_SIZE
  return { rows: all.slice(start, end), next: end < all.length ? String(end) : undefined }
}

/**
 * Entries may hold whole messages, so batches start small and grow only while the values are small. `resume` says
 * after which key to go on, and can skip ahead.
 */
export async function* entriesOf(
  store: Store,
  space: string,
  options: Omit<ListOptions, 'limit'>,
  resume = ({ key }: Entry) => key,
): AsyncGenerator<Entry> {
  let { after } = options
  for (let limit = 2; ; ) {
    const batch = await store.list(space, { ...options, after, limit })
    yield* batch
    if (batch.length < limit) return
    after = resume(batch.at(-1) as Entry)
    const largest = Math.max(1, ...batch.map(({ value }) => value.length))
    limit = Math.max(1, Math.min(limit * 32, MAX_BATCH, Math.floor(BATCH_BYTES / largest)))
    // SQLite and memory answer at once, so calls would get no turn during a long scan.
    await nextTurn()
  }
}
