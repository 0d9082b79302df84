// The latency of 2 KB calls at a fixed rate, beside a stream of 1 MB ones.
import { setTimeout as sleep } from 'node:timers/promises'
import { Agent } from 'undici'
import { post } from '../rig/caller.js'
import { figures, inTurn, send } from '../rig/load.js'
import { SHORT, WORKERS, wantsCxf } from '../rig/options.js'
import { median, percentile, printRatios, printTable, rangeOf } from '../rig/report.js'
import { onStage, streaming } from '../rig/stage.js'

const RATE = 100
const CALLERS = 16
const [WARM_BATCHES, WARM_CALLS] = SHORT ? [1, 200] : [10, 1000]
/** A round ends when its calls of either size are used up. */
const [ROUNDS, SMALL, LARGE] = SHORT ? [1, 100, 8] : [4, 400, 32]

/** Each call leaves when it is due, whatever has become of those before it, and its latency counts from then. */
async function sendAtRate(url, calls, goOn) {
  const agents = Array.from({ length: CALLERS }, () => new Agent())
  const began = performance.now()
  const flights = []
  for (const [at, call] of calls.entries()) {
    const due = began + (at * 1000) / RATE
    while (performance.now() < due) await sleep(due - performance.now())
    if (!goOn()) break
    const landed = (reply) => ({ reply, latency: performance.now() - due })
    flights.push(post(url, call, agents[at % CALLERS]).then(landed, (error) => ({ error })))
  }
  return async function landing() {
    const all = await Promise.all(flights)
    await Promise.all(agents.map((agent) => agent.destroy()))
    const failed = all.find(({ error }) => error)
    if (failed) throw failed.error
    return { replies: figures(all, 'reply'), latencies: figures(all, 'latency') }
  }
}

async function round(caller, url, small, large) {
  let running = true
  const goOn = () => running
  const end = () => {
    running = false
  }
  const began = performance.now()
  const [stream, landing] = await Promise.all([
    send(url, large, 1, goOn).finally(end),
    sendAtRate(url, small, goOn).finally(end),
  ])
  const largeRate = (1000 * stream.replies.length) / (performance.now() - began)
  const { replies, latencies } = await landing()
  await caller.check(large, stream.replies)
  await caller.check(small, replies)
  return { latencies, largeRate }
}

export async function run() {
  const withCxf = wantsCxf()
  const workers = WORKERS ?? 2
  const subjects = []
  await onStage(
    async (stage) => {
      const caller = stage.callers.message
      subjects.push({
        ...(await stage.gateway({ workers })),
        name: `gateway, workers: ${workers}`,
        rounds: [],
      })
      if (withCxf) subjects.push({ ...streaming(await stage.cxf(['streaming'])), rounds: [] })
      for (let batch = 0; batch < WARM_BATCHES; batch++) {
        for (const calls of [caller.make(2e3, WARM_CALLS), caller.make(1e6, 2)])
          for (const { urls } of subjects)
            await caller.check(calls, (await send(urls.message, calls, CALLERS)).replies)
      }
      for (let count = 0; count < ROUNDS; count++) {
        const [small, large] = [caller.make(2e3, SMALL), caller.make(1e6, LARGE)]
        for (const { urls, rounds } of inTurn(subjects, count))
          rounds.push(await round(caller, urls.message, small, large))
      }
    },
    { withCxf },
  )

  const latencies = subjects.map(({ rounds }) => figures(rounds, 'latencies').flat())
  printTable(
    [`2 KB, ${RATE} a second`, 'Calls', 'p50, ms', 'p99, ms', "Range of rounds' p99", '1 MB calls a second'],
    subjects.map(({ name, rounds }, at) => [
      name,
      String(latencies[at].length),
      ...[0.5, 0.99].map((share) => percentile(latencies[at], share).toFixed(1)),
      rangeOf(
        rounds.map((one) => percentile(one.latencies, 0.99)),
        1,
      ),
      median(figures(rounds, 'largeRate')).toFixed(1),
    ]),
  )
  const [ours, theirs] = latencies.map((values) => percentile(values, 0.99))
  if (withCxf) printRatios([{ name: "p99 against CXF's", found: ours / theirs, most: 1 }])
}
