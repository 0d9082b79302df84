// The accidents that befall a signed message, each with its undoing. If the undone text is what was signed, that
// proves the cause. The message is refused all the same.
import { type CanonicalOptions, canonicalize, type Element } from '../../../xml/index.ts'

/** A signed part as it came. */
export interface Part {
  readonly element: Element
  readonly options: CanonicalOptions
}

interface Repair {
  readonly cause: string
  /** What may have been signed, given the canonical form of what came. */
  undo(text: string, part: Part, limit: number): Iterable<string | Buffer | undefined>
}

/** Matches only outside attributes, since canonical form escapes every `<` inside one. */
const BETWEEN_TAGS = />(?:[ \t\n]|&#xD;)+</g
const TAG = /<[^<>]*>/g

const unindented = (text: string) => text.replace(BETWEEN_TAGS, (gap) => (gap.includes('\n') ? '><' : gap))

function* withoutIndentation(text: string) {
  yield unindented(text)
  yield text.replace(BETWEEN_TAGS, '><')
  // xmlsec puts each element of a signature on a line of its own, with no indentation.
  yield text.replace(BETWEEN_TAGS, '>\n<')
  // Some printers also give a text value lines of its own.
  yield text.replace(/>([^<>]*)</g, (whole, value: string) =>
    value.includes('\n') ? `>${value.trim()}<` : whole,
  )
}

/** Puts each tag from the level `from` down on a line of its own. `margin` is how far in that level stands. */
function indented(text: string, step: string, from: number, margin: number): string {
  let depth = 0
  let end = -1
  let opened = false
  return text.replace(TAG, (tag, at: number) => {
    const closing = tag[1] === '/'
    if (closing) depth--
    const breaks = at === end && !(closing && opened) && depth >= from + (closing ? 0 : 1)
    const gap = breaks ? `\n${step.repeat(Math.min(Math.max(depth - from + margin, 0), 32))}` : ''
    if (!closing) depth++
    opened = !closing
    end = at + tag.length
    return gap + tag
  })
}

function* withIndentation(text: string) {
  const bare = unindented(text)
  for (const step of ['  ', '    ', '\t', '   ']) {
    // The payload alone was indented, or else the whole envelope.
    yield indented(bare, step, 1, 0)
    for (const margin of [1, 0, 2]) yield indented(bare, step, 0, margin)
  }
}

/** The bytes 0x80 to 0x9f, as windows-1252 reads them. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

const asSingleBytes = (text: string) =>
  Buffer.from(
    text.replace(/[\u0100-\uffff]/g, (one) => String.fromCharCode(0x80 + WINDOWS_1252.indexOf(one))),
    'latin1',
  )

const ifNotAscii = (undo: (text: string) => (string | Buffer)[]) => (text: string) =>
  /[\u0080-\uffff]/.test(text) ? undo(text) : []

const REPAIRS: readonly Repair[] = [
  { cause: 'it was pretty-printed: without the added whitespace it verifies', undo: withoutIndentation },
  {
    cause:
      'its line ends were changed: with CR LF it verifies. A parser turns CR LF into LF, so the sender must write a CR as &#xD;, or sign without one',
    undo: (text) => [text.replaceAll('\n', '&#xD;\n'), text.replaceAll('\n', '\r\n')],
  },
  {
    cause: 'its line ends were changed: with a single LF for each it verifies',
    undo: (text) => [text.replaceAll('&#xD;', ''), text.replaceAll('\n\n', '\n')],
  },
  {
    cause: 'spaces were added at the ends of its lines: without them it verifies',
    undo: (text) => [text.replace(/(?<![ \t])[ \t]+\n/g, '\n')],
  },
  {
    cause: 'its spaces became no-break spaces, as in a copy from a web page: with plain ones it verifies',
    undo: (text) => (text.includes('\u00a0') ? [text.replaceAll('\u00a0', ' ')] : []),
  },
  {
    cause:
      'it was re-encoded: its UTF-8 was read as ISO-8859-1 or windows-1252, or else the signer did not digest UTF-8. With that undone it verifies; check each charset on its way',
    undo: ifNotAscii((text) => [asSingleBytes(text)]),
  },
  {
    cause: 'it was re-encoded: in another Unicode normal form it verifies',
    // Normalising a long run of marks takes quadratic time.
    undo: ifNotAscii((text) =>
      /\p{M}{16}/u.test(text) ? [] : [text.normalize('NFC'), text.normalize('NFD')],
    ),
  },
  {
    cause:
      'or else the signer is at fault: it verifies with its comments, which the stated transform leaves out',
    undo: (_, { element, options }, limit) => [
      boundedCanonical(element, { ...options, comments: true }, limit),
    ],
  },
  {
    cause:
      'or else the signer is at fault: it verifies with other namespace declarations than the stated transform and its PrefixList give',
    *undo(_, { element, options }, limit) {
      yield boundedCanonical(element, { ...options, inclusivePrefixes: [] }, limit)
      const inScope = [...element.scope().keys()].slice(0, 64)
      yield boundedCanonical(element, { ...options, inclusivePrefixes: inScope }, limit)
    },
  },
  {
    cause: 'its whitespace was removed or laid out anew: with indentation put back it verifies',
    undo: withIndentation,
  },
]

const TOO_LONG = Symbol('too long')

/** Undefined if it has more than `limit` characters. */
function boundedCanonical(element: Element, options: CanonicalOptions, limit: number): string | undefined {
  let text = ''
  try {
    const take = (chunk: string) => {
      text += chunk
      if (text.length > limit) throw TOO_LONG
    }
    canonicalize(element, take, options)
    return text
  } catch (error) {
    if (error === TOO_LONG) return undefined
    throw error
  }
}

/**
 * Says what happened to a part, as the end of a sentence. `budget` bounds the characters that are tried in all, and
 * the likeliest causes are tried first.
 */
export function findAccident(part: Part, budget: number, isSigned: (bytes: Buffer) => boolean): string {
  const limit = budget / 4
  const text = boundedCanonical(part.element, part.options, limit)
  const unfinished = '; it is too large to try every usual cause here; `soapgate explain` tries more'
  if (text === undefined) return unfinished
  let left = budget
  for (const { cause, undo } of REPAIRS) {
    for (const candidate of undo(text, part, limit)) {
      if (candidate && candidate !== text && isSigned(Buffer.from(candidate)))
        return `${cause.startsWith('or ') ? ',' : ';'} ${cause}`
      left -= Math.max(text.length, candidate?.length ?? limit)
      if (left <= 0) return unfinished
    }
  }
  const lost = text.includes('\ufffd')
    ? '; it has U+FFFD, which a conversion from the wrong charset leaves behind'
    : ''
  return lost || '; undoing the usual changes of whitespace, line ends and encoding does not mend it'
}
