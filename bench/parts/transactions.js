// Measures atomic transactions a second and the durable writes of each, beside the same calls with no transaction.
import { SHORT } from '../rig/options.js'
import { order } from '../rig/order.js'
import { medianRatio, printRatios, printSamples } from '../rig/report.js'
import { PARTICIPANTS, startTransactionRig } from '../rig/transaction-rig.js'
import { until } from '../rig/until.js'

const [WARM_ROUNDS, ROUNDS, BATCH] = SHORT ? [0, 1, 32] : [3, 7, 256]
const AT_ONCE = 32

const CASES = {
  plain: { title: `no transaction, ${AT_ONCE} at once`, kind: 'plain', count: BATCH, atOnce: AT_ONCE },
  together: { title: `transactions, ${AT_ONCE} at once`, kind: 'atomic', count: BATCH, atOnce: AT_ONCE },
  alone: { title: 'transactions, one at a time', kind: 'atomic', count: BATCH / 4, atOnce: 1 },
}

async function measure(rig, { kind, count, atOnce }) {
  const body = order(2e3)
  const spent = () => Promise.all([rig.seller.spent(), rig.office.spent()])
  const [before, committed] = [await spent(), rig.calls.commit]
  const began = performance.now()
  let left = count
  const caller = async () => {
    while (left-- > 0) await rig.buy(kind, body)
  }
  await Promise.all(Array.from({ length: atOnce }, caller))
  const ended = ([seller, office]) => seller.ended + office.ended
  const all = ended(before) + (kind === 'atomic' ? count * (1 + PARTICIPANTS.length) : 0)
  await until('every party to have stored the end', async () => ended(await spent()) >= all)
  const seconds = (performance.now() - began) / 1000
  const after = await spent()
  if (
    rig.calls.rollback > 0 ||
    (kind === 'atomic' && rig.calls.commit - committed < count * PARTICIPANTS.length)
  )
    throw new Error(`not every transaction committed everywhere: ${JSON.stringify(rig.calls)}`)

  const each = (figure, side) => (after[side][figure] - before[side][figure]) / count
  const both = (figure) => each(figure, 0) + each(figure, 1)
  return {
    rate: count / seconds,
    cpu: both('cpu'),
    writes: both('writes'),
    coordinator: each('writes', 0),
    participant: each('writes', 1) / PARTICIPANTS.length,
    commits: both('commits'),
  }
}

export async function run() {
  const rig = await startTransactionRig()
  const rounds = []
  try {
    for (let round = 0; round < WARM_ROUNDS + ROUNDS; round++) {
      const figures = {}
      for (const [name, one] of Object.entries(CASES)) figures[name] = await measure(rig, one)
      rounds.push(figures)
    }
  } finally {
    await rig.close()
  }

  const samples = (name, figure) => rounds.slice(WARM_ROUNDS).map((round) => round[name][figure])
  const rows = (figure) => Object.entries(CASES).map(([name, { title }]) => [title, samples(name, figure)])
  printSamples(`Purchases, ${ROUNDS} round${ROUNDS > 1 ? 's' : ''}`, 'a second', rows('rate'), 0)
  printSamples('CPU for each, in both gateways', 'ms', rows('cpu'), 2)
  const shares = [
    ['  at the coordinator', samples('alone', 'coordinator')],
    ['  at each participant', samples('alone', 'participant')],
  ]
  printSamples('Durable writes', 'for each', [...rows('writes'), ...shares], 1)
  printSamples('Synced commits', 'for each', rows('commits'), 1)
  const found = medianRatio(samples('together', 'rate'), samples('plain', 'rate'))
  printRatios([{ name: 'throughput, transactions against none', found }])
}
