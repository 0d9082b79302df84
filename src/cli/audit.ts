import { once } from 'node:events'
import { type Command, InvalidArgumentError, Option } from 'commander'
import {
  formatJson,
  formatRecord,
  type RecordFilter,
  readRecords,
  type StoredRecord,
} from '../audit/index.ts'
import { auditDirectoryOf } from '../gateway/config/load.ts'
import { readDuration } from '../gateway/config/values.ts'
import { fold, printable } from './terminal.ts'

export function parseTime(value: string): number {
  const ago = readDuration(value)
  if (ago !== undefined) return Date.now() - ago
  const [, date, clock = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?(Z|[+-]\d\d:?\d\d)?$/.exec(value.trim()) ?? []
  const time = Date.parse(`${date}T${clock}${zone}`)
  // Date.parse would take 30 February for a day in March.
  if (!date || Number.isNaN(time) || !new Date(date).toISOString().startsWith(date))
    throw new InvalidArgumentError('Give a time such as 2026-01-31T09:00:00Z, or a span such as 15m.')
  return time
}

/** Folded only for a reader: in a pipe, grep wants a record's fields on one line. */
function asText(record: StoredRecord): string {
  const text = formatRecord(record)
  return process.stdout.isTTY ? `${text.split('\n').flatMap(fold).join('\n')}\n` : text
}

export async function auditLog(
  config: string,
  { json, ...filter }: RecordFilter & { json?: boolean },
): Promise<void> {
  const directory = auditDirectoryOf(config)
  let count = 0
  for await (const record of readRecords(directory, filter)) {
    count++
    if (!process.stdout.write(`${json ? formatJson(record) : asText(record)}\n`))
      await once(process.stdout, 'drain')
  }
  if (count === 0)
    console.error(printable(`No records${Object.keys(filter).length > 0 ? ' match' : ''} in ${directory}.`))
}

export function addAuditCommands(program: Command): void {
  program
    .command('audit')
    .description('read the audit log')
    .command('log <config>')
    .description('print records, oldest first')
    .option('--json', 'print one JSON record a line')
    .option('--port <name>', 'only this port')
    .option('--operation <name>', 'only this operation')
    .option('--subject <name>', 'only this caller, spelt as the records spell it')
    .addOption(
      new Option('--verdict <verdict>', 'only this verdict').choices(['accepted', 'refused', 'would-refuse']),
    )
    .option('--id <id>', 'only the record that a fault names')
    .option('--since <time>', 'from this time: ISO 8601, or a span before now such as 15m', parseTime)
    .option('--until <time>', 'up to this time, written in the same way', parseTime)
    .action(auditLog)
}
