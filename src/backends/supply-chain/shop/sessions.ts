// A session is one configuration, with its own user id and at most one order.
import { randomUUID } from 'node:crypto'
import type { Database } from '../../../store/database.ts'
import type { DataFile } from '../../kit/index.ts'
import type { Choices, Configuration } from '../configuration.ts'
import type { Customer, Filled, Wanted } from './client.ts'

export const SHOP_DATA: DataFile = {
  name: 'shop',
  migrations: [
    `CREATE TABLE sessions (user_id TEXT PRIMARY KEY, started INTEGER NOT NULL, urls TEXT NOT NULL, placed TEXT) STRICT;
     CREATE INDEX sessions_by_age ON sessions (started)`,
  ],
}

const KEPT_MS = 86_400_000

/** With neither `filled` nor `refused`, the retailer has not answered. */
export interface Order {
  readonly customer: Customer
  readonly lines: readonly Wanted[]
  readonly filled?: readonly Filled[]
  readonly refused?: string
}

export interface Session extends Configuration {
  readonly order: Order | undefined
}

/** Gives the new user id. */
export function openSession(database: Database, urls: Choices, now: number): string {
  const userId = randomUUID()
  database.transaction(() => {
    database.run('DELETE FROM sessions WHERE started < ?', now - KEPT_MS)
    database.run('INSERT INTO sessions VALUES (?, ?, ?, NULL)', userId, now, JSON.stringify(urls))
  })
  return userId
}

export function findSession(database: Database, userId: string): Session | undefined {
  const row = database.get<{ urls: string; placed: string | null }>(
    'SELECT urls, placed FROM sessions WHERE user_id = ?',
    userId,
  )
  return (
    row && {
      userId,
      urls: JSON.parse(row.urls),
      order: row.placed === null ? undefined : JSON.parse(row.placed),
    }
  )
}

/** False if the session has had its order. */
export function claimOrder(database: Database, userId: string, order: Order): boolean {
  return (
    database.run(
      'UPDATE sessions SET placed = ? WHERE user_id = ? AND placed IS NULL',
      JSON.stringify(order),
      userId,
    ) > 0
  )
}

export function recordOutcome(database: Database, userId: string, order: Order): void {
  database.run('UPDATE sessions SET placed = ? WHERE user_id = ?', JSON.stringify(order), userId)
}
