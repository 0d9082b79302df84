import { html } from '../../html/index.ts'
import { badge, type Column, count, partName, table, type View } from '../kit/web/index.ts'
import type { StockedPart } from './inventory-client.ts'
import { orderForm } from './order-form.ts'

const COLUMNS: readonly Column<StockedPart>[] = [
  { heading: 'Part', cell: partName },
  { heading: 'Level', kind: 'number', cell: ({ level }) => count(level) },
  { heading: 'Threshold', kind: 'number', cell: ({ threshold }) => count(threshold) },
  {
    heading: 'Stock',
    kind: 'number',
    cell: ({ low }) => (low ? badge('Low', 'bad') : badge('Fine', 'good')),
  },
]

export function inventoryView(prefix: string, stock: readonly StockedPart[]): View {
  const warnings = stock
    .filter(({ low }) => low)
    .map(
      (part) => html`<div class="notice bad">
<p>${part.description} (${part.partNo}) is ${count(part.threshold - part.level)} below its threshold.</p>
${orderForm(prefix, part)}</div>`,
    )
  return {
    title: 'Inventory',
    content: html`<p class="soft">The manufacturer's stock of the parts that we supply.</p>
${warnings.length > 0 ? warnings : html`<p class="notice good">No part is below its threshold.</p>`}
<div class="card">${table('Inventory', COLUMNS, stock)}</div>`,
  }
}
