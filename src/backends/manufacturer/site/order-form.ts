// The form for a new order: how it looks, and how it is read.
import { html } from '../../../html/index.ts'
import { xmlSafe } from '../../../xml/index.ts'
import { formatMoney } from '../../kit/index.ts'
import { type Column, partName, table, type View, type Visit } from '../../kit/web/index.ts'
import type { OfferedPart } from '../catalogue.ts'
import { MAX_QUANTITY, MAX_REFERENCE } from '../vocabulary.ts'
import type { NewOrder } from './orders-client.ts'

const fieldOf = ({ partNo }: OfferedPart) => `quantity-${partNo}`

/** With a `problem`, it shows again what was typed. */
export function orderForm(
  { prefix, fields }: Visit,
  offered: readonly OfferedPart[],
  problem?: string,
): View {
  const typed = (name: string) => (problem && fields.get(name)) || ''
  const columns: Column<OfferedPart>[] = [
    { heading: 'Part', cell: partName },
    { heading: 'Price', kind: 'number', cell: ({ price }) => formatMoney(price) },
    {
      heading: 'Quantity',
      kind: 'number',
      cell: (
        part,
      ) => html`<input type="number" name="${fieldOf(part)}" value="${typed(fieldOf(part))}" min="0"
max="${MAX_QUANTITY}" aria-label="Quantity of ${part.description}">`,
    },
  ]
  return {
    status: problem ? 422 : 200,
    title: 'New order',
    content: html`${problem && html`<p class="notice bad" role="alert">${problem}</p>`}
<form class="card" method="post" action="${prefix}/new">${table('Parts', columns, offered)}
<label for="reference">Your reference <span class="soft">(optional)</span></label>
<input id="reference" name="reference" value="${typed('reference')}" maxlength="${MAX_REFERENCE}">
<button>Place the order</button></form>`,
  }
}

export function readOrderForm(
  fields: URLSearchParams,
  offered: readonly OfferedPart[],
): NewOrder | { problem: string } {
  const lines = []
  for (const part of offered) {
    const quantity = Number(fields.get(fieldOf(part)))
    if (!Number.isInteger(quantity) || quantity < 0 || quantity > MAX_QUANTITY) {
      return {
        problem: `${part.description}: the quantity must be a whole number from 0 to ${MAX_QUANTITY}.`,
      }
    }
    if (quantity > 0) lines.push({ partNo: part.partNo, quantity })
  }
  if (lines.length === 0) return { problem: 'Give a quantity for at least one part.' }
  const reference = xmlSafe(fields.get('reference') ?? '').trim()
  if (reference.length > MAX_REFERENCE)
    return { problem: `The reference may have ${MAX_REFERENCE} characters at most.` }
  return { reference, lines }
}
