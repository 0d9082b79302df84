// The forms that order one part from the warehouse: how they look, and how they are read.
import { randomUUID } from 'node:crypto'
import { type Html, html } from '../../html/index.ts'
import { xmlSafe } from '../../xml/index.ts'
import { MAX_IDENTIFIER, MAX_QUANTITY, PLANTS } from '../warehouse/vocabulary.ts'
import type { StockedPart } from './inventory-client.ts'
import type { WantedOrder } from './orders.ts'
import type { PlantStock } from './plants-client.ts'

const KEY = /^[\da-f-]{36}$/

/** It suggests the quantity that brings the part up to its threshold. */
export function orderForm(prefix: string, { partNo, description, level, threshold }: StockedPart): Html {
  const key = randomUUID()
  return html`<form class="inline" method="post" action="${prefix}/orders">
<input type="hidden" name="key" value="${key}"><input type="hidden" name="part" value="${partNo}">
<label for="${key}">Quantity of ${description}</label>
<input type="number" id="${key}" name="quantity" value="${threshold - level}" min="1" max="${MAX_QUANTITY}" required>
<button>Order from the warehouse</button></form>`
}

/** It suggests the most even split that the plants' stock allows. */
export function splitForm(prefix: string, { partNo, quantity }: WantedOrder, stock: PlantStock): Html {
  const key = randomUUID()
  const [inFirst = 0, inSecond = 0] = PLANTS.map((plant) => stock[plant]?.get(partNo))
  const first = Math.min(inFirst, Math.max(Math.ceil(quantity / 2), quantity - inSecond))
  const suggested = { 1: first, 2: Math.min(inSecond, quantity - first) }
  const inputs = PLANTS.map(
    (plant) => html`<span class="inline"><label for="plant${plant}">From plant ${plant}</label>
<input type="number" id="plant${plant}" name="plant${plant}" value="${suggested[plant]}" min="0" max="${MAX_QUANTITY}" required></span>`,
  )
  return html`<form class="inline" method="post" action="${prefix}/orders">
<input type="hidden" name="key" value="${key}"><input type="hidden" name="part" value="${partNo}">
${inputs}<button>Order with this split</button></form>`
}

export function readOrderForm(
  fields: URLSearchParams,
): Pick<WantedOrder, 'key' | 'partNo' | 'quantity' | 'fromFirst'> | { problem: string } {
  const key = fields.get('key') ?? ''
  const partNo = xmlSafe(fields.get('part') ?? '').trim()
  const split = PLANTS.some((plant) => fields.has(`plant${plant}`))
  const [first = 0, second = 0] = PLANTS.map((plant) =>
    Number(fields.get(`plant${plant}`)?.trim() || Number.NaN),
  )
  const quantity = split ? first + second : Number(fields.get('quantity'))
  if (!KEY.test(key) || partNo === '' || partNo.length > MAX_IDENTIFIER)
    return { problem: 'The form is not complete. Open the inventory again, and order from there.' }
  if (split && ![first, second].every((share) => Number.isInteger(share) && share >= 0))
    return { problem: "Each plant's share must be a whole number, 0 or more." }
  if (!Number.isInteger(quantity) || quantity < 1 || quantity > MAX_QUANTITY)
    return { problem: `The quantity must be a whole number from 1 to ${MAX_QUANTITY}.` }
  return { key, partNo, quantity, fromFirst: split ? first : null }
}
