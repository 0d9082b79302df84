// The orders that employees have placed with the warehouse, and what became of each.
import type { Database } from '../../store/database.ts'

export interface WantedOrder {
  /** Made with the form, so the same form is the same order: here, and at the gateway. */
  readonly key: string
  readonly partNo: string
  readonly quantity: number
  /** The first plant's share of a split that the employee chose. */
  readonly fromFirst: number | null
  readonly placedAt: string
  readonly placedBy: string
}

export interface Answer {
  /** `unknown` if the gateway gave the order up, which the warehouse may have had all the same. */
  readonly status: 'confirmed' | 'failed' | 'unknown'
  /** The warehouse's number for the order with its split, or the fault's reason. */
  readonly note: string
}

export interface Order extends WantedOrder {
  readonly number: number
  /** `waiting` until the gateway has it. */
  readonly status: 'waiting' | 'sent' | Answer['status']
  readonly note: string | null
}

const ORDERS = `
  SELECT number, key, part_no AS partNo, quantity, from_first AS fromFirst,
    placed_at AS placedAt, placed_by AS placedBy, note,
    coalesce(status, iif(message_id IS NULL, 'waiting', 'sent')) AS status
  FROM orders LEFT JOIN answers ON relates_to = message_id`

/** The newest comes first. */
export function listOrders(database: Database): Order[] {
  return database.all<Order>(`${ORDERS} ORDER BY number DESC`)
}

export function findOrder(database: Database, number: string): Order | undefined {
  return database.get<Order>(`${ORDERS} WHERE number = ?`, number)
}

/** Gives the order that has this key, which may be an earlier one. */
export function addOrder(
  database: Database,
  { key, partNo, quantity, fromFirst, placedAt, placedBy }: WantedOrder,
): Order {
  database.run(
    `INSERT INTO orders (key, part_no, quantity, from_first, placed_at, placed_by) VALUES (?, ?, ?, ?, ?, ?)
     ON CONFLICT DO NOTHING`,
    key,
    partNo,
    quantity,
    fromFirst,
    placedAt,
    placedBy,
  )
  return database.get<Order>(`${ORDERS} WHERE key = ?`, key) as Order
}

export function oldestWaiting(database: Database): Order | undefined {
  return database.get<Order>(`${ORDERS} WHERE message_id IS NULL ORDER BY number LIMIT 1`)
}

export function markSent(database: Database, { number }: Order, messageId: string): void {
  database.run('UPDATE orders SET message_id = ? WHERE number = ?', messageId, number)
}

/** The warehouse's first answer stands, so a repeat changes nothing. It may follow an `unknown`, after a retry. */
export function addAnswer(database: Database, relatesTo: string, { status, note }: Answer): void {
  database.run(
    `INSERT INTO answers VALUES (?, ?, ?)
     ON CONFLICT DO UPDATE SET status = excluded.status, note = excluded.note WHERE status = 'unknown'`,
    relatesTo,
    status,
    note,
  )
}
