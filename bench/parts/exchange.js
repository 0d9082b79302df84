// The gateway beside Apache CXF, and beside the bare cryptography of the same exchange.
import { post } from '../rig/caller.js'
import { measureFloor } from '../rig/floor.js'
import { ask, PROBED } from '../rig/gateway.js'
import { COLUMNS, figures, inTurn, measure, send, summary } from '../rig/load.js'
import { chosenBy, SHORT, WORKERS, wantsCxf } from '../rig/options.js'
import { median, medianRatio, printRatios, printSamples, printTable } from '../rig/report.js'
import { onStage, streaming } from '../rig/stage.js'

const [GATEWAY, DOM, STREAMING] = ['gateway', 'CXF', 'CXF, streaming']
const SMALL = { port: 'message', bytes: 2e3, atOnce: 16 }
const LARGE = { port: 'message', atOnce: 2, rivals: [STREAMING], least: 1.5 }

/** The cheapest of the `rivals` must take at `least` so many times our CPU. */
const CASES = {
  '2kb': { ...SMALL, name: '2 KB', calls: 500, rivals: [DOM, STREAMING], least: 3, mostToFloor: 2 },
  conversation: {
    ...SMALL,
    name: '2 KB in a conversation',
    port: 'conversation',
    calls: 800,
    rivals: [DOM],
    least: 2,
  },
  '100kb': { ...LARGE, name: '100 KB', bytes: 1e5, calls: 80 },
  '1mb': { ...LARGE, name: '1 MB', bytes: 1e6, calls: 10 },
}

/** Rounds of the 2 KB cases for CXF alone, then for both; then of all cases to warm up, and to count. */
function roundsFor(withCxf) {
  if (SHORT) return { cxf: 1, small: 1, warm: 0, counted: 1 }
  return withCxf ? { cxf: 22, small: 6, warm: 3, counted: 7 } : { cxf: 0, small: 2, warm: 2, counted: 3 }
}

const REPEATS = SHORT ? 1 : 3

/** Resolves to `{ floor, [subject's name]: what measure gives }`. */
async function batch(stage, subjects, { port, bytes, calls, atOnce, rivals }) {
  const caller = stage.callers[port]
  const make = (where) => caller.make(bytes, SHORT ? Math.ceil(calls / 25) : calls, where)
  // A context belongs to one subject, so only the calls outside a conversation can be the very same for both.
  const shared = port === 'message' && make()
  const found = {}
  for (const subject of subjects.filter(({ name }) => name === GATEWAY || rivals.includes(name))) {
    const to = subject.urls[port]
    // CXF's store in memory drops a context after five minutes, whatever its lifetime, so each batch has a new one.
    const context = !shared && (await caller.handshake(to))
    found[subject.name] = await measure(
      stage,
      subject,
      port,
      shared || make({ to, context: () => context }),
      atOnce,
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

/** The JVM still compiles after any warm-up that we can afford, and a long-lived one would not. */
const netCpu = ({ cpu, compiler = 0 }) => cpu - compiler

/** Prints the figures of each case, and returns their ratios. */
function reportCases(counted) {
  const cases = [...counted.keys()]
  const of = (one, name) => counted.get(one).flatMap((found) => found[name] ?? [])
  const cpu = (one) => figures(of(one, GATEWAY), 'cpu')
  const rivalsOf = (one) => one.rivals.filter((name) => of(one, name).length > 0)
  const rows = (cells) =>
    cases.flatMap((one) =>
      [GATEWAY, ...rivalsOf(one)].map((name) => [one.name, name, ...cells(of(one, name), one)]),
    )
  printTable(['Exchange', 'Subject', ...COLUMNS], rows(summary))
  const shown = (values) => (values[0] === undefined ? '' : median(values).toFixed(2))
  printTable(
    [
      'CPU, ms',
      'Subject',
      'Of it, compiler',
      'Of it, collector',
      'Beside it, backend',
      'Floor',
      'Last round against first',
    ],
    rows((batches, one) => [
      ...['compiler', 'collector', 'backend'].map((name) => shown(figures(batches, name))),
      shown(of(one, 'floor')),
      (netCpu(batches.at(-1)) / netCpu(batches[0])).toFixed(2),
    ]),
  )

  const againstCxf = cases
    .filter((one) => rivalsOf(one).length > 0)
    .map((one) => ({
      name: `CXF's CPU less its compiler against ours, ${one.name}`,
      found: Math.min(...rivalsOf(one).map((name) => medianRatio(of(one, name).map(netCpu), cpu(one)))),
      least: one.least,
    }))
  const againstFloor = cases.map((one) => ({
    name: `CPU against the floor, ${one.name}`,
    found: medianRatio(cpu(one), of(one, 'floor')),
    most: one.mostToFloor,
  }))
  const { '100kb': medium, '1mb': large } = CASES
  const bySize =
    counted.has(medium) && counted.has(large)
      ? [{ name: 'CPU, 1 MB against 100 KB', found: medianRatio(cpu(large), cpu(medium)), most: 12 }]
      : []
  return [...againstCxf, ...againstFloor, ...bySize]
}

/** `stages` has the batches of each. Prints the peaks, and returns their ratios. */
function reportMemory(stages, withCxf) {
  const peak = (batches, names) =>
    Math.max(...batches.flatMap((found) => names.flatMap((name) => found[name]?.peak ?? [])))
  const sides = withCxf ? [[GATEWAY], [DOM, STREAMING]] : [[GATEWAY]]
  const peaks = Object.entries(stages)
    .filter(([, batches]) => batches.length > 0)
    .map(([when, batches]) => [when, sides.map((names) => peak(batches, names))])
  printTable(
    ['Peak resident memory, MB', ...sides.map(([name]) => name)],
    peaks.map(([when, values]) => [when, ...values.map((value) => value.toFixed(0))]),
  )
  if (!withCxf) return []
  return peaks.map(([when, [ours, theirs]]) => ({
    name: `Memory against CXF's, ${when}`,
    found: ours / theirs,
    most: 0.5,
  }))
}

async function compare(stage, gateway, cxf, cases) {
  const rivals = cxf ? [cxf, streaming(cxf)] : []
  const subjects = [gateway, ...rivals]
  const rounds = roundsFor(cxf)
  const smallCases = cases.filter(({ bytes }) => bytes === SMALL.bytes)
  await runRounds(stage, rivals, smallCases, rounds.cxf)
  const small = await runRounds(stage, subjects, smallCases, rounds.small)
  await runRounds(stage, subjects, cases, rounds.warm)
  const counted = await runRounds(stage, subjects, cases, rounds.counted)
  for (const subject of subjects) await demandRefusals(stage, subject)
  const stages = {
    'with 2 KB calls alone': [...small.values()].map((batches) => batches.at(-1)),
    'with all cases': [...counted.values()].flat(),
  }
  return [...reportCases(counted), ...reportMemory(stages, cxf)]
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
  if (withCxf) rows.push(['CXF', [], () => stage.cxf(['message', 'conversation'])])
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
      const gateway = await stage.gateway({ workers: WORKERS })
      const cxf = withCxf ? await stage.cxf() : undefined
      const ratios = cases.length > 0 ? await compare(stage, gateway, cxf, cases) : []
      await Promise.all([gateway.stop(), cxf?.stop()])
      if (chosen.includes('allocation')) ratios.push(...(await allocation(stage)))
      if (chosen.includes('start-up')) await startUp(stage, withCxf)
      printRatios(ratios)
    },
    { withCxf },
  )
}
