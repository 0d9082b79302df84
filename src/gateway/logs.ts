// The lines of the operational log that come from what the gateway records. The audit log has the whole of it.
import type { Logger } from 'pino'
import type { ConfigRecord } from '../audit/index.ts'
import type { GatewayEvents } from './events.ts'
import type { PortFinding } from './ports/findings.ts'

const MAX_TEXT = 1024

export function logEvents(events: GatewayEvents, logger: Logger): void {
  events.on('exchange', (record) => {
    const level = record.code === null ? 'debug' : 'info'
    if (!logger.isLevelEnabled(level)) return
    const { id, trace, port, verdict, code, outcome, status, remote, timings } = record
    const [operation, subject, reason] = [record.operation, record.subject, record.reason].map((text) =>
      text?.slice(0, MAX_TEXT),
    )
    logger[level](
      {
        id,
        trace,
        port,
        operation,
        subject,
        verdict,
        code,
        reason,
        outcome,
        status,
        remote,
        ms: timings.total,
      },
      'exchange',
    )
  })
  events.on('config', (record) => logLoad(record, logger))
}

export function logLoad({ id, event, reason, changes }: ConfigRecord, logger: Logger): void {
  if (event === 'reload') logger.info({ id, changes }, 'the config is reloaded')
  if (event === 'reload-refused')
    logger.error({ id, reason }, 'the config is refused, and the old one serves on')
}

export function logFindings(findings: readonly PortFinding[], logger: Logger): void {
  for (const { port, text } of findings) logger.warn({ port }, text)
}
