import { html } from '../../html/index.ts'
import { type Column, count, sentence, table, type View } from '../kit/web/index.ts'
import { PLANTS } from '../warehouse/vocabulary.ts'
import { splitForm } from './order-form.ts'
import type { Order } from './orders.ts'
import type { PlantStock } from './plants-client.ts'

/** With a failed order, it offers to place that again. */
export function plantsView(prefix: string, stock: PlantStock, failed: Order | undefined): View {
  const parts = [...new Set(PLANTS.flatMap((plant) => [...(stock[plant]?.keys() ?? [])]))].sort()
  const columns: Column<string>[] = [
    { heading: 'Part', cell: (part) => part },
    ...PLANTS.map((plant): Column<string> => {
      const levels = stock[plant]
      return {
        heading: `Plant ${plant}`,
        kind: 'number',
        cell: (part) => (levels ? count(levels.get(part) ?? 0) : 'unknown'),
      }
    }),
  ]
  const silent = PLANTS.filter((plant) => !stock[plant]).map(
    (plant) => html`<p class="notice bad" role="alert">Plant ${plant} did not answer.</p>`,
  )
  const again =
    failed &&
    html`<div class="notice bad">
<p>Order ${failed.number}, for ${count(failed.quantity)} × ${failed.partNo}, took nothing from either plant.
${failed.note ? sentence(failed.note) : undefined}</p>
${splitForm(prefix, failed, stock)}</div>`
  return {
    title: 'Stock at the plants',
    content: html`<p class="soft">The central warehouse takes half of an order from each, unless you split it yourself.</p>
${silent}${again}
${parts.length > 0 && html`<div class="card">${table('Stock', columns, parts)}</div>`}`,
  }
}
