import { setFlagsFromString } from 'node:v8'
import { pino } from 'pino'
import { loadConfig } from '../gateway/config/load.ts'
import { startGateway } from '../gateway/gateway.ts'
import { findingsOf } from '../gateway/ports/findings.ts'
import { untilStopped } from './terminal.ts'

export async function serve(file: string): Promise<void> {
  // Little survives an exchange, so waking other threads to collect it costs more CPU than it saves.
  setFlagsFromString('--no-parallel-scavenge')
  const config = loadConfig(file)
  const logger = pino({ base: undefined, timestamp: pino.stdTimeFunctions.isoTime })
  const stopped = untilStopped()
  const gateway = await startGateway(config, { logger })
  for (const port of config.ports) {
    for (const finding of findingsOf(port, Date.now())) logger.warn({ port: port.name }, finding)
  }
  logger.info({ listeners: gateway.urls }, 'soapgate is serving')
  await stopped
  logger.info('finishing the calls under way')
  await gateway.close()
}
