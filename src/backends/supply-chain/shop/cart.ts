import { html } from '../../../html/index.ts'
import { xmlSafe } from '../../../xml/index.ts'
import { table, type View } from '../../kit/web/index.ts'
import { CUSTOMER_NUMBER, MAX_QUANTITY } from '../vocabulary.ts'
import type { Item } from './client.ts'
import { amount, anotherOrder, pathFor, step, warning } from './frame.ts'
import type { Order } from './sessions.ts'

const SAMPLE_CUSTOMER = { number: 'A12345-9876543-xyz', name: 'Robin Fairweather' }
const MAX_NAME = 100

/** The order in a form, or what is wrong with it. */
export function orderIn(fields: URLSearchParams, catalog: readonly Item[]): Order | string {
  const typed = (name: string) => fields.get(name)?.trim() ?? ''
  const wrong = catalog.find(({ id }) => !/^\d*$/.test(typed(id)) || Number(typed(id)) > MAX_QUANTITY)
  if (wrong) return `The quantity of ${wrong.name} must be a whole number from 0 to ${MAX_QUANTITY}.`
  const lines = catalog
    .map((item) => ({ ...item, quantity: Number(typed(item.id)) }))
    .filter(({ quantity }) => quantity > 0)
  if (lines.length === 0) return 'Give a quantity for at least one product.'
  const customer = { number: typed('number'), name: xmlSafe(typed('name')) }
  if (!CUSTOMER_NUMBER.test(customer.number)) return `A customer number looks like ${SAMPLE_CUSTOMER.number}.`
  if (customer.name === '' || customer.name.length > MAX_NAME)
    return `Give a name of at most ${MAX_NAME} characters.`
  return { customer, lines }
}

export function cartPage(
  userId: string,
  catalog: readonly Item[],
  fields: URLSearchParams,
  problem?: string,
): View {
  const products = table<Item>(
    'Catalog',
    [
      {
        heading: 'Product',
        cell: ({ id, name, description }) =>
          html`<label for="q${id}">${name} <small>${id} · ${description}</small></label>`,
      },
      { heading: 'Price', kind: 'number', cell: ({ price }) => amount(price) },
      {
        heading: 'Quantity',
        kind: 'number',
        cell: ({ id }) =>
          html`<input id="q${id}" name="${id}" type="number" min="0" max="${MAX_QUANTITY}" placeholder="0" value="${fields.get(id) ?? ''}">`,
      },
    ],
    catalog,
  )
  return step(
    'Cart',
    html`${warning(problem)}<p class="soft">To set the whole chain in motion, try 6 of 605001, 18 of 605002 and 11 of 605005.</p>
<form method="post" action="cart"><input type="hidden" name="id" value="${userId}">
<div class="card">${products}</div>
<div class="card customer">
<label>Name <input name="name" required maxlength="${MAX_NAME}" value="${fields.get('name') ?? SAMPLE_CUSTOMER.name}"></label>
<label>Customer number <input name="number" required value="${fields.get('number') ?? SAMPLE_CUSTOMER.number}"></label></div>
<p class="actions"><button>Place the order</button></p></form>`,
    problem ? 400 : 200,
  )
}

export function alreadyOrdered(userId: string): View {
  return step(
    'Cart',
    html`${warning('This user id has had its order. Another order needs a new configuration.')}
<p class="actions"><a class="button" href="${pathFor('status', userId)}">See the order</a> ${anotherOrder(userId)}</p>`,
    409,
  )
}
