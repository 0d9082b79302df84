// Measures the gateway's memory while its backend is down and its backlog grows tenfold.

import { startRig } from '../rig/one-way.js'
import { SHORT } from '../rig/options.js'
import { orderOf } from '../rig/order.js'
import { printRatios, printRow } from '../rig/report.js'
import { until } from '../rig/until.js'

const SEQUENCES = 32
const N = SHORT ? 32 : 250
const BYTES = 2e4

const PORTS = {
  reliable: { policies: ['DSig', 'Encrypt', 'ReliableMsg'], reliability: { retryAtMost: '2s', window: 2 } },
}

const megabytes = (bytes) => (bytes / 1e6).toFixed(1)

export async function run() {
  const rig = await startRig(PORTS, SEQUENCES)
  const { backend, relay } = rig
  // Text is as large to hold as markup, and quicker to send.
  const body = orderOf('x'.repeat(BYTES))
  let sent = 0

  async function send(count) {
    const total = sent + count
    const caller = async () => {
      while (sent < total) await rig.call('reliable', body, sent++)
    }
    await Promise.all(Array.from({ length: SEQUENCES }, caller))
    await until('the acknowledgements', () => relay.passed() >= total)
  }
  const drain = () => until('the backlog to drain', () => backend.received >= sent)

  async function memoryAt(backlog) {
    await send(backlog - (sent - backend.received))
    const stored = (await rig.sequences('reliable')).reduce((sum, one) => sum + one.backlog, 0)
    if (stored !== backlog) throw new Error(`the store has ${stored} messages, and not ${backlog}`)
    const { heapUsed, external, rss } = await rig.memory()
    return { backlog, live: heapUsed + external, rss }
  }

  const samples = []
  try {
    await send(N)
    await drain()
    backend.down = true
    samples.push(await memoryAt(N), await memoryAt(10 * N))
    backend.down = false
    await drain()
  } finally {
    await rig.close()
  }

  console.log()
  printRow('Memory with the backend down', 'live MB', 'resident MB')
  for (const { backlog, live, rss } of samples)
    printRow(`${backlog} waiting, ${megabytes(backlog * BYTES)} MB`, megabytes(live), megabytes(rss))
  const [few, many] = samples
  printRatios([
    { name: 'live memory, 10 N against N', found: many.live / few.live, most: 1.1 },
    { name: 'resident memory, 10 N against N', found: many.rss / few.rss, most: 1.25 },
  ])
}
