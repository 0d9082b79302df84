// Loaded into the gateway under test, so that the benchmark can ask for its memory, and all its threads' CPU time.
import { setImmediate as nextTurn } from 'node:timers/promises'

const answers = {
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
