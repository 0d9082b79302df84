import { type DestinationStream, type Logger, pino } from 'pino'
import { formatJson } from '../audit/format.ts'

/** pino leaves as they are the controls above ASCII, which could steer a terminal that shows the log. */
const escapeControls = (line: string) =>
  /[\x7f-\uffff]/.test(line) ? `${formatJson(JSON.parse(line))}\n` : line

export function makeLogger(level: string, output: DestinationStream): Logger {
  const timestamp = pino.stdTimeFunctions.isoTime
  return pino({ level, base: undefined, timestamp, hooks: { streamWrite: escapeControls } }, output)
}
