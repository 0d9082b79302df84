import { setFlagsFromString } from 'node:v8'
import { pino } from 'pino'
import { formatJson } from '../audit/index.ts'
import { loadConfig } from '../gateway/config/load.ts'
import { startGateway } from '../gateway/gateway.ts'
import { findingsOf } from '../gateway/ports/findings.ts'
import { watchConfig } from '../gateway/reload/watch.ts'
import { untilStopped } from './terminal.ts'

export interface ServeOptions {
  readonly watch?: boolean
  readonly logLevel?: string
}

/** pino leaves as they are the controls above ASCII, which could steer a terminal that shows the log. */
const escapeControls = (line: string) =>
  /[\x7f-\uffff]/.test(line) ? `${formatJson(JSON.parse(line))}\n` : line

export async function serve(file: string, { watch, logLevel = 'info' }: ServeOptions = {}): Promise<void> {
  // Little survives an exchange, so waking other threads to collect it costs more CPU than it saves.
  setFlagsFromString('--no-parallel-scavenge')
  const config = loadConfig(file)
  const logger = pino({
    level: logLevel,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    hooks: { streamWrite: escapeControls },
  })
  const stopped = untilStopped()
  const starting = startGateway(config, { logger })
  // By default the signal ends the process, so it is caught from now until the end.
  process.on('SIGHUP', () => starting.then((gateway) => gateway.reload()).catch(() => {}))
  const gateway = await starting
  const warn = () => {
    for (const port of gateway.config.ports)
      for (const finding of findingsOf(port, Date.now())) logger.warn({ port: port.name }, finding)
  }
  warn()
  gateway.events.on('config', ({ event }) => event === 'reload' && warn())
  const watching = new AbortController()
  if (watch) await watchConfig(gateway, watching.signal)
  logger.info({ listeners: gateway.urls }, 'soapgate is serving')
  await stopped
  watching.abort()
  logger.info('finishing the calls under way')
  await gateway.close()
}
