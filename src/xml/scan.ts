// A short cut through the XML that nearly every message is: elements with ASCII names, attributes, text and the
// standard references. It decides nothing. At anything else, wrong or only unusual, it gives up, and saxes reads
// the text from the start. A property test holds the two to the same tree.

import { flat, resolveReferences } from './escape.ts'

export interface Listener {
  attribute(name: string, value: string): void
  open(name: string): void
  close(): void
  text(text: string): void
  /** May take the plain markup at `from` as it is, and returns its end. `open` is as `plain.ts` describes it. */
  pass(source: string, from: number, open: (string | number)[]): number
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what XML forbids
const UNUSUAL = /[\0-\x08\x0b-\x1f\ufffe\uffff]/
const DECLARATION = /^<\?xml version=(["'])1\.0\1(?: encoding=(["'])[A-Za-z][\w.-]*\2)? ?\?>/
const PIECE = 64 * 1024

const [SPACE, INNER, START] = [1, 2, 3]
const KINDS = Uint8Array.from({ length: 128 }, (_, code) => {
  const char = String.fromCharCode(code)
  return /[A-Za-z_]/.test(char) ? START : /[\d.:-]/.test(char) ? INNER : /[ \t\n]/.test(char) ? SPACE : 0
})
/** Up to so many attributes, a search for a repeated name is quicker than a set. */
const FEW = 8
const [SLASH, GT, EQUALS] = [0x2f, 0x3e, 0x3d]

function kindAt(source: string, at: number): number {
  const code = at < source.length ? source.charCodeAt(at) : 0
  return code < 128 ? (KINDS[code] as number) : 0
}

function endOfName(source: string, from: number): number {
  let at = from
  if (kindAt(source, at) === START) while (kindAt(source, at) >= INNER) at++
  return at
}

/** The next `char`, or the end. */
function next(source: string, char: string, from: number): number {
  const at = source.indexOf(char, from)
  return at < 0 ? source.length : at
}

/** XML reads every line end as a line feed. In pieces, since `replace` holds a list of all its matches. */
function withLineFeeds(text: string): string {
  const pieces: string[] = []
  for (let from = 0; from < text.length; ) {
    const to = from + PIECE + Number(text[from + PIECE] === '\n')
    pieces.push(flat(text.slice(from, to).replace(/\r\n?/g, '\n')))
    from = to
  }
  return pieces.join('')
}

/** False if it gave up. A `fragment` is element content; anything else is a document. */
export function scan(text: string, fragment: boolean, listener: Listener): boolean {
  const source = text.includes('\r') ? withLineFeeds(text) : text
  if (UNUSUAL.test(source) || source.includes(']]>')) return false
  const open: (string | number)[] = []
  const seen: string[] = []
  let roots = 0
  let at = fragment ? 0 : (DECLARATION.exec(source)?.[0].length ?? 0)
  // Each is the next of its kind, so that the source is searched for it only once.
  let [ampersand, tab, lineFeed] = [-1, -1, -1]
  const between = (from: number, to: number) => {
    if (ampersand < from) ampersand = next(source, '&', from)
    return ampersand < to ? resolveReferences(source.slice(from, to)) : source.slice(from, to)
  }

  let tag = next(source, '<', at)
  for (;;) {
    at = listener.pass(source, at, open)
    if (tag < at) tag = next(source, '<', at)
    if (open.length === 0 && !fragment) {
      while (at < tag) if (kindAt(source, at++) !== SPACE) return false
    } else if (at < tag) {
      const characters = between(at, tag)
      if (characters === undefined) return false
      listener.text(characters)
      at = tag
      continue
    }
    if (tag === source.length) return open.length === 0 && (fragment || roots === 1)
    const start = tag + 1
    tag = next(source, '<', start)

    if (source.charCodeAt(start) === SLASH) {
      const name = open.pop()
      if (typeof name !== 'string' || !source.startsWith(name, start + 1)) return false
      at = start + name.length + 2
      if (source.charCodeAt(at - 1) !== GT) return false
      listener.close()
      continue
    }

    at = endOfName(source, start)
    if (at === start || (open.length === 0 && ++roots > 1 && !fragment)) return false
    const name = source.slice(start, at)
    let count = 0
    let many: Set<string> | undefined
    while (kindAt(source, at) === SPACE) {
      const from = ++at
      at = endOfName(source, from)
      if (at === from) continue
      const quote = source[at + 1]
      if (source.charCodeAt(at) !== EQUALS || (quote !== '"' && quote !== "'")) return false
      const end = next(source, quote, at + 2)
      if (tab < at) tab = next(source, '\t', at)
      if (lineFeed < at) lineFeed = next(source, '\n', at)
      const key = source.slice(from, at)
      const value = end < tag && end < tab && end < lineFeed ? between(at + 2, end) : undefined
      if (value === undefined) return false
      if (count < FEW) {
        for (let other = 0; other < count; other++) if (seen[other] === key) return false
        seen[count++] = key
      } else {
        many ??= new Set(seen)
        if (many.size === many.add(key).size) return false
      }
      listener.attribute(key, value)
      at = end + 1
    }
    const empty = source.charCodeAt(at) === SLASH
    if (source.charCodeAt(empty ? ++at : at) !== GT) return false
    at++
    listener.open(name)
    if (empty) listener.close()
    else open.push(name)
  }
}
