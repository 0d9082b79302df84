// The record of every order that arrived. It holds the refused ones too, so that a repeat gets the first answer.
import type { Database } from '../../store/database.ts'
import { fulfil, type Refusal } from './fulfil.ts'
import type { WarehouseOrder } from './vocabulary.ts'

export interface ReceivedOrder extends WarehouseOrder {
  /** Rises in the order of arrival. */
  readonly number: number
  readonly messageId: string | null
  /** Both are null for an order that was fulfilled. */
  readonly refusal: Refusal['reason'] | null
  readonly explanation: string | null
}

const COLUMNS = `number, message_id AS messageId, date, originator, customer_id AS customerId, item_no AS itemNo,
  quantity, refusal, explanation`

/** The oldest comes first. */
export function listOrders(database: Database): ReceivedOrder[] {
  return database.all<ReceivedOrder>(`SELECT ${COLUMNS} FROM orders ORDER BY number`)
}

/** The work and the note of its message id are one transaction, so a crash leaves both or neither. */
export function receiveOrder(
  database: Database,
  sender: string,
  messageId: string | null,
  order: WarehouseOrder,
): ReceivedOrder {
  return database.transaction(() => {
    // A sender chooses its message ids, so they count only among its own orders.
    const first = database.get<ReceivedOrder>(
      `SELECT ${COLUMNS} FROM orders WHERE sender = ? AND message_id = ?`,
      sender,
      messageId,
    )
    if (first) return first
    const refusal = fulfil(database, order)
    const [received] = database.all<ReceivedOrder>(
      `INSERT INTO orders (sender, message_id, date, originator, customer_id, item_no, quantity, refusal, explanation)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING ${COLUMNS}`,
      sender,
      messageId,
      order.date,
      order.originator,
      order.customerId,
      order.itemNo,
      order.quantity,
      refusal?.reason ?? null,
      refusal?.explanation ?? null,
    )
    return received as ReceivedOrder
  })
}
