// Dealers' orders, and the rule that joins them to the stock.
import type { Database } from '../../store/database.ts'
import { type Cents, formatMoney, quote, SoapFault } from '../kit/index.ts'
import { parts } from './vocabulary.ts'

export interface WantedLine {
  readonly partNo: string
  readonly quantity: number
  /** The price that the dealer expects, if it states one. */
  readonly unitPrice: Cents | undefined
}

export interface WantedOrder {
  readonly dealer: string
  readonly reference: string | undefined
  readonly placedAt: string
  readonly placedBy: string
  readonly messageId: string | undefined
  readonly lines: readonly WantedLine[]
}

export interface PlacedLine {
  readonly partNo: string
  readonly description: string
  readonly quantity: number
  readonly unitPrice: Cents
  readonly amount: Cents
}

interface OrderRow {
  readonly number: number
  readonly id: string
  readonly dealer: string
  readonly reference: string | null
  readonly status: string
  readonly placedAt: string
  readonly placedBy: string
}

export interface PlacedOrder extends OrderRow {
  readonly lines: readonly PlacedLine[]
}

const ORDERS = `
  SELECT number, id, dealer, reference, status, placed_at AS placedAt, placed_by AS placedBy
  FROM orders WHERE dealer = ?`

/** The newest comes first. */
export function listOrders(database: Database, dealer: string): PlacedOrder[] {
  const rows = database.all<OrderRow>(`${ORDERS} ORDER BY number DESC`, dealer)
  return rows.map((row) => withLines(database, row))
}

export function findOrder(database: Database, dealer: string, id: string): PlacedOrder | undefined {
  const row = database.get<OrderRow>(`${ORDERS} AND id = ?`, dealer, id)
  return row && withLines(database, row)
}

function withLines(database: Database, order: OrderRow): PlacedOrder {
  const rows = database.all<{ partNo: string; description: string; quantity: number; price: number }>(
    `SELECT part_no AS partNo, description, quantity, unit_price AS price
     FROM order_lines JOIN parts USING (part_no) WHERE order_number = ? ORDER BY position`,
    order.number,
  )
  const lines = rows.map(({ price, ...line }) => ({
    ...line,
    unitPrice: BigInt(price),
    amount: BigInt(price) * BigInt(line.quantity),
  }))
  return { ...order, lines }
}

/** Gives the order's id. Either every line is taken from stock, or none is and this throws `notAccepted`. */
export function placeOrder(database: Database, order: WantedOrder): string {
  const { dealer, reference = null, placedAt, placedBy, messageId = null, lines } = order
  return database.transaction(() => {
    // A sender chooses its message ids, so they count only among one dealer's orders.
    const first = database.get<OrderRow>(`${ORDERS} AND message_id = ?`, dealer, messageId)
    if (first) return first.id
    const [placed] = database.all(
      `INSERT INTO orders (dealer, reference, status, placed_at, placed_by, message_id)
       VALUES (?, ?, 'accepted', ?, ?, ?) RETURNING number, id`,
      dealer,
      reference,
      placedAt,
      placedBy,
      messageId,
    )
    const { number, id } = placed as Pick<OrderRow, 'number' | 'id'>
    for (const [position, line] of lines.entries()) {
      const price = takeFromStock(database, line)
      database.run(
        'INSERT INTO order_lines VALUES (?, ?, ?, ?, ?)',
        number,
        position,
        line.partNo,
        line.quantity,
        price,
      )
    }
    return id
  })
}

/** Gives the unit price of what it took. */
function takeFromStock(database: Database, { partNo, quantity, unitPrice }: WantedLine): Cents {
  const part = database.get<{ price: number; level: number }>(
    'SELECT price, level FROM parts WHERE part_no = ?',
    partNo,
  )
  if (!part) throw notAccepted('unknownPart', partNo, `there is no part ${quote(partNo)}`)
  const price = BigInt(part.price)
  if (unitPrice !== undefined && unitPrice !== price) {
    const why = `${partNo} costs ${formatMoney(price)}, not ${formatMoney(unitPrice)}`
    throw notAccepted('wrongPrice', partNo, why)
  }
  if (quantity > part.level) {
    throw notAccepted('insufficientStock', partNo, `${quantity} of ${partNo} wanted, ${part.level} in stock`)
  }
  database.run('UPDATE parts SET level = level - ? WHERE part_no = ?', quantity, partNo)
  return price
}

function notAccepted(
  reason: 'unknownPart' | 'wrongPrice' | 'insufficientStock',
  partNo: string,
  why: string,
) {
  const detail = parts('notAccepted', parts('reason', reason), parts('partNo', partNo))
  return new SoapFault('Sender', `the order is not accepted: ${why}`, detail)
}
