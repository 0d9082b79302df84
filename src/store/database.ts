import { closeSync, mkdirSync, openSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import Libsql from 'libsql'
import { newerSchema, StoreError } from './errors.ts'

/** Numbers bind as REAL, which an INTEGER column converts. libsql cuts text at a NUL when it reads. */
export type SqlValue = string | number | bigint | Buffer | null

const BUSY_TIMEOUT_MS = 3000

/**
 * A synchronous SQLite connection that prepares each distinct statement once. Errors in a statement
 * are libsql's own, with a `code` such as `SQLITE_CONSTRAINT_CHECK`.
 */
export class Database {
  #connection: Libsql.Database | undefined
  readonly #statements = new Map<string, { statement: Libsql.Statement<unknown[]>; reader: boolean }>()

  constructor(connection: Libsql.Database) {
    this.#connection = connection
  }

  /** Runs one or more statements that take no parameters. */
  exec(sql: string): void {
    this.#open().exec(sql)
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...params: SqlValue[]): number {
    // libsql's run() leaves a statement that returns rows unfinished, holding its lock.
    return this.#use(sql, params, (statement, reader) =>
      reader ? statement.all(params).length : statement.run(params).changes,
    )
  }

  get<Row>(sql: string, ...params: SqlValue[]): Row | undefined {
    const found = this.#use(sql, params, (statement) => statement.get(params))
    if (found === undefined) return undefined
    const { _metadata, ...row } = found as Record<string, unknown>
    return row as Row
  }

  all<Row>(sql: string, ...params: SqlValue[]): Row[] {
    const rows = this.#use(sql, params, (statement) => statement.all(params)) as Record<string, unknown>[]
    for (const row of rows) {
      for (const [column, value] of Object.entries(row)) {
        // libsql gives a BLOB as a Buffer from get(), but as an ArrayBuffer from all().
        if (value instanceof ArrayBuffer) row[column] = Buffer.from(value)
      }
    }
    return rows as Row[]
  }

  /** Runs synchronous `work` under the write lock, and rolls back if it throws. Does not nest. */
  transaction<T>(work: () => T): T {
    this.exec('BEGIN IMMEDIATE')
    try {
      const result = work()
      this.exec('COMMIT')
      return result
    } catch (error) {
      // After some errors, such as a full disk, SQLite has rolled back already.
      if (this.#connection?.inTransaction) this.exec('ROLLBACK')
      throw error
    }
  }

  close(): void {
    const connection = this.#connection
    if (!connection) return
    this.#connection = undefined
    this.#statements.clear()
    try {
      // libsql closes the file only when its statements are collected, too late for the checkpoint
      // that SQLite makes on closing.
      connection.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)')
    } catch {
      // What is left in the write-ahead log is read at the next open.
    }
    connection.close()
  }

  /** libsql aborts the process when a closed connection is used. */
  #open(): Libsql.Database {
    if (!this.#connection) throw new StoreError('unavailable', 'The database is closed.')
    return this.#connection
  }

  /** `call` must pass the parameters as one array: libsql takes a lone Buffer or null for named ones. */
  #use<T>(
    sql: string,
    params: readonly unknown[],
    call: (statement: Libsql.Statement<unknown[]>, reader: boolean) => T,
  ): T {
    // libsql aborts the process on a boolean.
    if (params.some((param) => typeof param === 'boolean')) {
      throw new TypeError('SQLite cannot bind a boolean: pass 0 or 1.')
    }
    let prepared = this.#statements.get(sql)
    if (!prepared) {
      const statement = this.#open().prepare(sql)
      prepared = { statement, reader: statement.columns().length > 0 }
      this.#statements.set(sql, prepared)
    }
    try {
      return call(prepared.statement, prepared.reader)
    } catch (error) {
      // libsql does not reset a statement whose get() failed: it would run again with the old values.
      this.#statements.delete(sql)
      throw error
    }
  }
}

/**
 * Opens or creates a database that several processes may share. Every commit is synced to disk.
 * `migrations[n]` takes the schema from version n to n + 1: add to the list, never edit it.
 */
export function openDatabase(file: string, migrations: readonly string[]): Database {
  let database: Database | undefined
  try {
    // An absolute path, because libsql would take some relative ones for the URL of a server.
    const path = file === ':memory:' ? file : createPrivately(resolve(file))
    database = new Database(new Libsql(path, { timeout: BUSY_TIMEOUT_MS }))
    enableWal(database)
    database.exec('PRAGMA synchronous = FULL')
    migrate(database, file, migrations)
    return database
  } catch (error) {
    database?.close()
    throw sqliteFailure(file, error)
  }
}

export function sqliteFailure(file: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error
  const { code = '', message } = error as NodeJS.ErrnoException
  const damaged = /^SQLITE_(NOTADB|CORRUPT)/.test(code)
  const problem = code === 'SQLITE_FULL' ? 'full' : damaged ? 'format' : 'unavailable'
  return new StoreError(problem, `Cannot use the SQLite database ${file}: ${message}`, { cause: error })
}

/** SQLite gives its -wal and -shm files the mode of the database. */
function createPrivately(path: string): string {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 })
  try {
    // Never open an existing file here: closing it would drop this process's POSIX locks on it.
    closeSync(openSync(path, 'wx', 0o600))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  }
  return path
}

/** When two processes switch a new file to WAL at once, one fails without waiting for the lock. */
function enableWal(database: Database): void {
  const deadline = Date.now() + BUSY_TIMEOUT_MS
  for (;;) {
    try {
      database.exec('PRAGMA journal_mode = WAL')
      return
    } catch (error) {
      const busy = (error as NodeJS.ErrnoException).code?.startsWith('SQLITE_BUSY')
      if (!busy || Date.now() > deadline) throw error
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10)
    }
  }
}

function migrate(database: Database, file: string, migrations: readonly string[]): void {
  database.transaction(() => {
    const version = database.get<{ user_version: number }>('PRAGMA user_version')?.user_version ?? 0
    if (version > migrations.length) throw newerSchema(file, version, migrations.length)
    if (version === migrations.length) return
    for (const migration of migrations.slice(version)) database.exec(migration)
    database.exec(`PRAGMA user_version = ${migrations.length}`)
  })
}
