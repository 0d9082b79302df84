import { randomUUID } from 'node:crypto'
import { LOGGING, ORDER } from '../../../backends/supply-chain/vocabulary.ts'
import { parseXml } from '../../../xml/index.ts'
import { example } from '../calls.ts'
import { eventually } from '../eventually.ts'
import type { Stage } from '../stage.ts'
import type { Step } from '../step.ts'
import { post } from '../wire.ts'

const OUTCOME = ['605001 6 1799.70', '605002 18 26999.82', '605005 0 0.00']

export function supplyChain(): Step[] {
  const userId = randomUUID()

  const send = async ({ publicUrl }: Stage, path: string, file: string) => {
    const request = example(`supply-chain/${file}`)
      .replaceAll('http://127.0.0.1:8080', publicUrl)
      .replace('example-user', userId)
    const { auditId, body } = await post(`${publicUrl}/scm/${path}`, request)
    return { auditId, reply: parseXml(body) }
  }

  return [
    {
      title: 'An order at the open retailer goes to three warehouses in turn, signed',
      verdict: 'accepted',
      async run(stage) {
        const { auditId, reply } = await send(stage, 'retailer', 'submit-order.xml')
        const lines = reply
          .descendants(ORDER, 'Item')
          .map((item) => item.elements().map((field) => field.text()))
        const expected = lines.map((line) => line.slice(0, 3).join(' ')).join() === OUTCOME.join()
        const shown = lines.map(
          ([id, quantity, price, comment]) => `${quantity} of ${id} for ${price}: ${comment}`,
        )
        return { auditId, shown: expected ? shown.join('\n') : undefined }
      },
    },
    {
      title: 'Two warehouses reorder and are called back, signed and encrypted. The log hears of it reliably',
      verdict: 'accepted',
      async run(stage) {
        const found = await eventually(async () => {
          const { auditId, reply } = await send(stage, 'logging', 'get-events.xml')
          const entries = reply
            .descendants(LOGGING, 'LogEntry')
            .map((entry) => entry.elements().map((field) => field.text()))
          const replenished = entries
            .filter(([, , event]) => event === 'UC3-7-2')
            .map(([, service, , text]) => `${service}: ${text}`)
          return replenished.length === 2 ? { auditId, shown: replenished.sort().join('\n') } : undefined
        })
        return found ?? { auditId: '', shown: undefined }
      },
    },
  ]
}
