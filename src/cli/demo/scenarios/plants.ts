import { Browser } from '../browser.ts'
import { eventually } from '../eventually.ts'
import type { Stage } from '../stage.ts'
import type { Step } from '../step.ts'
import { atPage, signIn } from './federation.ts'
import { answered, flanges, order, restock } from './ordering.ts'

export function plants(): Step[] {
  const sam = new Browser()

  const outcome = async (stage: Stage, status: string, left: string) => {
    const answer = await answered(sam, stage)
    const expected = answer?.status === status && (await eventually(() => flanges(stage) === left))
    return atPage(sam, expected && `the page says "${status}": ${answer.note}\nthe plants have ${left}`)
  }
  const step = (title: string, run: Step['run']): Step => ({
    title,
    verdict: 'accepted',
    subject: 'sam',
    run,
  })

  return [
    step('The plants have 400 and 60 gearbox flanges. An order of 50 takes 25 from each', async (stage) => {
      restock(stage)
      await signIn(sam, `${stage.publicUrl}/supplier/`, 'sam')
      await order(sam, stage, 50)
      return outcome(stage, 'confirmed', '375 and 35')
    }),
    step(
      'For an order of 100 the second is short: neither supplies, and the error arrives at ReplyTo',
      async (stage) => {
        await order(sam, stage, 100)
        return outcome(stage, 'failed', '375 and 35')
      },
    ),
    step("The employee looks at each plant's stock", async () => {
      await sam.follow('Split it yourself')
      return atPage(sam, sam.text.includes('72519-GFa 375 35') && 'the page shows 375 and 35')
    }),
    step('The same order with a split of 80 and 20 succeeds', async (stage) => {
      await sam.submit('Order with this split', { plant1: '80', plant2: '20' })
      return outcome(stage, 'confirmed', '295 and 15')
    }),
  ]
}
