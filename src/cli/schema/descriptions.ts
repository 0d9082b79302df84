// Describes the config's keys in the manual's own words, which are read from its tables.
import { readFileSync } from 'node:fs'
import { packagePath } from '../../paths.ts'

/** For the mapping whose path ends so: the page, and the heading from which its tables are searched. */
const SOURCES: readonly (readonly [path: RegExp, page: string, heading?: string])[] = [
  [/^$/, 'config.md', 'Top level'],
  [/^listen$/, 'config.md', 'Listeners'],
  [/^audit$/, 'audit.md'],
  [/^(defaults|ports\.\*)$/, 'config.md', 'A port'],
  [/operations\.\*$/, 'config.md', 'Key of an operation'],
  [/(limits|^capacity)$/, 'config.md', 'Limits'],
  [/proxy$/, 'config.md', 'Outbound proxies'],
  [/conversation$/, 'conversations.md', 'Settings'],
  [/reliability$/, 'reliability.md', 'Settings'],
  [/coordination$/, 'transactions.md', 'Key of `coordination`'],
  [/issuers\.\*$/, 'federation.md', 'Key of an issuer'],
  [/token$/, 'federation.md', 'Key of `token`'],
  [/(tokenService|relyingParties\.\*)$/, 'federation.md', 'A token service'],
]

const pages = new Map<string, string[][]>()

/** Each line's cells. A heading is a line of one. */
function linesOf(page: string): string[][] {
  const lines =
    pages.get(page) ??
    readFileSync(packagePath('docs', page), 'utf8')
      .split(/\r?\n/)
      .map((line) =>
        line.startsWith('|')
          ? line
              .split(/(?<!\\)\|/)
              .slice(1, -1)
              .map((cell) => cell.trim())
          : [line.replace(/^#+ /, '')],
      )
  pages.set(page, lines)
  return lines
}

/** Undefined for a key that no table has a row for. `*` in the path stands for a name or a list's item. */
export function describeKey(path: readonly string[], key: string): string | undefined {
  const [, page, heading] = SOURCES.find(([pattern]) => pattern.test(path.join('.'))) ?? []
  if (!page) return undefined
  const lines = linesOf(page)
  const start = Math.max(
    0,
    lines.findIndex(([first]) => first === heading),
  )
  const at = lines.findIndex(
    (cells, at) => at > start && cells.length > 1 && cells[0]?.includes(`\`${key}\``),
  )
  const row = lines[at]
  if (!row) return undefined
  const header =
    lines[lines.findLastIndex(([first], before) => before < at && /^:?-+:?$/.test(first ?? '')) - 1] ?? []
  const column = (name: string) => row[header.indexOf(name)]
  const sentences = [
    row.at(-1),
    ...['Default', 'At most'].map((name) => column(name) && `${name}: ${column(name)}`),
  ]
  return sentences
    .filter((text) => text && text !== 'Default: required')
    .map((text) => `${text?.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1').replace(/\.$/, '')}.`)
    .join(' ')
}
