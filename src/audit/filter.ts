import { VERSION } from './files.ts'
import { formatJson } from './format.ts'
import type { Entry, Verdict } from './types.ts'

const EXACT = ['id', 'trace', 'subject', 'operation', 'verdict', 'port'] as const

const START = Buffer.from(`{"v":${VERSION},`)
const TIME = Buffer.from('"time":"')
const QUOTE = 0x22

export interface RecordFilter {
  port?: string
  operation?: string
  subject?: string
  verdict?: Verdict
  id?: string
  trace?: string
  /** Epoch milliseconds. Both ends are included. */
  since?: number
  until?: number
}

export interface EntryFilter extends RecordFilter {
  /** Without it, config records are among those that match unless a field of exchanges is asked for. */
  type?: Entry['type']
}

export class Matcher {
  readonly #filter: EntryFilter
  /** Bytes that every matching line has, since the log spells a field in one way only. */
  readonly #needles: Buffer[]

  constructor(filter: EntryFilter) {
    this.#filter = filter
    this.#needles = [...EXACT, 'type' as const]
      .filter((field) => filter[field] !== undefined && !(field === 'port' && filter.type === 'config'))
      .map((field) => Buffer.from(formatJson({ [field]: filter[field] }).slice(1, -1)))
  }

  /** Whether the line starts as this release writes it. Any other must be parsed, to learn its version. */
  static isPlain(bytes: Buffer): boolean {
    return START.every((byte, at) => bytes[at] === byte)
  }

  /** The line's time, or undefined if it cannot match. This parses no JSON. */
  glance(bytes: Buffer): number | undefined {
    for (const needle of this.#needles) if (!bytes.includes(needle)) return undefined
    const from = bytes.indexOf(TIME) + TIME.length
    const time = Date.parse(bytes.toString('latin1', from, bytes.indexOf(QUOTE, from))) || 0
    const { since = -Infinity, until = Infinity } = this.#filter
    return time < since || time > until ? undefined : time
  }

  /** The last word on a line that has passed `glance`. */
  matches(entry: Entry): boolean {
    const filter = this.#filter
    if (entry.type !== (filter.type ?? entry.type)) return false
    if (entry.type === 'exchange')
      return (
        Array.isArray(entry.assertions) &&
        EXACT.every((field) => (filter[field] ?? entry[field]) === entry[field])
      )
    if (entry.type !== 'config' || !Array.isArray(entry.ports) || !Array.isArray(entry.changes)) return false
    return EXACT.every((field) => {
      if (filter[field] === undefined) return true
      if (field === 'id') return entry.id === filter.id
      return (
        field === 'port' && filter.type === 'config' && entry.ports.some(({ name }) => name === filter.port)
      )
    })
  }
}
