import { type Database, openDatabase, sqliteFailure } from './database.ts'
import { type Driver, SWEEP_BATCH, type SweepStep } from './driver.ts'
import { claimsFull } from './errors.ts'
import type { Seal } from './seal.ts'
import { changeQuery, countQuery, fingerprintQuery, getQuery, listQuery, sizeQuery } from './sql.ts'
import type { Change, Entry, ListOptions } from './types.ts'

// Claims have no index on expiry: it would add half to the cost of each, and a sweep in key order
// rewrites each page once instead of once for each row.
const MIGRATIONS = [
  `CREATE TABLE soapgate_meta (name TEXT PRIMARY KEY, value TEXT NOT NULL);

   CREATE TABLE soapgate_claims (key TEXT PRIMARY KEY, expires REAL NOT NULL) WITHOUT ROWID;
   CREATE TABLE soapgate_claim_count (held INTEGER NOT NULL);
   INSERT INTO soapgate_claim_count VALUES (0);

   CREATE TABLE soapgate_entries (
     space TEXT NOT NULL, key TEXT NOT NULL, version INTEGER NOT NULL,
     owner TEXT NOT NULL, expires REAL NOT NULL, value BLOB NOT NULL,
     PRIMARY KEY (space, key));
   CREATE INDEX soapgate_entries_owner ON soapgate_entries (space, owner, key, expires);
   CREATE INDEX soapgate_entries_expiry ON soapgate_entries (expires);

   CREATE TRIGGER soapgate_claim_added AFTER INSERT ON soapgate_claims
   BEGIN UPDATE soapgate_claim_count SET held = held + 1; END;
   CREATE TRIGGER soapgate_claim_removed AFTER DELETE ON soapgate_claims
   BEGIN UPDATE soapgate_claim_count SET held = held - 1; END;`,
]

// One statement is one transaction, and one call into libsql. It takes every key or none.
const CLAIM = `
  WITH wanted (key, until) AS (SELECT key, value FROM json_each(?1))
  INSERT INTO soapgate_claims SELECT key, until FROM wanted
  WHERE NOT EXISTS (SELECT 1 FROM wanted CROSS JOIN soapgate_claims USING (key) WHERE expires > ?3)
    AND (SELECT held FROM soapgate_claim_count) + ?2 <= ?4
  ON CONFLICT DO UPDATE SET expires = excluded.expires`
const ANY_HELD = `
  SELECT 1 FROM json_each(?) AS wanted CROSS JOIN soapgate_claims AS claim
  WHERE claim.key = wanted.value AND expires > ?`

interface QueuedClaim {
  keys: readonly string[]
  expires: number
  now: number
  resolve(claimed: boolean): void
  reject(error: unknown): void
}

interface QueuedWrite {
  changes: readonly Change[]
  now: number
  resolve(written: boolean): void
  reject(error: unknown): void
}

export class SqliteDriver implements Driver {
  readonly #file: string
  readonly #database: Database
  readonly #maxClaims: number
  #queue: QueuedWrite[] = []
  readonly #claims: QueuedClaim[] = []
  #sweepFrom = ''

  constructor(file: string, seal: Seal, maxClaims: number) {
    this.#file = file
    this.#maxClaims = maxClaims
    this.#database = openDatabase(file, MIGRATIONS)
    try {
      const { text, values } = fingerprintQuery(seal.fingerprint)
      const [stored] = this.#database.transaction(() =>
        this.#database.all<{ value: string }>(text, ...values),
      )
      seal.expectFingerprint(stored?.value, file)
      // At NORMAL a commit reaches the operating system, so it outlives the process, but is not synced.
      this.#database.configure('PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 4000')
    } catch (error) {
      this.#database.close()
      throw sqliteFailure(file, error)
    }
  }

  /** The claims of one turn of the event loop nearly always all succeed, so they are first tried as one. */
  claim(keys: readonly string[], expires: number, now: number): Promise<boolean> {
    return new Promise((resolve, reject) => {
      if (this.#claims.push({ keys, expires, now, resolve, reject }) === 1)
        setImmediate(() => this.#settleClaims())
    })
  }

  get(space: string, key: string, now: number): Entry | undefined {
    const { text, values } = getQuery(space, key, now)
    return this.#use((database) => database.get<Entry>(text, ...values))
  }

  /** The batches of one turn of the event loop share a transaction, and so one fsync. */
  write(changes: readonly Change[], now: number): Promise<boolean> {
    return new Promise((resolve, reject) => {
      if (this.#queue.push({ changes, now, resolve, reject }) === 1) setImmediate(() => this.#commitQueue())
    })
  }

  list(space: string, options: ListOptions, now: number): Entry[] {
    const { text, values } = listQuery(space, options, now)
    return this.#use((database) => database.all<Entry>(text, ...values))
  }

  count(space: string, owner: string | undefined, now: number): number {
    const { text, values } = countQuery(space, owner, now)
    return this.#use((database) => database.get<{ count: number }>(text, ...values)?.count ?? 0)
  }

  size(space: string, now: number): number {
    const { text, values } = sizeQuery(space, now)
    return this.#use((database) => database.get<{ size: number }>(text, ...values)?.size ?? 0)
  }

  sweepClaims(now: number): SweepStep {
    return this.#use((database) => {
      const from = this.#sweepFrom
      const next = database.get<{ key: string }>(
        `SELECT key FROM soapgate_claims WHERE key >= ? ORDER BY key LIMIT 1 OFFSET ${SWEEP_BATCH}`,
        from,
      )
      const expired = 'DELETE FROM soapgate_claims WHERE expires <= ? AND key >= ?'
      const removed = next
        ? database.run(`${expired} AND key < ?`, now, from, next.key)
        : database.run(expired, now, from)
      this.#sweepFrom = next?.key ?? ''
      return { removed, done: !next }
    })
  }

  sweepEntries(now: number): SweepStep {
    const expired = `SELECT rowid FROM soapgate_entries WHERE expires <= ? LIMIT ${SWEEP_BATCH}`
    const sql = `DELETE FROM soapgate_entries WHERE rowid IN (${expired})`
    const removed = this.#use((database) => database.run(sql, now))
    return { removed, done: removed < SWEEP_BATCH }
  }

  ping(): void {
    this.#use((database) => database.get('SELECT held FROM soapgate_claim_count'))
  }

  close(): void {
    this.#settleClaims()
    this.#commitQueue()
    this.#database.close()
  }

  #settleClaims(): void {
    const claims = this.#claims.splice(0)
    const wanted = new Map(claims.flatMap(({ keys, expires }) => keys.map((key) => [key, expires])))
    const distinct = wanted.size === claims.reduce((sum, { keys }) => sum + keys.length, 0)
    try {
      const all = claims.length > 1 && distinct && this.#take(wanted, (claims[0] as QueuedClaim).now)
      for (const { keys, expires, now, resolve, reject } of claims) {
        const own = new Map(all ? [] : keys.map((key) => [key, expires]))
        if (all || this.#take(own, now)) resolve(true)
        else if (this.#database.get(ANY_HELD, JSON.stringify(keys), now)) resolve(false)
        else reject(claimsFull(this.#maxClaims))
      }
    } catch (error) {
      for (const { reject } of claims) reject(sqliteFailure(this.#file, error))
    }
  }

  #take(wanted: ReadonlyMap<string, number>, now: number): boolean {
    // JSON has no Infinity, and SQLite reads a number this large as that.
    const pairs = Array.from(
      wanted,
      ([key, expires]) => `${JSON.stringify(key)}:${String(expires).replace('Infinity', '9e999')}`,
    )
    return this.#database.run(CLAIM, `{${pairs}}`, wanted.size, now, this.#maxClaims) > 0
  }

  #commitQueue(): void {
    const queue = this.#queue
    if (queue.length === 0) return
    this.#queue = []
    try {
      const results = this.#durably(() => queue.map(({ changes, now }) => this.#apply(changes, now)))
      for (const [index, { resolve }] of queue.entries()) resolve(results[index] === true)
    } catch (error) {
      for (const { reject } of queue) reject(sqliteFailure(this.#file, error))
    }
  }

  #durably<T>(work: () => T): T {
    this.#database.exec('PRAGMA synchronous = FULL')
    try {
      return this.#database.transaction(work)
    } finally {
      this.#database.exec('PRAGMA synchronous = NORMAL')
    }
  }

  #apply(changes: readonly Change[], now: number): boolean {
    this.#database.exec('SAVEPOINT batch')
    const written = changes.every((change) => {
      const { text, values } = changeQuery(change, now)
      return this.#database.run(text, ...values) > 0 || change.ifVersion === undefined
    })
    this.#database.exec(written ? 'RELEASE batch' : 'ROLLBACK TO batch; RELEASE batch')
    return written
  }

  #use<T>(work: (database: Database) => T): T {
    try {
      return work(this.#database)
    } catch (error) {
      throw sqliteFailure(this.#file, error)
    }
  }
}
