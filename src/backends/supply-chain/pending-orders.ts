// A warehouse's purchase orders that await a callback.
import type { Database } from '../../store/database.ts'
import type { DataFile } from '../kit/index.ts'
import type { Party } from './parties.ts'
import type { Role } from './vocabulary.ts'

export const pendingData = ({ id }: Party): DataFile => ({
  name: id,
  migrations: [
    `CREATE TABLE pending (
       conversation TEXT PRIMARY KEY,
       manufacturer TEXT NOT NULL,
       vendor TEXT NOT NULL,
       product TEXT NOT NULL,
       level INTEGER NOT NULL,
       placed INTEGER NOT NULL
     ) STRICT`,
  ],
})

const AWAITED_MS = 86_400_000

export interface Pending {
  /** Also the order's number. */
  readonly conversation: string
  readonly manufacturer: Role
  /** The only organisation that may answer. */
  readonly vendor: string
  readonly product: string
  /** What was left in stock. */
  readonly level: number
}

export function addPending(
  database: Database,
  { conversation, manufacturer, vendor, product, level }: Pending,
  now: number,
): void {
  database.transaction(() => {
    database.run('DELETE FROM pending WHERE placed < ?', now - AWAITED_MS)
    database.run(
      'INSERT INTO pending VALUES (?, ?, ?, ?, ?, ?)',
      conversation,
      manufacturer,
      vendor,
      product,
      level,
      now,
    )
  })
}

/** Gives an order once. */
export function takePending(database: Database, conversation: string, vendor: string): Pending | undefined {
  return database.all<Pending>(
    'DELETE FROM pending WHERE conversation = ? AND vendor = ? RETURNING *',
    conversation,
    vendor,
  )[0]
}
