// What each worker process of `soapgate serve` runs. Node ends it at once if the primary process dies.

import { untilStopped } from './terminal.ts'
import { tuneForCalls } from './tuning.ts'

tuneForCalls()
// A terminal sends its signals to every process of the command. Reloads are the primary's to order.
process.on('SIGHUP', () => {})
// Until it listens, nothing else keeps it running.
process.channel?.ref()
const stopped = untilStopped()
const { Worker } = await import('../gateway/workers/worker.ts')
const worker = new Worker((await import('./logger.ts')).makeLogger)
await Promise.race([stopped, worker.dismissed])
await worker.close()
process.exit()
