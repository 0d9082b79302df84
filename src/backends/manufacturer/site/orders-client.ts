// The ordering site's calls to `partOrderService`.
import type { Element } from '../../../xml/index.ts'
import { type ClientPort, childOf, childrenOf, textOf } from '../../kit/index.ts'
import { parts } from '../vocabulary.ts'

export interface OrderSummary {
  readonly id: string
  readonly reference: string | undefined
  readonly status: string
  readonly placedAt: string
  readonly total: string
}

export interface OrderLine {
  readonly partNo: string
  readonly description: string
  readonly quantity: string
  readonly unitPrice: string
  readonly amount: string
}

export interface Order extends OrderSummary {
  readonly placedBy: string
  readonly lines: readonly OrderLine[]
}

export interface NewOrder {
  readonly reference: string
  readonly lines: readonly { readonly partNo: string; readonly quantity: number }[]
}

export function ordersClient(call: ClientPort, identity: string) {
  return {
    async list(dealer: string): Promise<OrderSummary[]> {
      const reply = await call(parts('requestOrderList', parts('custID', dealer)), identity)
      return childrenOf(childOf(reply, 'orderList'), 'order').map(summaryIn)
    },

    async find(id: string): Promise<Order> {
      const order = childOf(
        await call(parts('requestOrderStatus', parts('orderID', id)), identity),
        'orderInfo',
      )
      return {
        ...summaryIn(order),
        placedBy: textOf(order, 'placedBy'),
        lines: childrenOf(order, 'line').map(lineIn),
      }
    },

    /** Gives the order's id. */
    async place(dealer: string, { reference, lines }: NewOrder): Promise<string> {
      const order = parts(
        'orderInfo',
        parts('custID', dealer),
        reference !== '' && parts('reference', reference),
        lines.map(({ partNo, quantity }) =>
          parts('line', parts('partNo', partNo), parts('quantity', String(quantity))),
        ),
      )
      return textOf(await call(parts('newOrder', order), identity), 'orderID')
    },
  }
}

function summaryIn(order: Element): OrderSummary {
  return {
    id: textOf(order, 'orderID'),
    reference: childrenOf(order, 'reference')[0]?.token(),
    status: textOf(order, 'status'),
    placedAt: textOf(order, 'placedAt'),
    total: textOf(order, 'total'),
  }
}

function lineIn(line: Element): OrderLine {
  return {
    partNo: textOf(line, 'partNo'),
    description: textOf(line, 'description'),
    quantity: textOf(line, 'quantity'),
    unitPrice: textOf(line, 'unitPrice'),
    amount: textOf(line, 'amount'),
  }
}
