import { setTimeout as sleep } from 'node:timers/promises'
import { Browser } from '../browser.ts'
import type { Stage } from '../stage.ts'
import type { Step } from '../step.ts'
import { atPage, signIn } from './federation.ts'

const PATIENCE_MS = 30_000
const POLL_MS = 100

/** An order, and not one of the messages that set up its conversation and sequence. */
export const isOrder = (body: string) => /Action[^>]*>[^<]*\/placeOrderRequest</.test(body)

/** Gives the first value that `look` finds, or nothing if none comes in time. */
async function eventually<T>(look: () => T | false | undefined | Promise<T | undefined>) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(POLL_MS)) {
    const found = await look()
    if (found) return found
  }
  return undefined
}

export function reliability(): Step[] {
  const sam = new Browser()
  let earlierOrders = 0
  let lost = 0

  const order = async ({ publicUrl }: Stage, quantity: number) => {
    await sam.open(`${publicUrl}/supplier/`)
    await sam.submit('72519-GFa', { quantity: String(quantity) })
  }
  /** The status and the note of the first row on the page. */
  const newest = () => / by sam (\w+) (.*?\.)(?: |$)/.exec(sam.text)?.slice(1) ?? []
  const answered = ({ publicUrl }: Stage) =>
    eventually(async () => {
      await sam.open(`${publicUrl}/supplier/orders`)
      const [status, note] = newest()
      return status === 'confirmed' || status === 'failed' ? { status, note } : undefined
    })

  return [
    {
      title: "The supplier's employee orders 50 of the low part, and the wire loses the message",
      verdict: 'accepted',
      subject: 'sam',
      async run(stage) {
        earlierOrders = stage.warehouseOrders().length
        stage.warehouseWire.copies = (body) => {
          if (!isOrder(body)) return 1
          lost++
          return 0
        }
        await signIn(sam, `${stage.publicUrl}/supplier/`, 'sam')
        await order(stage, 50)
        await eventually(() => lost > 0)
        const onItsWay =
          lost > 0 && newest()[0] === 'sent' && stage.warehouseOrders().length === earlierOrders
        return atPage(sam, onItsWay && 'the page says "sent"; the warehouse has not had it')
      },
    },
    {
      title: 'The gateway sends it again, and now the wire delivers it twice',
      verdict: 'accepted',
      async run(stage) {
        const wire = stage.warehouseWire
        const copies = () => wire.seen.filter(({ body }) => isOrder(body))
        const arrived = () => stage.warehouseOrders().slice(earlierOrders)
        wire.copies = (body) => (isOrder(body) ? 2 : 1)
        await eventually(() => copies().length >= 2 && arrived().length > 0)
        wire.copies = () => 1
        const [first, repeat] = copies()
        const once = repeat && !first?.body.includes('72519-GFa') && arrived().length === 1
        return {
          auditId: repeat?.auditId ?? '',
          shown: once
            ? `${lost} lost and ${copies().length} delivered, all as ciphertext; the warehouse took it once`
            : undefined,
        }
      },
    },
    {
      title: "The confirmation arrives later, at the order's ReplyTo",
      verdict: 'accepted',
      subject: 'sam',
      async run(stage) {
        const answer = await answered(stage)
        const once = stage.warehouseOrders().length === earlierOrders + 1
        return atPage(
          sam,
          once && answer?.status === 'confirmed' && `the page says "confirmed": ${answer.note}`,
        )
      },
    },
    {
      title: "An order beyond the warehouse's stock gets its fault the same way",
      verdict: 'accepted',
      subject: 'sam',
      async run(stage) {
        await order(stage, 90000)
        const answer = await answered(stage)
        return atPage(sam, answer?.status === 'failed' && `the page says "failed": ${answer.note}`)
      },
    },
  ]
}
