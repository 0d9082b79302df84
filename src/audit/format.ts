import type { AssertionResult, ExchangeRecord, StoredConfig } from './types.ts'

/** Controls, line separators, and invisible marks such as those that reverse the text's direction. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu
const BEYOND_ASCII = /[\x7f-\uffff]/

export function escapeUnsafe(text: string): string {
  return text.replace(UNSAFE, (character) =>
    character
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  )
}

/** JSON on one line that is safe to print: `JSON.stringify` escapes only the controls below space. */
export function formatJson(value: object): string {
  const json = JSON.stringify(value)
  return BEYOND_ASCII.test(json) ? escapeUnsafe(json) : json
}

/** A summary line, then indented lines for the reason and each assertion. No final newline. */
export function formatRecord(record: ExchangeRecord & { dropped?: number }): string {
  const { time, verdict, port, operation, code, reason, dropped } = record
  const { subject, outcome, status, remote, id, trace } = record
  const lines = [
    `${time} ${verdict} ${word(port)} ${fields({ operation, subject, outcome, status, remote, id, trace })}`,
  ]
  if (code || reason) lines.push(`  ${[code, reason].filter(Boolean).join(': ')}`)
  lines.push(...record.assertions.map(formatAssertion))
  if (dropped)
    lines.push(`  ${dropped} later exchanges were turned away unrecorded while the log was failing`)
  return lines.map(escapeUnsafe).join('\n')
}

/** A summary line, then indented lines for the reason and each change. */
export function formatConfig({ time, event, file, ports, id, reason, changes }: StoredConfig): string {
  const monitor = ports.filter(({ mode }) => mode === 'monitor').map(({ name }) => name)
  const summary = fields({ file, ports: ports.length, monitor: monitor.length > 0 ? monitor : null, id })
  const details = [...(reason?.split('\n') ?? []), ...changes].map((line) => `  ${line}`)
  return [`${time} config ${word(event)} ${summary}`, ...details].map(escapeUnsafe).join('\n')
}

function formatAssertion({ name, message, result, reason, evidence }: AssertionResult): string {
  const summary = `  ${message.padEnd(7)} ${result.padEnd(9)} ${name}${reason ? `: ${reason}` : ''}`
  return `${summary} ${fields(evidence ?? {})}`.trimEnd()
}

function fields(values: Readonly<Record<string, unknown>>): string {
  return Object.entries(values)
    .filter(([, value]) => value !== null && value !== undefined)
    .map(
      ([name, value]) => `${name}=${Array.isArray(value) ? `[${value.map(word).join(' ')}]` : word(value)}`,
    )
    .join(' ')
}

/** Quotes text that could otherwise pass for further fields. */
function word(value: unknown): string {
  const text = String(value)
  return /^[\w.:/@#+-]+$/.test(text) ? text : JSON.stringify(text)
}
