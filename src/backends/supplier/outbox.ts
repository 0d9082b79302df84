import type { Database } from '../../store/database.ts'
import type { QueuedPort } from '../kit/index.ts'
import { warehouseOrder } from '../warehouse/vocabulary.ts'
import { markSent, type Order, oldestWaiting } from './orders.ts'

/** What the supplier calls the manufacturer. */
const CUSTOMER_ID = '751-CarM'

const FIRST_RETRY_MS = 1000
const LAST_RETRY_MS = 60_000

/** Hands stored orders to the gateway, oldest first, until it has taken each. From there on they are its care. */
export class Outbox {
  private readonly database: Database
  private readonly port: QueuedPort
  private readonly onError: (error: unknown) => void
  private sending: Promise<void> | undefined
  private timer: NodeJS.Timeout | undefined
  private delay = FIRST_RETRY_MS
  private closed = false

  constructor(database: Database, port: QueuedPort, onError: (error: unknown) => void) {
    this.database = database
    this.port = port
    this.onError = onError
    // For what an earlier run left behind.
    this.flushLater()
  }

  /** Ends when nothing waits, or when a try has failed and the next is planned. */
  flush(): Promise<void> {
    this.sending ??= this.sendAll().finally(() => {
      this.sending = undefined
    })
    return this.sending
  }

  async close(): Promise<void> {
    this.closed = true
    await this.sending
    clearTimeout(this.timer)
  }

  private async sendAll(): Promise<void> {
    clearTimeout(this.timer)
    try {
      while (!this.closed) {
        const order = oldestWaiting(this.database)
        if (!order) break
        markSent(this.database, order, await this.port(messageFor(order), order.key))
      }
      this.delay = FIRST_RETRY_MS
    } catch (error) {
      this.onError(error)
      this.flushLater()
      this.delay = Math.min(2 * this.delay, LAST_RETRY_MS)
    }
  }

  private flushLater(): void {
    this.timer = setTimeout(() => this.flush(), this.delay).unref()
  }
}

function messageFor({ partNo, quantity, fromFirst, placedAt, placedBy }: Order) {
  return warehouseOrder({
    date: placedAt.slice(0, 10),
    originator: `http://www.supplier.com/sales-id=${encodeURIComponent(placedBy)}`,
    customerId: CUSTOMER_ID,
    itemNo: partNo,
    quantity,
    split: fromFirst === null ? undefined : { 1: fromFirst, 2: quantity - fromFirst },
  })
}
