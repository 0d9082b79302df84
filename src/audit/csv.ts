// RFC 4180, in which no cell is a formula to a spreadsheet.
import { escapeUnsafe } from './format.ts'
import type { Entry, StoredConfig, StoredRecord } from './types.ts'

type Cell = string | number | null | undefined

/** Where a formula would begin: at the start of a cell, or after a semicolon, at which many locales split. */
const FORMULA = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g

const EXCHANGE = {
  time: (record) => record.time,
  id: (record) => record.id,
  port: (record) => record.port,
  kind: (record) => record.kind,
  operation: (record) => record.operation,
  subject: (record) => record.subject,
  verdict: (record) => record.verdict,
  code: (record) => record.code,
  reason: (record) => record.reason,
  unmet: ({ assertions }) =>
    assertions.flatMap(({ name, result }) => (result === 'unmet' ? name : [])).join(' '),
  outcome: (record) => record.outcome,
  status: (record) => record.status,
  remote: (record) => record.remote,
  total_ms: (record) => record.timings?.total,
  policy: (record) => record.policy,
  trace: (record) => record.trace,
  chain: (record) => record.chain,
  seq: (record) => record.seq,
} satisfies Record<string, (record: StoredRecord) => Cell>

const CONFIG = {
  time: (record) => record.time,
  id: (record) => record.id,
  event: (record) => record.event,
  file: (record) => record.file,
  reason: (record) => record.reason,
  changes: (record) => record.changes.join('; '),
  ports: (record) => record.ports.map(({ name, mode }) => `${name} (${mode})`).join('; '),
  chain: (record) => record.chain,
  seq: (record) => record.seq,
} satisfies Record<string, (record: StoredConfig) => Cell>

function cell(value: Cell): string {
  if (value === null || value === undefined || value === '') return ''
  if (typeof value === 'number') return String(value)
  return `"${escapeUnsafe(String(value)).replace(FORMULA, "$1'").replaceAll('"', '""')}"`
}

/** With its line ending, as is a row. */
export function csvHeader(type: Entry['type']): string {
  return `${Object.keys(type === 'config' ? CONFIG : EXCHANGE).join(',')}\r\n`
}

export function csvRow(entry: Entry): string {
  const cells: Cell[] =
    entry.type === 'config'
      ? Object.values(CONFIG).map((read) => read(entry))
      : Object.values(EXCHANGE).map((read) => read(entry))
  return `${cells.map(cell).join(',')}\r\n`
}
