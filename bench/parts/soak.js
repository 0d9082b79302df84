// The gateway's resident memory over ten minutes of steady calls.
import { setTimeout as sleep } from 'node:timers/promises'
import { send } from '../rig/load.js'
import { SHORT, WORKERS } from '../rig/options.js'
import { processTree } from '../rig/proc.js'
import { median, printRatios, printSamples } from '../rig/report.js'
import { onStage } from '../rig/stage.js'

const SPANS = 5
const SPAN_SECONDS = SHORT ? 1 : 120
const AT_ONCE = 8
const EACH_SECOND = [
  { port: 'message', bytes: 2e3, count: 50 },
  { port: 'conversation', bytes: 2e3, count: 50 },
  { port: 'message', bytes: 1e5, count: 1 },
]

export async function run() {
  const spans = []
  await onStage(async ({ callers, gateway }) => {
    const { child, urls } = await gateway({ workers: WORKERS })
    const context = await callers.conversation.handshake(urls.conversation)
    const tree = processTree(child.pid)
    const [began, cpuBefore] = [performance.now(), tree.cpu()]
    const elapsed = () => performance.now() - began
    let made = 0
    while (spans.length < SPANS) {
      const from = spans.length * SPAN_SECONDS
      const samples = []
      do {
        for (const { port, bytes, count } of EACH_SECOND) {
          const calls = callers[port].make(
            bytes,
            count,
            port === 'conversation' ? { to: urls[port], context: () => context } : {},
          )
          await callers[port].check(calls, (await send(urls[port], calls, AT_ONCE)).replies)
          made += count
        }
        samples.push(tree.resident())
        await sleep(1001 - (elapsed() % 1000))
      } while (elapsed() < (from + SPAN_SECONDS) * 1000)
      spans.push([`${from} to ${from + SPAN_SECONDS} s`, samples])
    }
    const cores = (tree.cpu() - cpuBefore) / elapsed()
    console.log(`\n${made} calls in ${(elapsed() / 1000).toFixed(0)} s, on ${cores.toFixed(2)} of a core`)
  })

  printSamples('Resident memory', 'MB', spans, 0)
  const [, second, ...later] = spans.map(([, samples]) => median(samples))
  printRatios([
    { name: 'Highest later span against the second', found: Math.max(...later) / second, most: 1.05 },
  ])
}
