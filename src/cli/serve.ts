import { fileURLToPath } from 'node:url'
import { destination, type Logger } from 'pino'
import { workersIn } from '../gateway/config/workers.ts'
import type { Gateway } from '../gateway/gateway.ts'
import { logFindings } from '../gateway/logs.ts'
import { type Watched, watchConfig } from '../gateway/reload/watch.ts'
import type { PrimaryOptions } from '../gateway/workers/primary.ts'
import { type Snapshot, withSnapshot } from '../snapshot.ts'
import { makeLogger } from './logger.ts'
import { untilStopped } from './terminal.ts'
import { tuneForCalls, tuneForSize } from './tuning.ts'

export interface ServeOptions {
  readonly watch?: boolean
  readonly logLevel?: string
}

interface Served extends Watched, Pick<Gateway, 'urls' | 'close'> {
  /** Their process ids, if there are several. */
  readonly workers?: readonly unknown[]
}

export async function serve(file: string, { watch, logLevel = 'info' }: ServeOptions = {}): Promise<void> {
  const files: Snapshot = new Map()
  const count = withSnapshot(files, () => workersIn(file))
  const output = destination({ sync: false })
  const logger = makeLogger(logLevel, output)
  const stopped = untilStopped()
  const starting =
    count > 1
      ? startWorkers(count, { file, files, logger, log: (lines) => output.write(lines) })
      : startAlone(file, logger)
  // By default the signal ends the process, so it is caught from now until the end.
  process.on('SIGHUP', () => starting.then((gateway) => gateway.reload()).catch(() => {}))
  const gateway = await starting
  const watching = new AbortController()
  if (watch) await watchConfig(gateway, watching.signal)
  logger.info({ listeners: gateway.urls, workers: gateway.workers }, 'soapgate is serving')
  await stopped
  watching.abort()
  logger.info('finishing the calls under way')
  await gateway.close()
}

async function startAlone(file: string, logger: Logger): Promise<Served> {
  tuneForCalls()
  const { loadConfig } = await import('../gateway/config/load.ts')
  const { findingsIn } = await import('../gateway/ports/findings.ts')
  const { startGateway } = await import('../gateway/gateway.ts')
  const gateway = await startGateway(loadConfig(file), { logger })
  const warn = () => logFindings(findingsIn(gateway.config.ports, Date.now()), logger)
  warn()
  gateway.events.on('config', ({ event }) => event === 'reload' && warn())
  return gateway
}

async function startWorkers(count: number, options: Omit<PrimaryOptions, 'entry'>): Promise<Served> {
  tuneForSize()
  const { Primary } = await import('../gateway/workers/primary.ts')
  const primary = new Primary({ ...options, entry: fileURLToPath(new URL('worker.js', import.meta.url)) })
  await primary.start(count)
  return primary
}
