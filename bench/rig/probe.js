// Loaded into the gateway under test, so that the benchmark can ask for its memory, and all its threads' CPU time.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { GCProfiler } from 'node:v8'

const held = ({ heapUsed, external } = process.memoryUsage()) => heapUsed + external
const heldAt = ({ heapStatistics }) => heapStatistics.usedHeapSize + heapStatistics.externalMemory
let tally

const answers = {
  async tally() {
    await answers.memory()
    tally = { collections: new GCProfiler(), before: held() }
    tally.collections.start()
    return true
  },
  /** The bytes of heap and buffers taken since `tally`, with any that have been collected. */
  allocated() {
    const grown = held() - tally.before
    const { statistics } = tally.collections.stop()
    return statistics.reduce((sum, { beforeGC, afterGC }) => sum + heldAt(beforeGC) - heldAt(afterGC), grown)
  },
  cpu: () => process.cpuUsage(),
  usage: () => process.resourceUsage(),
  writes: async () => (await import('./writes.js')).counts,
  async memory() {
    // Native objects are freed by finalizers, which run after the collection that finds them.
    for (let round = 0; round < 3; round++) {
      globalThis.gc()
      await nextTurn()
    }
    return process.memoryUsage()
  },
}

process.on('message', async (question) => process.send(await answers[question]()))
process.on('disconnect', () => process.kill(process.pid, 'SIGTERM'))
process.channel.unref()
