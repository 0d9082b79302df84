// Runs the cases, and tells run.js of each finding and of the counts so far.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { parentPort, workerData } from 'node:worker_threads'
import { corpusIn } from './corpus.js'
import { documentCases } from './documents.js'
import { messageCases } from './messages.js'
import { randomFor } from './random.js'

const SHARES = { request: 72, mime: 16, policy: 7, wsdl: 2.5, reply: 2, plain: 0.5 }

const { folder, seed, from, cases, kinds, current } = workerData
const makers = { ...(await messageCases(folder, await corpusIn(folder))), ...documentCases(folder) }
const table = Object.entries(SHARES).map(([kind, share]) => [share, kind])
const counts = {}
// A stack trace costs as much as the rest of a refusal. A replay has them.
if (cases > 1) Error.stackTraceLimit = 0

for (let number = from; number < from + cases; number++) {
  Atomics.store(current, 0, number)
  const random = randomFor(seed, number)
  const kind = random.weighted(table)
  if (kinds && !kinds.includes(kind)) continue
  const { run, ...input } = makers[kind](random)
  if (cases === 1) parentPort.postMessage({ input: { kind, ...input } })
  let outcome = 'FINDING'
  try {
    outcome = await run()
  } catch (error) {
    parentPort.postMessage({ finding: { number, kind, target: input.target, problem: error.stack } })
  }
  counts[kind] ??= {}
  counts[kind][outcome] = (counts[kind][outcome] ?? 0) + 1
  if (number % 256 === 0) await nextTurn()
  if (number % 1000 === 999) parentPort.postMessage({ counts, passed: number + 1 })
}
parentPort.postMessage({ counts, done: true })
