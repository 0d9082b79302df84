import { Browser } from '../browser.ts'
import { eventually } from '../eventually.ts'
import type { Step } from '../step.ts'
import { atPage, signIn } from './federation.ts'
import { answered, flanges, newest, order, restock } from './ordering.ts'

/** An order, and not one of the messages that set up its conversation and sequence. */
export const isOrder = (body: string) => /Action[^>]*>[^<]*\/placeOrderRequest</.test(body)

export function reliability(): Step[] {
  const sam = new Browser()
  let earlierOrders = 0
  let lost = 0

  return [
    {
      title: "The supplier's employee orders 50 of the low part, and the wire loses the message",
      verdict: 'accepted',
      subject: 'sam',
      async run(stage) {
        restock(stage)
        earlierOrders = stage.warehouseOrders().length
        stage.warehouseWire.copies = (body) => {
          if (!isOrder(body)) return 1
          lost++
          return 0
        }
        await signIn(sam, `${stage.publicUrl}/supplier/`, 'sam')
        await order(sam, stage, 50)
        await eventually(() => lost > 0)
        const onItsWay =
          lost > 0 && newest(sam)[0] === 'sent' && stage.warehouseOrders().length === earlierOrders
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
        const answer = await answered(sam, stage)
        const once = await eventually(
          () => stage.warehouseOrders().length === earlierOrders + 1 && flanges(stage) === '375 and 35',
        )
        return atPage(
          sam,
          once && answer?.status === 'confirmed' && `the page says "confirmed": ${answer.note}`,
        )
      },
    },
  ]
}
