// The load generator. While it is timed it only sends and collects: calls are made before, and checked after.
import { Agent } from 'undici'
import { post } from './caller.js'
import { processTree } from './proc.js'
import { median, percentile, rangeOf } from './report.js'

/** Sends the calls `atOnce`, over as many connections, each as soon as its connection has had a reply. */
export async function send(url, calls, atOnce, goOn = () => true) {
  const agent = new Agent({ connections: atOnce })
  const waiting = calls.entries()
  const replies = []
  const latencies = []
  async function connection() {
    for (const [at, call] of waiting) {
      const began = performance.now()
      replies[at] = await post(url, call, agent)
      latencies.push(performance.now() - began)
      if (!goOn()) break
    }
  }
  try {
    await Promise.all(Array.from({ length: atOnce }, connection))
  } finally {
    await agent.destroy()
  }
  return { replies, latencies }
}

/** One batch at one port of a subject. CPU times are for each exchange, also those of the subject's groups of `threads`. */
export async function measure({ callers }, subject, port, calls, atOnce) {
  const { threads = {} } = subject
  const tree = processTree(subject.child.pid)
  const times = (cpu) => ({
    cpu,
    ...(subject.backend && { backend: subject.backend.cpu() }),
    ...Object.fromEntries(Object.entries(threads).map(([group, names]) => [group, tree.cpuOfThreads(names)])),
  })
  tree.resetPeak()
  const before = times(tree.cpu())
  const began = performance.now()
  const { replies, latencies } = await send(subject.urls[port], calls, atOnce)
  const rate = (1000 * calls.length) / (performance.now() - began)
  const after = times(await tree.settledCpu())
  await callers[port].check(calls, replies)
  const each = Object.keys(after).map((name) => [name, (after[name] - before[name]) / calls.length])
  return { ...Object.fromEntries(each), rate, latencies, peak: tree.peak() }
}

export const figures = (batches, name) => batches.map((batch) => batch[name])

export const COLUMNS = ['CPU, ms', 'Range', 'Calls a second', 'p50, ms', 'p99, ms', 'Peak, MB']

/** The `COLUMNS` for what `measure` gave in each round. */
export function summary(batches) {
  const latencies = figures(batches, 'latencies').flat()
  return [
    median(figures(batches, 'cpu')).toFixed(2),
    rangeOf(figures(batches, 'cpu'), 2),
    median(figures(batches, 'rate')).toFixed(0),
    ...[0.5, 0.99].map((share) => percentile(latencies, share).toFixed(1)),
    Math.max(...figures(batches, 'peak')).toFixed(0),
  ]
}

/** Who goes first changes with each round. */
export const inTurn = (subjects, round) => (round % 2 ? subjects.toReversed() : subjects)
