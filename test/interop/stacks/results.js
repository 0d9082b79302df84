// Writes the tables of docs/interop.md from the rows.
import { CONVERSATION_ROWS } from './conversation-rows.js'
import { TOPICS } from './rows.js'
import { limitOf, runs } from './runner.js'

export const ALL_TOPICS = { ...TOPICS, 'Secure conversations': CONVERSATION_ROWS }

const STACKS = { cxf: 'CXF', metro: 'Metro' }
const ENDS = ['client', 'service']
const COLUMNS = Object.keys(STACKS).flatMap((stack) => ENDS.map((end) => ({ stack, end })))

export const passesBothWays = (row, stack) =>
  runs(row, stack) && !ENDS.some((end) => limitOf(row, stack, end))

const line = (cells) => `| ${cells.join(' | ')} |`
const table = (heads, rows) => [heads, heads.map(() => '---'), ...rows].map(line).join('\n')

export function resultsAsMarkdown() {
  const notes = []
  const cell = (row, { stack, end }) => {
    if (!runs(row, stack)) return ''
    const limit = limitOf(row, stack, end)
    if (!limit) return 'yes'
    const note = limit.alone ? `${limit.why} The row also fails with no gateway in it.` : limit.why
    if (!notes.includes(note)) notes.push(note)
    return `no (${notes.indexOf(note) + 1})`
  }
  const heads = ['Policy', ...COLUMNS.map(({ stack, end }) => `${STACKS[stack]} ${end}`)]
  const sections = Object.entries(ALL_TOPICS).flatMap(([topic, rows]) => [
    `### ${topic}`,
    table(
      heads,
      rows.map((row) => [row.name, ...COLUMNS.map((column) => cell(row, column))]),
    ),
  ])
  const all = Object.values(ALL_TOPICS).flat()
  const totals = Object.entries(STACKS).map(([stack, name]) => [
    name,
    all.filter((row) => runs(row, stack)).length,
    all.filter((row) => passesBothWays(row, stack)).length,
  ])
  return [
    table(['Stack', 'Rows run', 'Rows that pass in both directions'], totals),
    ...sections,
    '### Notes',
    notes.map((note, at) => `${at + 1}. ${note}`).join('\n'),
  ].join('\n\n')
}
