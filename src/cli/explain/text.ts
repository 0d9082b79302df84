// An explanation for a terminal: the verdict and its reason first, and then the detail.
import type { Alternative, Row } from '../../gateway/explain/assertions.ts'
import type { Explanation } from '../../gateway/explain/index.ts'
import type { MismatchedPart } from '../../gateway/explain/mismatches.ts'
import { printable } from '../terminal.ts'

const WIDTH = 100
const MOST_SHOWN = 4000
const MARKS = { met: 'ok', applied: 'ok', unmet: 'FAILED', unchecked: '?', ignored: '-' }

/** `text` goes on under itself, after `lead`. */
function wrapped(lead: string, text: string): string[] {
  const lines: string[] = []
  for (const word of printable(text).split(' ')) {
    const last = lines.at(-1)
    if (last !== undefined && lead.length + last.length + word.length < WIDTH)
      lines[lines.length - 1] += ` ${word}`
    else lines.push(word)
  }
  return lines.map((line, at) => (at === 0 ? lead : ' '.repeat(lead.length)) + line)
}

const section = (title: string, items: readonly string[]) =>
  items.length > 0 ? ['', title, ...items.flatMap((item) => wrapped('  - ', item))] : []

export function asText(explanation: Explanation): string {
  const { atItsOwnTime: then } = explanation
  const lines = then
    ? [
        ...verdictOf(explanation),
        '',
        `A saved message soon grows too old. Judged at its own time, with --at ${then.at}:`,
        '',
        ...verdictOf(then),
        ...detailOf(then),
      ]
    : [...verdictOf(explanation), ...detailOf(explanation)]
  return lines.join('\n')
}

function verdictOf({
  verdict,
  doubt,
  port,
  message,
  operation,
  subject,
  at,
  code,
  reason,
  fault,
}: Explanation) {
  const what = `${message}${operation ? ` of ${operation}` : ''} at port ${port}, as at ${at}`
  return [
    printable(`${doubt ? 'CANNOT TELL OFFLINE' : verdict.toUpperCase().replace('-', ' ')}: ${what}`),
    ...(subject ? wrapped('  From:   ', subject) : []),
    ...(doubt ? wrapped('  Why:    ', doubt) : []),
    ...(reason ? wrapped(doubt ? '  So far: ' : '  Why:    ', `${reason} [${code}]`) : []),
    ...(fault ? wrapped('  Caller: ', `gets the fault ${fault.code}, "${fault.reason}"`) : []),
  ]
}

function detailOf({ hints, alternatives, mismatches, notJudged, reason }: Explanation): string[] {
  const unchecked = alternatives.some(({ assertions }) =>
    assertions.some(({ result }) => result === 'unchecked'),
  )
  return [
    ...hints.flatMap((hint) => wrapped('  Hint:   ', hint)),
    ...mismatches.flatMap(mismatchLines),
    ...alternatives.flatMap((one, at) => [
      '',
      titleOf(one, at, alternatives.length),
      ...one.assertions.flatMap((row) => rowLines(row, reason)),
    ]),
    ...(unchecked
      ? ['', '  ? means not checked: processing stopped first, so what it has is only what it claims.']
      : []),
    ...section('Not judged offline:', notJudged),
  ]
}

function titleOf({ number, satisfied, assertions }: Alternative, at: number, count: number): string {
  if (count === 1) return assertions.length > 0 ? 'Policy:' : 'Policy: nothing is demanded.'
  const state = satisfied
    ? at === 0
      ? 'met, and used'
      : 'met'
    : at === 0
      ? 'not met, and the nearest'
      : 'not met'
  return `Policy, alternative ${number} (${state}):${assertions.length > 0 ? '' : ' nothing is demanded.'}`
}

function rowLines({ name, result, wanted, had, reason }: Row, main: string | null): string[] {
  const margin = ' '.repeat(10)
  return [
    `  ${MARKS[result].padEnd(8)}${printable(name)}`,
    ...wrapped(`${margin}  wants: `, wanted),
    ...(had ? wrapped(`${margin}  has:   `, had) : []),
    ...(reason ? wrapped(`${margin}  but:   `, reason === main ? 'see Why, above' : reason) : []),
  ]
}

function mismatchLines({ part, uri, algorithm, stated, computed, canonical }: MismatchedPart): string[] {
  const escapes: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\t': '\\t' }
  // Never folded, so that no space is added or hidden.
  const shown = printable(
    canonical.slice(0, MOST_SHOWN).replace(/[\\\n\t]/g, (one) => escapes[one] as string),
  )
  return [
    '',
    printable(
      uri === null
        ? `<${part}> does not match its ${algorithm} signature:`
        : `<${part}> (${uri}) does not match its ${algorithm} digest:`,
    ),
    ...(stated === null ? [] : [`  signed:   ${stated}`, `  received: ${computed}`]),
    `  Its canonical form, ${Buffer.byteLength(canonical)} bytes, with \\n for a line feed and \\t for a tab:`,
    shown,
    ...(canonical.length > MOST_SHOWN ? ['  That is only the start. --json has all of it.'] : []),
  ]
}
