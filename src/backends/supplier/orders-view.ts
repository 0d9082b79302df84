import { html } from '../../html/index.ts'
import { badge, type Column, count, sentence, table, type View } from '../kit/web/index.ts'
import type { Order } from './orders.ts'

const TONES = { waiting: 'plain', sent: 'plain', confirmed: 'good', failed: 'bad', unknown: 'bad' } as const

function noteOn({ status, note }: Order): string {
  if (status === 'waiting') return 'Saved here, and sent as soon as the gateway takes it.'
  if (status === 'sent') return 'The warehouse has not answered yet.'
  if (status === 'unknown') return `${sentence(note ?? '')} Ask the warehouse before you order again.`
  return status === 'confirmed' ? `Warehouse order ${note}.` : sentence(note || 'no reason was given')
}

const columns = (prefix: string): Column<Order>[] => [
  { heading: 'Order', cell: ({ number }) => number },
  { heading: 'Parts', cell: ({ quantity, partNo }) => `${count(quantity)} × ${partNo}` },
  {
    heading: 'Placed',
    kind: 'extra',
    cell: ({ placedAt, placedBy }) =>
      html`<time datetime="${placedAt}">${placedAt.slice(0, 10)}</time> <small>by ${placedBy}</small>`,
  },
  {
    heading: 'Status',
    cell: (order) => html`${badge(order.status, TONES[order.status])} <small>${noteOn(order)}</small>
${order.status === 'failed' && html`<a href="${prefix}/plants?order=${order.number}">Split it yourself</a>`}`,
  },
]

export function ordersView(prefix: string, orders: readonly Order[]): View {
  const open = orders.some(({ status }) => status === 'waiting' || status === 'sent')
  return {
    title: 'Warehouse orders',
    content: html`<p class="soft">What we have ordered from our central warehouse for the manufacturer.</p>
<div class="card">${orders.length > 0 ? table('Orders', columns(prefix), orders) : 'There are none yet.'}</div>
${open && html`<p><a class="button" href="${prefix}/orders">Check again</a></p>`}`,
  }
}
