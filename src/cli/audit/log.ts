import { once } from 'node:events'
import {
  csvHeader,
  csvRow,
  type Entry,
  type EntryFilter,
  formatConfig,
  formatJson,
  formatRecord,
  readEntries,
} from '../../audit/index.ts'
import { auditDirectoryOf } from '../../gateway/config/load.ts'
import { fold, printable, untilStopped } from '../terminal.ts'
import { ProgressLine } from './progress.ts'

interface LogOptions extends EntryFilter {
  json?: boolean
  csv?: boolean
  follow?: boolean
  progress?: boolean
}

const asJson = (entry: Entry) => `${formatJson(entry)}\n`

/** Folded only for a reader: in a pipe, grep wants a record's fields on one line. */
function asText(entry: Entry): string {
  const text = entry.type === 'config' ? formatConfig(entry) : formatRecord(entry)
  return process.stdout.isTTY ? `${text.split('\n').flatMap(fold).join('\n')}\n\n` : `${text}\n`
}

export async function auditLog(
  config: string,
  { json, csv, follow, progress, ...filter }: LogOptions,
): Promise<void> {
  const directory = auditDirectoryOf(config)
  const format = csv ? csvRow : json ? asJson : asText
  // A table has one set of columns.
  const type = filter.type ?? (csv ? 'exchange' : undefined)
  if (csv && type) process.stdout.write(csvHeader(type))

  const stopping = new AbortController()
  if (follow) untilStopped().then(() => stopping.abort())
  const line = new ProgressLine('Reading', progress)
  const options = { follow: follow ? stopping.signal : undefined, progress: line.update }
  let count = 0
  try {
    for await (const entry of readEntries(directory, { ...filter, type }, options)) {
      count++
      if (process.stdout.isTTY) line.clear()
      if (!process.stdout.write(format(entry))) await once(process.stdout, 'drain')
    }
  } finally {
    line.clear()
  }
  if (count === 0 && !follow)
    console.error(printable(`No records${Object.keys(filter).length > 0 ? ' match' : ''} in ${directory}.`))
}
