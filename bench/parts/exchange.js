// The gateway beside Apache CXF, and beside the bare cryptography of the same exchange.
import { post } from '../rig/caller.js'
import { JVM_THREADS } from '../rig/cxf.js'
import { measureFloor } from '../rig/floor.js'
import { ask, PROBED } from '../rig/gateway.js'
import { COLUMNS, figures, inTurn, measure, send, summary } from '../rig/load.js'
import { chosenBy, SHORT, WORKERS, wantsCxf } from '../rig/options.js'
import { median, medianRatio, printRatios, printSamples, printTable } from '../rig/report.js'
import { onStage } from '../rig/stage.js'

const CASES = {
  '2kb': { name: '2 KB', port: 'message', bytes: 2e3, calls: 800, atOnce: 16, least: 3, mostToFloor: 2 },
  conversation: {
    name: '2 KB in a conversation',
    port: 'conversation',
    bytes: 2e3,
    calls: 1000,
    atOnce: 16,
    least: 2,
  },
  '100kb': { name: '100 KB', port: 'message', bytes: 1e5, calls: 80, atOnce: 4, least: 1.5 },
  '1mb': { name: '1 MB', port: 'message', bytes: 1e6, calls: 8, atOnce: 4, least: 1.5 },
}

/** Rounds of the 2 KB cases alone, then of all cases to warm up, then of all cases to count. */
const roundsFor = (withCxf) => {
  if (SHORT) return { small: 1, warm: 0, counted: 1 }
  return withCxf ? { small: 24, warm: 3, counted: 9 } : { small: 2, warm: 2, counted: 3 }
}

const REPEATS = SHORT ? 1 : 5

/** Resolves to `{ floor, [subject's name]: what measure gives }`. */
async function batch(stage, subjects, { port, bytes, calls, atOnce }) {
  const make = (where) => stage.callers[port].make(bytes, SHORT ? Math.max(calls / 8, 2) : calls, where)
  // A context belongs to one subject, so only the calls outside a conversation can be the very same for both.
  const shared = port === 'message' && make()
  const found = {}
  for (const subject of subjects) {
    const to = subject.urls[port]
    // CXF's store in memory drops a context after five minutes, whatever its lifetime, so each batch has a new one.
    const context = !shared && (await stage.callers[port].handshake(to))
    const own = shared || make({ to, context: () => context })
    found[subject.name] = await measure(
      stage,
      subject,
      port,
      own,
      atOnce,
      subject.name === 'CXF' ? JVM_THREADS : {},
    )
  }
  return { ...found, floor: measureFloor(stage.keys, port, bytes) }
}

/** Resolves to a map from each case to its batches. */
async function runRounds(stage, subjects, cases, count) {
  const batches = new Map(cases.map((one) => [one, []]))
  for (let round = 0; round < count; round++)
    for (const one of cases) batches.get(one).push(await batch(stage, inTurn(subjects, round), one))
  return batches
}

/** A subject that skipped a check would be quick for the wrong reason. */
async function demandRefusals({ callers }, { name, urls }) {
  const [seen, forged] = callers.message.make(2e3, 2)
  const body = forged.body
    .toString()
    .replace(/(:SignatureValue>.{9})(.)/, (_, kept, was) => kept + (was === 'A' ? 'B' : 'A'))
  await callers.message.check([seen], [await post(urls.message, seen)])
  for (const [what, call] of Object.entries({ replay: seen, forgery: { ...forged, body } }))
    if ((await post(urls.message, call)).status === 200) throw new Error(`${name} has accepted a ${what}`)
}

async function compare(stage, subjects, cases) {
  const rounds = roundsFor(subjects.length > 1)
  const smallCases = cases.filter(({ bytes }) => bytes === 2e3)
  const small = await runRounds(stage, subjects, smallCases, rounds.small)
  await runRounds(stage, subjects, cases, rounds.warm)
  const counted = await runRounds(stage, subjects, cases, rounds.counted)
  for (const subject of subjects) await demandRefusals(stage, subject)

  const names = subjects.map(({ name }) => name)
  const of = (one, name) => figures(counted.get(one), name)
  printTable(
    [`Exchange, ${rounds.counted} rounds`, 'Subject', ...COLUMNS],
    cases.flatMap((one) => names.map((name) => [one.name, name, ...summary(of(one, name))])),
  )
  const besides = [
    ['Floor', (found) => found.floor],
    ['Echo backend', (found) => found.gateway.backend],
    ...(names.includes('CXF') ? Object.keys(JVM_THREADS) : []).map((group) => [
      `Of CXF's: ${group}`,
      (found) => found.CXF[group],
    ]),
  ]
  printTable(
    ['CPU beside that, ms', ...besides.map(([title]) => title)],
    cases.map((one) => [
      one.name,
      ...besides.map(([, read]) => median(counted.get(one).map(read)).toFixed(2)),
    ]),
  )
  const peaks = [
    ['after 2 KB calls alone', [...small.values()].map((batches) => batches.at(-1))],
    ['with all cases', [...counted.values()].flat()],
  ]
    .filter(([, batches]) => batches.length > 0)
    .map(([when, batches]) => [
      when,
      names.map((name) => Math.max(...figures(figures(batches, name), 'peak'))),
    ])
  printTable(
    ['Peak resident memory, MB', ...names],
    peaks.map(([when, values]) => [when, ...values.map((value) => value.toFixed(0))]),
  )

  const cpu = (one, name = 'gateway') => figures(of(one, name), 'cpu')
  const ratios = cases.map((one) => ({
    name: `CPU against the floor, ${one.name}`,
    found: medianRatio(cpu(one), of(one, 'floor')),
    most: one.mostToFloor,
  }))
  const { '100kb': medium, '1mb': large } = CASES
  if (counted.has(medium) && counted.has(large))
    ratios.push({ name: 'CPU, 1 MB against 100 KB', found: medianRatio(cpu(large), cpu(medium)), most: 12 })
  if (!names.includes('CXF')) return ratios
  return [
    ...cases.map((one) => ({
      name: `CXF's CPU against ours, ${one.name}`,
      found: medianRatio(cpu(one, 'CXF'), cpu(one)),
      least: one.least,
    })),
    ...peaks.map(([when, [ours, theirs]]) => ({
      name: `Memory against CXF's, ${when}`,
      found: ours / theirs,
      most: 0.5,
    })),
    ...ratios,
  ]
}

/** All the memory that one exchange takes, in a gateway whose young generation has room for it. */
async function allocation(stage) {
  const nodeOptions = [...PROBED, '--min-semi-space-size=256', '--max-semi-space-size=256']
  const gateway = await stage.gateway({ name: 'allocation', nodeOptions })
  const caller = stage.callers.message
  const rows = [CASES['100kb'], CASES['1mb']].map(({ name, bytes }) => [name, [], bytes])
  for (let round = 0; round < 2 * REPEATS; round++) {
    for (const [, samples, bytes] of rows) {
      const calls = caller.make(bytes, 1)
      await ask(gateway, 'tally')
      const { replies } = await send(gateway.urls.message, calls, 1)
      const allocated = await ask(gateway, 'allocated')
      await caller.check(calls, replies)
      if (round >= REPEATS) samples.push(allocated / 1e6)
    }
  }
  await gateway.stop()
  printSamples('Allocated by one exchange', 'MB', rows, 1)
  return [{ name: 'Memory, 1 MB against 100 KB', found: medianRatio(rows[1][1], rows[0][1]), most: 12 }]
}

async function startUp(stage, withCxf) {
  const caller = stage.callers.message
  const rows = [['gateway', [], () => stage.gateway({ name: 'start-up', workers: WORKERS })]]
  if (withCxf) rows.push(['CXF', [], stage.cxf])
  for (let round = 0; round < REPEATS; round++) {
    for (const [, samples, launch] of inTurn(rows, round)) {
      const calls = caller.make(2e3, 1)
      const began = performance.now()
      const subject = await launch()
      const { replies } = await send(subject.urls.message, calls, 1)
      samples.push((performance.now() - began) / 1000)
      await caller.check(calls, replies)
      await subject.stop()
    }
  }
  printSamples('From launch to the first reply', 'Seconds', rows, 2)
}

export async function run() {
  const chosen = chosenBy('BENCH_CASES', 'case', [...Object.keys(CASES), 'allocation', 'start-up'])
  const cases = chosen.flatMap((name) => CASES[name] ?? [])
  const withCxf = wantsCxf()
  await onStage(
    async (stage) => {
      const subjects = [await stage.gateway({ workers: WORKERS })]
      if (withCxf) subjects.push(await stage.cxf(subjects[0]))
      const ratios = cases.length > 0 ? await compare(stage, subjects, cases) : []
      for (const subject of subjects) await subject.stop()
      if (chosen.includes('allocation')) ratios.push(...(await allocation(stage)))
      if (chosen.includes('start-up')) await startUp(stage, withCxf)
      printRatios(ratios)
    },
    { withCxf },
  )
}
