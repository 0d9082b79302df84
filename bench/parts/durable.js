// Measures one-way throughput at a service port with reliable messaging, beside the same port without.

import { startRig } from '../rig/one-way.js'
import { SHORT } from '../rig/options.js'
import { order } from '../rig/order.js'
import { medianRatio, printRatios, printSamples } from '../rig/report.js'
import { until } from '../rig/until.js'

const WARM_ROUNDS = SHORT ? 0 : 4
const ROUNDS = SHORT ? 1 : 7
const SEQUENCES = 32
/** The relay holds a whole batch, so it is what the sources' windows let out unacknowledged. */
const WINDOW = 8
const BATCH = SEQUENCES * WINDOW

const PORTS = {
  plain: { policies: ['DSig', 'Encrypt'] },
  reliable: { policies: ['DSig', 'Encrypt', 'ReliableMsg'], reliability: { window: WINDOW } },
}

async function measure(rig, port) {
  const { backend, relay } = rig
  const body = order(2e3)
  const all = backend.received + BATCH
  const measuring = relay.batch(BATCH, SEQUENCES, async (run) => {
    const cpuBefore = await rig.cpu()
    const began = performance.now()
    await run()
    await until('the backend to have the batch', () => backend.received >= all)
    const seconds = (performance.now() - began) / 1000
    return { rate: BATCH / seconds, cpu: ((await rig.cpu()) - cpuBefore) / BATCH }
  })
  await Promise.all(Array.from({ length: BATCH }, (_, number) => rig.call(port, body, number)))
  return measuring
}

export async function run() {
  const rig = await startRig(PORTS, SEQUENCES)
  const rounds = []
  try {
    for (let round = 0; round < WARM_ROUNDS + ROUNDS; round++)
      rounds.push({ plain: await measure(rig, 'plain'), reliable: await measure(rig, 'reliable') })
    const { length } = await rig.sequences('reliable')
    if (length !== SEQUENCES || rig.backend.received !== 2 * BATCH * rounds.length)
      throw new Error(`${rig.backend.received} messages arrived, and there were ${length} sequences`)
  } finally {
    await rig.close()
  }

  const samples = (port, figure) => rounds.slice(WARM_ROUNDS).map((round) => round[port][figure])
  const rows = (figure) => [
    ['DSig + Encrypt, 2 KB', samples('plain', figure)],
    [`with ReliableMsg, ${SEQUENCES} sequences`, samples('reliable', figure)],
  ]
  printSamples(`One-way messages, ${ROUNDS} rounds`, 'a second', rows('rate'), 0)
  printSamples('CPU for each message', 'ms', rows('cpu'), 2)
  const found = medianRatio(samples('reliable', 'rate'), samples('plain', 'rate'))
  printRatios([{ name: 'throughput, reliable against plain', found, least: 0.5 }])
}
