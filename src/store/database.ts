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
  readonly #path: string
  #connection: Libsql.Database | undefined
  #settings = 'PRAGMA synchronous = FULL'
  #closed = false
  readonly #statements = new Map<string, { statement: Libsql.Statement<unknown[]>; reader: boolean }>()

  constructor(path: string) {
    this.#path = path
  }

  /** Runs pragmas, now and whenever the connection has to be replaced. */
  configure(pragmas: string): void {
    this.exec(pragmas)
    this.#settings += `; ${pragmas}`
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
    this.#closed = true
    try {
      // libsql closes the file only when its statements are collected, too late for the checkpoint
      // that SQLite makes on closing.
      this.#connection?.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)')
    } catch {
      // What is left in the write-ahead log is read at the next open.
    }
    this.#disconnect()
  }

  #open(): Libsql.Database {
    if (this.#closed) throw new StoreError('unavailable', 'The database is closed.')
    if (this.#connection) return this.#connection
    const connection = new Libsql(this.#path, { timeout: BUSY_TIMEOUT_MS })
    connection.exec(this.#settings)
    this.#connection = connection
    return connection
  }

  /** The connection is forgotten, as libsql aborts the process when a closed one is used. */
  #disconnect(): void {
    this.#statements.clear()
    this.#connection?.close()
    this.#connection = undefined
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
      // libsql cannot reset a failed statement, which would run again with its old values. One that
      // met a lock even stays active, and no later write on its connection would be committed.
      this.#statements.delete(sql)
      if (isBusy(error)) this.#disconnect()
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
    database = new Database(path)
    enableWal(database)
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

function isBusy(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code?.startsWith('SQLITE_BUSY') === true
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
      if (!isBusy(error) || Date.now() > deadline) throw error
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
