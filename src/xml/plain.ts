// Plain markup is its own canonical form wherever it stands, so it can be checked once and then copied, and needs no
// nodes. Most of a payload is plain. It is a stretch of text and tags, which need not balance, in which:
//   - an element has its parent's prefix, declares nothing, and is not empty;
//   - attributes have no prefix, are not ids, and are in order, each after one space and in double quotes;
//   - exactly those characters are escaped that canonical XML escapes, and by name.
// Whatever else comes, wrong or only different, ends the stretch and is left to the scanner.
import type { XmlLimits } from './limits.ts'

/** The local names of attributes by which a reference can find an element. */
export const ID_NAMES: ReadonlySet<string> = new Set(['Id', 'ID', 'id', 'AssertionID'])

/** A stretch ends at the first tag after so many characters. */
export const STRETCH = 16 * 1024

/** A stretch among an element's children. */
export class Plain {
  readonly markup: string

  constructor(markup: string) {
    this.markup = markup
  }
}

const [TAB, LINE_FEED, SPACE, QUOTE, AMPERSAND] = [0x09, 0x0a, 0x20, 0x22, 0x26]
const [SLASH, COLON, LT, EQUALS, GT, LOWER_D, LOWER_X] = [0x2f, 0x3a, 0x3c, 0x3d, 0x3e, 0x64, 0x78]
const [INNER, START] = [1, 2]
const KINDS = Uint8Array.from({ length: 128 }, (_, code) => {
  const char = String.fromCharCode(code)
  return /[A-Za-z_]/.test(char) ? START : /[\d.-]/.test(char) ? INNER : 0
})
const NOT_PLAIN = -1

/** Past the end it gives 0, which no text holds. */
const codeAt = (source: string, at: number) => (at < source.length ? source.charCodeAt(at) : 0)

function endOfName(source: string, from: number): number {
  let code = codeAt(source, from)
  if (code > 127 || KINDS[code] !== START) return NOT_PLAIN
  let at = from
  do code = codeAt(source, ++at)
  while (code < 128 && KINDS[code] !== 0)
  return at
}

function endOfReference(source: string, at: number, third: string): number {
  if (source.startsWith('&amp;', at)) return at + 5
  if (source.startsWith('&lt;', at)) return at + 4
  return source.startsWith(third, at) ? at + third.length : NOT_PLAIN
}

function endOfText(source: string, from: number): number {
  for (let at = from; at !== NOT_PLAIN; ) {
    const code = codeAt(source, at)
    if (code > GT) at++
    else if (code === LT) return at
    else if (code === AMPERSAND) at = endOfReference(source, at, '&gt;')
    else at = code === GT || code === 0 ? NOT_PLAIN : at + 1
  }
  return NOT_PLAIN
}

function endOfValue(source: string, from: number): number {
  for (let at = from; at !== NOT_PLAIN; ) {
    const code = codeAt(source, at)
    if (code === QUOTE) return at
    if (code === AMPERSAND) at = endOfReference(source, at, '&quot;')
    else at = code === LT || code === TAB || code === LINE_FEED || code === 0 ? NOT_PLAIN : at + 1
  }
  return NOT_PLAIN
}

/** Whether the attribute name at `first` sorts before the one at `second`. */
function precedes(source: string, first: number, second: number): boolean {
  for (let step = 0; ; step++) {
    const a = source.charCodeAt(first + step)
    const b = source.charCodeAt(second + step)
    if (b === EQUALS) return false
    if (a !== b) return a === EQUALS || a < b
  }
}

/** Where the end tag at `tag` ends, if it is that of the start tag whose name is at `name`. */
function endOfEndTag(source: string, tag: number, name: number): number {
  for (let at = tag + 2, from = name; ; at++, from++) {
    const wanted = source.charCodeAt(from)
    const code = codeAt(source, at)
    if (wanted === GT || wanted === SPACE) return code === GT ? at + 1 : NOT_PLAIN
    if (code !== wanted) return NOT_PLAIN
  }
}

/** Finds where stretches end, in a text with no carriage return and no character that XML forbids. */
export class PlainReader {
  /** What the last stretch holds. */
  elements = 0
  attributes = 0
  texts = 0
  private readonly limits: XmlLimits

  constructor(limits: XmlLimits) {
    this.limits = limits
  }

  /**
   * The end of the stretch that begins at `from`, which is the end of a tag, or `from` if there is none. `open` has the
   * open elements, each plain one as the place of its name, and may grow to `most`. A tag past a limit is not plain.
   */
  read(source: string, from: number, prefix: string, open: (string | number)[], most: number): number {
    this.elements = this.attributes = this.texts = 0
    let done = from
    while (done - from < STRETCH) {
      const tag = endOfText(source, done)
      if (tag === NOT_PLAIN) break
      let end = NOT_PLAIN
      if (codeAt(source, tag + 1) === SLASH) {
        const name = open[open.length - 1]
        if (typeof name === 'number') end = endOfEndTag(source, tag, name)
        if (end !== NOT_PLAIN) open.pop()
      } else if (open.length < most) {
        end = this.endOfStartTag(source, tag + 1, prefix)
        if (end !== NOT_PLAIN) open.push(tag + 1)
      }
      if (end === NOT_PLAIN) break
      if (tag > done) this.texts++
      done = end
    }
    return done
  }

  private endOfStartTag(source: string, name: number, prefix: string): number {
    const { limits } = this
    let at = name
    if (prefix.length > 0) {
      for (let step = 0; step < prefix.length; step++)
        if (codeAt(source, at++) !== prefix.charCodeAt(step)) return NOT_PLAIN
      if (codeAt(source, at++) !== COLON) return NOT_PLAIN
    }
    at = endOfName(source, at)
    if (at === NOT_PLAIN || at - name > limits.names) return NOT_PLAIN
    let count = 0
    for (let previous = 0; codeAt(source, at) === SPACE; count++) {
      const start = at + 1
      at = endOfName(source, start)
      if (at === NOT_PLAIN || at - start > limits.names) return NOT_PLAIN
      if (codeAt(source, at) !== EQUALS || codeAt(source, at + 1) !== QUOTE) return NOT_PLAIN
      if (source.charCodeAt(start) === LOWER_X && source.startsWith('xmlns=', start)) return NOT_PLAIN
      if ((source.charCodeAt(at - 1) | 0x20) === LOWER_D && ID_NAMES.has(source.slice(start, at)))
        return NOT_PLAIN
      if (count > 0 && !precedes(source, previous, start)) return NOT_PLAIN
      previous = start
      at = endOfValue(source, at + 2)
      if (at++ === NOT_PLAIN) return NOT_PLAIN
    }
    if (codeAt(source, at++) !== GT || count > limits.attributes) return NOT_PLAIN
    if (codeAt(source, at) === LT && codeAt(source, at + 1) === SLASH) return NOT_PLAIN
    this.elements++
    this.attributes += count
    return at
  }
}
