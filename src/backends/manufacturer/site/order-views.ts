import { html } from '../../../html/index.ts'
import { badge, type Column, facts, partName, table, type View } from '../../kit/web/index.ts'
import type { Order, OrderLine, OrderSummary } from './orders-client.ts'

export const orderPath = (id: string) => `/order?${new URLSearchParams({ id })}`

const statusOf = ({ status }: OrderSummary) => badge(status, status === 'delivered' ? 'good' : 'plain')

const dayOf = ({ placedAt }: OrderSummary) =>
  html`<time datetime="${placedAt}">${placedAt.slice(0, 10)}</time>`

export function orderListView(prefix: string, orders: readonly OrderSummary[]): View {
  const columns: Column<OrderSummary>[] = [
    { heading: 'Order', cell: ({ id }) => html`<a href="${prefix + orderPath(id)}">${id}</a>` },
    { heading: 'Reference', kind: 'extra', cell: ({ reference }) => reference },
    { heading: 'Placed', kind: 'extra', cell: dayOf },
    { heading: 'Status', cell: statusOf },
    { heading: 'Total', kind: 'number', cell: ({ total }) => total },
  ]
  return {
    title: 'Your orders',
    content: html`<div class="card">${orders.length > 0 ? table('Orders', columns, orders) : 'There are none yet.'}</div>
<p><a class="button" href="${prefix}/new">Place an order</a></p>`,
  }
}

const LINE_COLUMNS: readonly Column<OrderLine>[] = [
  { heading: 'Part', cell: partName },
  { heading: 'Quantity', kind: 'number', cell: ({ quantity }) => quantity },
  { heading: 'Price', kind: 'number extra', cell: ({ unitPrice }) => unitPrice },
  { heading: 'Amount', kind: 'number', cell: ({ amount }) => amount },
]

export function orderView(order: Order): View {
  const { id, placedBy, reference, lines, total } = order
  const about = { Status: statusOf(order), Placed: dayOf(order), 'Placed by': placedBy, Reference: reference }
  return {
    title: `Order ${id}`,
    content: html`<div class="card">${facts(about)}</div>
<div class="card">${table('Parts', LINE_COLUMNS, lines)}<p class="total">Total ${total}</p></div>`,
  }
}
