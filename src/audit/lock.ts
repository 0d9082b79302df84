import { closeSync, openSync } from 'node:fs'
import Libsql from 'libsql'

export interface Lock {
  release(): void
}

/**
 * Takes the lock, or returns undefined if it is held, in this process or another. Node has no
 * file locks, so this holds a write transaction open on an empty SQLite database. The kernel ends
 * that with the process, however it dies, and no process id is involved.
 */
export function tryLock(path: string): Lock | undefined {
  try {
    // Never open an existing lock file here: closing it would drop this process's lock on it.
    closeSync(openSync(path, 'wx', 0o600))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  }
  const connection = new Libsql(path, { timeout: 0 })
  try {
    // Of two that race, exactly one gets IMMEDIATE. Both can fail to get EXCLUSIVE.
    connection.exec('PRAGMA journal_mode = OFF; BEGIN IMMEDIATE')
  } catch (error) {
    connection.close()
    if ((error as NodeJS.ErrnoException).code === 'SQLITE_BUSY') return undefined
    throw error
  }
  return { release: () => connection.close() }
}
