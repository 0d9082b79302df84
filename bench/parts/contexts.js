// Calls in conversations, at a gateway with 100,000 live contexts and at one with 100.
import { randomBytes, randomInt, randomUUID } from 'node:crypto'
import { loadConfig } from '../../dist/gateway/config/load.js'
import { loadSecrets } from '../../dist/gateway/secrets.js'
import { ContextTable } from '../../dist/policies/conversation/contexts.js'
import { openStore } from '../../dist/store/index.js'
import { COLUMNS, figures, inTurn, measure, summary } from '../rig/load.js'
import { SHORT } from '../rig/options.js'
import { medianRatio, printRatios, printTable } from '../rig/report.js'
import { onStage } from '../rig/stage.js'

const SIZES = [100, SHORT ? 2000 : 100_000]
const [WARM_ROUNDS, ROUNDS, CALLS] = SHORT ? [0, 1, 200] : [5, 9, 800]
const AT_ONCE = 16
const WRITTEN_TOGETHER = 500
const PORT = 'conversation'

/** One context comes from a handshake. The rest are stored as its copies, with identifiers and keys of their own. */
async function fill({ callers }, gateway, size) {
  const first = await callers[PORT].handshake(gateway.urls[PORT])
  const { dataDirectory: directory, secretsDirectory, ports } = loadConfig(gateway.config)
  const { party, contextLimits } = ports.find(({ name }) => name === PORT)
  const store = await openStore('sqlite', { directory, secret: loadSecrets(secretsDirectory).store })
  try {
    const table = new ContextTable(PORT, store, party, contextLimits)
    const { record } = await table.get(first)
    const contexts = [first]
    async function add() {
      const identifier = `urn:uuid:${randomUUID()}`
      const secret = randomBytes(first.secret.length)
      const owner = `caller-${Math.floor(contexts.length / contextLimits.maxContextsPerCaller)}`
      contexts.push({ ...first, identifier, secret })
      const keys = [{ ...record.keys[0], secret: secret.toString('base64') }]
      await table.replace({ record: { ...record, identifier, keys }, version: 0, owner })
    }
    while (contexts.length < size)
      await Promise.all(Array.from({ length: Math.min(WRITTEN_TOGETHER, size - contexts.length) }, add))
    const stored = await store.count(`context:${PORT}`)
    if (stored !== size) throw new Error(`the store has ${stored} contexts, and not ${size}`)
    return contexts
  } finally {
    await store.close()
  }
}

export async function run() {
  const subjects = []
  await onStage(async (stage) => {
    for (const size of SIZES) {
      const gateway = await stage.gateway({ name: String(size) })
      subjects.push({ ...gateway, contexts: await fill(stage, gateway, size), batches: [] })
    }
    for (let round = 0; round < WARM_ROUNDS + ROUNDS; round++) {
      for (const subject of inTurn(subjects, round)) {
        const { urls, contexts, batches } = subject
        const context = () => contexts[randomInt(contexts.length)]
        const calls = stage.callers[PORT].make(2e3, CALLS, { to: urls[PORT], context })
        const batch = await measure(stage, subject, PORT, calls, AT_ONCE)
        if (round >= WARM_ROUNDS) batches.push(batch)
      }
    }
  })

  printTable(
    [`Live contexts, ${ROUNDS} rounds`, ...COLUMNS],
    subjects.map(({ name, batches }) => [name, ...summary(batches)]),
  )
  const [few, many] = subjects
  const ratio = (name) => medianRatio(figures(many.batches, name), figures(few.batches, name))
  printRatios([
    { name: `CPU, ${many.name} against ${few.name}`, found: ratio('cpu'), most: 1.1 },
    { name: `Throughput, ${many.name} against ${few.name}`, found: ratio('rate') },
  ])
}
