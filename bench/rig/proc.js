// What Linux says of a process and its descendants, so that every subject is measured from outside and alike.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { Unmet } from './options.js'

/** /proc counts in hundredths of a second, whatever the kernel's own tick. */
const TICK_MS = 10
const QUIET_MS = 100
const MOST_QUIET_WAITS = 20

export function demandProc() {
  if (!existsSync('/proc/self/clear_refs'))
    throw new Unmet("This part reads CPU time and memory from Linux's /proc, which this machine lacks.")
}

/** Undefined if the process or thread has just ended. */
function stat(path) {
  let text
  try {
    text = readFileSync(`/proc/${path}/stat`, 'latin1')
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return undefined
    throw error
  }
  const end = text.lastIndexOf(')')
  const fields = text
    .slice(end + 2)
    .split(' ')
    .map(Number)
  const name = text.slice(text.indexOf('(') + 1, end)
  return { pid: Number.parseInt(text, 10), name, parent: fields[1], cpu: (fields[11] + fields[12]) * TICK_MS }
}

const sum = (values) => values.reduce((total, value) => total + value, 0)

/** The process and its descendants as they are now. Times are in milliseconds, and sizes in MB. */
export function processTree(root) {
  const all = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && stat(name)) || [])
  const pids = [root]
  for (const pid of pids) pids.push(...all.filter(({ parent }) => parent === pid).map((one) => one.pid))
  const megabytes = (field) =>
    sum(
      pids.map((pid) => readFileSync(`/proc/${pid}/status`, 'latin1').match(`${field}:\\s*(\\d+)`)[1] * 1024),
    ) / 1e6
  /** User and system time of all threads, those that have ended included. */
  const cpu = () => sum(pids.map((pid) => stat(pid).cpu))

  return {
    cpu,
    /** The same, once the work that a load leaves behind is done: collection, compilation, late writes. */
    async settledCpu() {
      for (let waits = 0; waits < MOST_QUIET_WAITS; waits++) {
        const before = cpu()
        await sleep(QUIET_MS)
        if (cpu() - before <= TICK_MS) break
      }
      return cpu()
    },
    /** The time of the root's living threads whose names match. */
    cpuOfThreads(names) {
      const threads = readdirSync(`/proc/${root}/task`).flatMap((id) => stat(`${root}/task/${id}`) ?? [])
      return sum(threads.filter(({ name }) => names.test(name)).map((thread) => thread.cpu))
    },
    resident: () => megabytes('VmRSS'),
    peak: () => megabytes('VmHWM'),
    resetPeak() {
      for (const pid of pids) writeFileSync(`/proc/${pid}/clear_refs`, '5')
    },
  }
}
