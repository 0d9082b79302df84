import { html } from '../../../html/index.ts'
import { badge, count, facts, sentence, table, type View } from '../../kit/web/index.ts'
import type { Filled, Wanted } from './client.ts'
import { amount, anotherOrder, pathFor, step, totalOf, warning } from './frame.ts'
import type { Order } from './sessions.ts'

function outcome(lines: readonly Wanted[], filled: readonly Filled[]) {
  const wanted = (id: string) => lines.find((line) => line.id === id)
  const rows = table<Filled>(
    'Order',
    [
      { heading: 'Product', cell: ({ id }) => html`${wanted(id)?.name} <small>${id}</small>` },
      {
        heading: 'Status',
        cell: ({ quantity, comment }) =>
          html`${quantity > 0 ? badge(`${count(quantity)} shipped`, 'good') : badge('not shipped', 'bad')} <small>${comment}</small>`,
      },
      { heading: 'Ordered', kind: 'number extra', cell: ({ id }) => count(wanted(id)?.quantity ?? 0) },
      { heading: 'Subtotal', kind: 'number', cell: ({ subtotal }) => amount(subtotal) },
    ],
    filled,
  )
  return html`<div class="card">${rows}<p class="total">Total ${totalOf(filled.map(({ subtotal }) => subtotal))}</p></div>`
}

export function statusPage(userId: string, { customer, lines, filled, refused }: Order): View {
  const failure = refused
    ? `The order was refused. ${sentence(refused)}`
    : 'The retailer has not answered. The log shows how far the order got.'
  return step(
    'Order status',
    html`<div class="card">${facts({ Customer: customer.name, 'Customer number': customer.number, 'User id': html`<code>${userId}</code>` })}</div>
${filled ? outcome(lines, filled) : warning(failure)}
<p class="actions"><a class="button" href="${pathFor('track', userId)}">Track the order</a> ${anotherOrder(userId)}</p>`,
  )
}
