// The form that orders one part from the warehouse: how it looks, and how it is read.
import { randomUUID } from 'node:crypto'
import { type Html, html } from '../../html/index.ts'
import { xmlSafe } from '../../xml/index.ts'
import { MAX_IDENTIFIER, MAX_QUANTITY } from '../warehouse/vocabulary.ts'
import type { StockedPart } from './inventory-client.ts'
import type { WantedOrder } from './orders.ts'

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

export function readOrderForm(
  fields: URLSearchParams,
): Pick<WantedOrder, 'key' | 'partNo' | 'quantity'> | { problem: string } {
  const key = fields.get('key') ?? ''
  const partNo = xmlSafe(fields.get('part') ?? '').trim()
  const quantity = Number(fields.get('quantity'))
  if (!KEY.test(key) || partNo === '' || partNo.length > MAX_IDENTIFIER)
    return { problem: 'The form is not complete. Open the inventory again, and order from there.' }
  if (!Number.isInteger(quantity) || quantity < 1 || quantity > MAX_QUANTITY)
    return { problem: `The quantity must be a whole number from 1 to ${MAX_QUANTITY}.` }
  return { key, partNo, quantity }
}
