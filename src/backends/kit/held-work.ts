// A backend's side of two-phase commit: work waits in its database under the transaction's id, and takes effect at the commit.
import type { Database } from '../../store/database.ts'
import { SoapFault } from './fault.ts'

/** A migration for every database that holds work. A finished transaction keeps its row, to refuse late work. */
export const HELD_WORK_TABLES = `
  CREATE TABLE transactions (
    id TEXT NOT NULL PRIMARY KEY,
    state TEXT NOT NULL CHECK (state IN ('active', 'prepared', 'empty', 'committed', 'rolled back')),
    since INTEGER NOT NULL
  ) STRICT;
  CREATE INDEX transactions_by_age ON transactions (state, since);
  CREATE TABLE held_work (
    number INTEGER PRIMARY KEY,
    transaction_id TEXT NOT NULL REFERENCES transactions,
    work TEXT NOT NULL,
    resource TEXT,
    amount INTEGER
  ) STRICT;
  CREATE INDEX held_work_by_transaction ON held_work (transaction_id);
  CREATE INDEX held_work_by_resource ON held_work (resource, amount);`

type State = 'active' | 'prepared' | 'empty' | 'committed' | 'rolled back'

export type Vote = 'prepared' | 'empty' | 'no'

/** What held work keeps from other transactions, so that its commit cannot fail. */
export interface Claim {
  readonly resource: string
  readonly amount: number
}

/** Twice the longest life that the gateway gives a transaction. */
const UNPREPARED_MS = 2 * 3_600_000
const REMEMBERED_MS = 24 * 3_600_000
const SWEEP_MS = 60_000

/** How much of a resource the unfinished transactions have claimed. */
export function claimed(database: Database, resource: string): number {
  const sql = 'SELECT sum(amount) AS amount FROM held_work WHERE resource = ?'
  return database.get<{ amount: number | null }>(sql, resource)?.amount ?? 0
}

/** The ids of the transactions that still hold work. */
export function unfinished(database: Database): string[] {
  return database
    .all<{ id: string }>("SELECT id FROM transactions WHERE state IN ('active', 'prepared') ORDER BY since")
    .map(({ id }) => id)
}

/** `Work` is stored as JSON. */
export class HeldWork<Work> {
  private readonly database: Database
  private readonly apply: (work: Work) => void
  private readonly now: () => number
  private swept = Number.NEGATIVE_INFINITY

  /** `apply` makes one piece of work take effect, inside the commit's database transaction. */
  constructor(database: Database, apply: (work: Work) => void, now: () => number) {
    this.database = database
    this.apply = apply
    this.now = now
  }

  /** `step` runs under the write lock, so what it has checked is still so when it calls `hold`. It throws to refuse. */
  within<T>(id: string, step: (hold: (work: Work, claim?: Claim) => void) => T): T {
    this.sweep()
    return this.database.transaction(() => {
      const state = this.stateOf(id) ?? 'active'
      if (state !== 'active')
        throw new SoapFault('Receiver', `the transaction takes no more work: it is ${state}`)
      return step((work, claim) => {
        this.enter(id, 'active')
        this.database.run(
          'INSERT INTO held_work (transaction_id, work, resource, amount) VALUES (?, ?, ?, ?)',
          id,
          JSON.stringify(work),
          claim?.resource ?? null,
          claim?.amount ?? null,
        )
      })
    })
  }

  /** Work is on disk from the start, so an unknown transaction has lost none. */
  prepare(id: string): Vote {
    return this.database.transaction(() => {
      const state = this.stateOf(id)
      if (state === 'rolled back') return 'no'
      if (state === undefined) this.enter(id, 'empty')
      if (state === 'active') this.enter(id, 'prepared')
      return state === undefined || state === 'empty' ? 'empty' : 'prepared'
    })
  }

  commit(id: string): void {
    this.database.transaction(() => {
      const sql = 'SELECT work FROM held_work WHERE transaction_id = ? ORDER BY number'
      for (const { work } of this.database.all<{ work: string }>(sql, id)) this.apply(JSON.parse(work))
      this.finish(id, 'committed')
    })
  }

  rollback(id: string): void {
    this.database.transaction(() => this.finish(id, 'rolled back'))
  }

  /** The backend's own rollback, which it may choose only before it has voted. `also` is written with it. */
  abandon(id: string, also = () => {}): boolean {
    return this.database.transaction(() => {
      if (this.stateOf(id) !== 'active') return false
      this.finish(id, 'rolled back')
      also()
      return true
    })
  }

  private finish(id: string, outcome: State): void {
    const state = this.stateOf(id)
    if (state !== undefined && state !== 'active' && state !== 'prepared') return
    this.database.run('DELETE FROM held_work WHERE transaction_id = ?', id)
    this.enter(id, outcome)
  }

  private stateOf(id: string): State | undefined {
    return this.database.get<{ state: State }>('SELECT state FROM transactions WHERE id = ?', id)?.state
  }

  private enter(id: string, state: State): void {
    this.database.run(
      `INSERT INTO transactions VALUES (?, ?, ?)
       ON CONFLICT DO UPDATE SET state = excluded.state, since = excluded.since`,
      id,
      state,
      this.now(),
    )
  }

  /** Frees the claims of a gateway that has lost its state. Prepared work stays, however old. */
  private sweep(): void {
    const { database } = this
    const now = this.now()
    if (now < this.swept + SWEEP_MS) return
    this.swept = now
    const stale = "SELECT id FROM transactions WHERE state = 'active' AND since < ?"
    for (const { id } of database.all<{ id: string }>(stale, now - UNPREPARED_MS)) this.abandon(id)
    database.run(
      "DELETE FROM transactions WHERE state IN ('empty', 'committed', 'rolled back') AND since < ?",
      now - REMEMBERED_MS,
    )
  }
}
