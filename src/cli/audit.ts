import { once } from 'node:events'
import { InvalidArgumentError } from 'commander'
import { formatJson, formatRecord, type RecordFilter, readRecords } from '../audit/index.ts'
import { auditDirectoryOf } from '../gateway/config/load.ts'
import { readDuration } from '../gateway/config/values.ts'

export function parseTime(value: string): number {
  const ago = readDuration(value)
  if (ago !== undefined) return Date.now() - ago
  const [, date, clock = 'T00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?$/.exec(value) ?? []
  const time = date ? Date.parse(date + clock + zone) : Number.NaN
  if (Number.isNaN(time))
    throw new InvalidArgumentError('Give a time such as 2026-01-31T09:00:00Z, or a span such as 15m.')
  return time
}

export async function auditLog(
  config: string,
  { json, ...filter }: RecordFilter & { json?: boolean },
): Promise<void> {
  let count = 0
  for await (const record of readRecords(auditDirectoryOf(config), filter)) {
    count++
    if (!process.stdout.write(`${json ? formatJson(record) : formatRecord(record)}\n`))
      await once(process.stdout, 'drain')
  }
  if (count === 0) console.error('No records.')
}
