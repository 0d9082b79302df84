import type pg from 'pg'
import { type Driver, SWEEP_BATCH, type SweepStep } from './driver.ts'
import { claimsFull } from './errors.ts'
import { address } from './input.ts'
import { PostgresPool } from './postgres-pool.ts'
import { prepareSchema } from './postgres-schema.ts'
import type { Seal } from './seal.ts'
import { changeQuery, countQuery, getQuery, listQuery, type Query, sizeQuery } from './sql.ts'
import type { Change, Entry, ListOptions } from './types.ts'

const RECOUNT_INTERVAL_MS = 10_000

/** pg returns a bigint as text. */
type EntryRow = Omit<Entry, 'version'> & { version: string }

export async function openPostgres(url: string, seal: Seal, maxClaims: number): Promise<Driver> {
  const pool = new PostgresPool(url)
  try {
    await prepareSchema(pool, seal)
    const driver = new PostgresDriver(pool, maxClaims)
    await driver.recount()
    return driver
  } catch (error) {
    await pool.close()
    throw error
  }
}

class PostgresDriver implements Driver {
  readonly #pool: PostgresPool
  readonly #maxClaims: number
  /** The last count, plus what this gateway has done since. A shared counter would be one hot row. */
  #claims = 0
  #countedAt = -Infinity

  constructor(pool: PostgresPool, maxClaims: number) {
    this.#pool = pool
    this.#maxClaims = maxClaims
  }

  async claim(keys: readonly string[], expires: number, now: number): Promise<boolean> {
    if (this.#claims + keys.length > this.#maxClaims) throw claimsFull(this.#maxClaims)
    const { rows } = await this.#query<{ won: boolean }>({
      name: 'claim',
      text: 'SELECT soapgate_claim($1, $2, $3) AS won',
      values: [keys, expires, now],
    })
    if (!rows[0]?.won) return false
    this.#claims += keys.length
    return true
  }

  async get(space: string, key: string, now: number): Promise<Entry | undefined> {
    const { rows } = await this.#query<EntryRow>({ name: 'get', ...getQuery(space, key, now) })
    return rows.map(toEntry)[0]
  }

  write(changes: readonly Change[], now: number): Promise<boolean> {
    // Every gateway locks rows in the same order, so two batches cannot deadlock.
    const ordered = changes.toSorted((a, b) => (address(a.space, a.key) < address(b.space, b.key) ? -1 : 1))
    const apply = async (client: pg.ClientBase) => {
      for (const change of ordered) {
        const { rowCount } = await client.query(changeQuery(change, now))
        if (rowCount === 0 && change.ifVersion !== undefined) return false
      }
      return true
    }
    return ordered.length === 1 ? this.#pool.use(apply) : this.#pool.transaction(apply)
  }

  async list(space: string, options: ListOptions, now: number): Promise<Entry[]> {
    const { rows } = await this.#query<EntryRow>(listQuery(space, options, now))
    return rows.map(toEntry)
  }

  async count(space: string, owner: string | undefined, now: number): Promise<number> {
    const { rows } = await this.#query<{ count: string }>(countQuery(space, owner, now))
    return Number(rows[0]?.count)
  }

  async size(space: string, now: number): Promise<number> {
    const { rows } = await this.#query<{ size: string }>(sizeQuery(space, now))
    return Number(rows[0]?.size)
  }

  async sweepClaims(now: number): Promise<SweepStep> {
    const step = await this.#sweep('soapgate_claims', now)
    this.#claims = Math.max(0, this.#claims - step.removed)
    // Counting reads the whole table, and a full store sweeps for every claim that it refuses.
    if (step.done && Math.abs(now - this.#countedAt) >= RECOUNT_INTERVAL_MS) {
      this.#countedAt = now
      await this.recount()
    }
    return step
  }

  sweepEntries(now: number): Promise<SweepStep> {
    return this.#sweep('soapgate_entries', now)
  }

  async recount(): Promise<void> {
    const { rows } = await this.#query<{ count: string }>({ text: 'SELECT count(*) FROM soapgate_claims' })
    this.#claims = Number(rows[0]?.count)
  }

  async ping(): Promise<void> {
    await this.#query({ text: 'SELECT 1 FROM soapgate_meta LIMIT 1' })
  }

  close(): Promise<void> {
    return this.#pool.close()
  }

  /** Passes over locked rows: another gateway is sweeping them or bringing them back to life. */
  async #sweep(table: string, now: number): Promise<SweepStep> {
    const expired = `SELECT ctid FROM ${table} WHERE expires <= $1 LIMIT ${SWEEP_BATCH} FOR UPDATE SKIP LOCKED`
    const text = `DELETE FROM ${table} WHERE ctid = ANY (ARRAY(${expired}))`
    const removed = (await this.#query({ text, values: [now] })).rowCount ?? 0
    return { removed, done: removed < SWEEP_BATCH }
  }

  #query<Row extends pg.QueryResultRow>(query: Query | pg.QueryConfig<unknown[]>) {
    return this.#pool.use((client) => client.query<Row, unknown[]>(query))
  }
}

function toEntry(row: EntryRow): Entry {
  return { ...row, version: Number(row.version) }
}
