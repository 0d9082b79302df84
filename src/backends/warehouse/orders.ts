// The record of every order that arrived. It holds the refused ones too, so that a repeat gets the first answer.
import type { Database } from '../../store/database.ts'
import type { Refusal, WarehouseOrder } from './vocabulary.ts'

export interface ReceivedOrder extends WarehouseOrder {
  /** Rises in the order of arrival. A try that rolls back leaves a gap. */
  readonly number: number
  readonly messageId: string | null
  /** Both are null for an order that was fulfilled. */
  readonly refusal: Refusal['reason'] | null
  readonly explanation: string | null
}

/** A sender chooses its message ids, so they count only among its own orders. */
export interface Origin {
  readonly sender: string
  readonly messageId: string | null
}

type Row = Omit<ReceivedOrder, 'split'> & { readonly fromFirst: number | null }

const ORDERS = `SELECT number, message_id AS messageId, date, originator, customer_id AS customerId,
  item_no AS itemNo, quantity, from_first AS fromFirst, refusal, explanation FROM orders`

const orderIn = ({ fromFirst, ...order }: Row): ReceivedOrder =>
  fromFirst === null ? order : { ...order, split: { 1: fromFirst, 2: order.quantity - fromFirst } }

/** The oldest comes first. */
export function listOrders(database: Database): ReceivedOrder[] {
  return database.all<Row>(`${ORDERS} ORDER BY number`).map(orderIn)
}

export function findOrder(database: Database, { sender, messageId }: Origin): ReceivedOrder | undefined {
  const row = database.get<Row>(`${ORDERS} WHERE sender = ? AND message_id = ?`, sender, messageId)
  return row && orderIn(row)
}

/** Gives the order its number. It is not yet in the record. */
export function numbered(database: Database, { messageId }: Origin, order: WarehouseOrder): ReceivedOrder {
  const [row] = database.all<{ number: number }>('UPDATE last_order SET number = number + 1 RETURNING number')
  return { ...order, number: row?.number ?? 0, messageId, refusal: null, explanation: null }
}

export const refused = (order: ReceivedOrder, { reason, explanation }: Refusal): ReceivedOrder => ({
  ...order,
  refusal: reason,
  explanation,
})

export function addOrder(database: Database, sender: string, order: ReceivedOrder): void {
  database.run(
    `INSERT INTO orders
       (number, sender, message_id, date, originator, customer_id, item_no, quantity, from_first, refusal, explanation)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    order.number,
    sender,
    order.messageId,
    order.date,
    order.originator,
    order.customerId,
    order.itemNo,
    order.quantity,
    order.split?.[1] ?? null,
    order.refusal,
    order.explanation,
  )
}
