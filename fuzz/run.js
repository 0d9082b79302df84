// `npm run fuzz`; docs/fuzzing.md has the method. The cases run on a thread with a 512 MB heap, which this one watches.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { Command, InvalidArgumentError, Option } from 'commander'

/** One case may take this much CPU time, or wait this long. */
const HANG = { cpuMs: 5000, waitMs: 120_000 }

function whole(text) {
  if (/^\d{1,9}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Give a whole number.')
}

const options = new Command('npm run fuzz --')
  .option('--seed <n>', 'picks the mutations', whole, 1)
  .option('--cases <n>', 'how many to run', whole, 100_000)
  .option('--case <n>', 'runs only this one, and prints its input', whole)
  .option('--corpus <folder>', 'the keys and genuine messages that an earlier run has left')
  .addOption(
    new Option('--kinds <kind...>', 'skips the others').choices([
      'request',
      'mime',
      'policy',
      'wsdl',
      'reply',
      'plain',
    ]),
  )
  .option('--findings <n>', 'stops after so many', whole, 20)
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts()

const { seed, kinds } = options
const folder = options.corpus ?? mkdtempSync(join(tmpdir(), 'soapgate-fuzz-'))
const [from, cases] = options.case === undefined ? [0, options.cases] : [options.case, 1]
const current = new Int32Array(new SharedArrayBuffer(4)).fill(-1)
const worker = new Worker(new URL('worker.js', import.meta.url), {
  workerData: { folder, seed, from, cases, kinds, current },
  resourceLimits: { maxOldGenerationSizeMb: 512, maxYoungGenerationSizeMb: 96 },
})
const cpuMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000
let counts = {}
let findings = 0

function report({ number, kind = 'a case', target = 'the gateway', problem }) {
  findings++
  console.log(`Case ${number}, ${kind} for ${target}: ${problem.slice(0, 2000)}`)
  console.log(`  Replay: npm run fuzz -- --seed ${seed} --case ${number} --corpus ${folder}`)
}

function finish(problem) {
  if (problem) report({ number: Atomics.load(current, 0), problem })
  let total = 0
  for (const [kind, outcomes] of Object.entries(counts).sort()) {
    const sorted = Object.entries(outcomes).sort(([, a], [, b]) => b - a)
    const sum = sorted.reduce((sum, [, count]) => sum + count, 0)
    total += sum
    console.log(`${kind} ${sum}: ${sorted.map((pair) => pair.join(' ')).join(', ')}`)
  }
  console.log(`Seed ${seed}: ${total} cases, ${findings} findings, ${Math.round(cpuMs() / 1000)} s of CPU`)
  if (findings === 0 && !options.corpus) rmSync(folder, { recursive: true, force: true })
  process.exit(findings > 0 ? 1 : 0)
}

worker.on('message', ({ input, finding, done, passed, counts: sofar }) => {
  if (passed % 20_000 === 0) console.error(`${passed} cases in ${Math.round(cpuMs() / 1000)} s of CPU`)
  counts = sofar ?? counts
  if (input)
    console.log(`${input.kind} for ${input.target}`, input.headers ?? '', `\n${Buffer.from(input.body)}\n`)
  if (finding) report(finding)
  if (done || findings >= options.findings) finish()
})
worker.on('error', (error) => finish(`a crash: ${error.stack}`))
worker.on('exit', () => finish('a hang: the case waits for something that cannot happen'))
process.on('SIGINT', () => finish())

let watched
setInterval(() => {
  const number = Atomics.load(current, 0)
  if (number < 0 || number !== watched?.number) watched = { number, cpu: cpuMs(), time: performance.now() }
  if (cpuMs() - watched.cpu > HANG.cpuMs || performance.now() - watched.time > HANG.waitMs) finish('a hang')
}, 250)
