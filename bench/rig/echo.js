// The echo backend as a process of its own, so that its CPU time can be told from the load generator's.
import { startBackend } from './backend.js'

const backend = await startBackend(false)
process.on('disconnect', backend.close)
process.send(backend.url)
