// The canonical form of an attachment's MIME headers: SwA profile, section 5.4.1. Where the profile leaves room, this
// follows WSS4J. All text here has one character for each byte.
import { quote } from '../../../soap/media-type.ts'
import { headerOf, type MimePart, trimBlanks } from '../../../soap/mime.ts'
import { PROTECTED_HEADERS } from './names.ts'

const DEFAULT_TYPE = 'text/plain;charset="us-ascii"'
const CASELESS = /^(charset|filename|padding|size|type|(creation|modification|read)-date)$/
const ENCODED_WORD = /=\?([\w.:-]+)\?([bq])\?([^? \t]*)\?=(?:[ \t]+(?==\?))?/gi

export function canonicalHeaders(part: MimePart): Buffer {
  const lines = PROTECTED_HEADERS.map((name) => {
    const value = headerOf(part, name.toLowerCase()) ?? (name === 'Content-Type' ? DEFAULT_TYPE : undefined)
    if (value === undefined) return ''
    const { fields, hidden } = fieldsOf(name === 'Content-Description' ? withoutEncodedWords(value) : value)
    return `${name}:${/Type|Disposition/.test(name) ? withParameters(fields) + hidden : fields.join(';')}\r\n`
  })
  return Buffer.from(lines.join(''), 'latin1')
}

/**
 * Drops comments, and splits at the semicolons that are not quoted. Few readers know of comments, so `hidden` has those
 * that they would take for a parameter or for the end of a value. Left unsigned, those could rename a file.
 */
function fieldsOf(value: string): { fields: string[]; hidden: string } {
  const fields = ['']
  let [depth, quoted, escaped] = [0, false, false]
  let [comment, hidden] = ['', '']
  for (const char of value) {
    if (depth > 0 || (!quoted && char === '(')) {
      comment += char
      depth += Number(char === '(') - Number(char === ')')
      if (depth > 0) continue
      if (/[;=]/.test(comment)) hidden += comment
      comment = ''
    } else if (!quoted && char === ';') fields.push('')
    else {
      fields[fields.length - 1] += char
      if (char === '"' && !escaped) quoted = !quoted
      escaped = quoted && char === '\\' && !escaped
    }
  }
  return { fields, hidden: hidden + comment }
}

/** A repeated parameter stays repeated, so that none can be added unseen. */
function withParameters([type = '', ...fields]: readonly string[]): string {
  if (fields.length === 0) return type
  const parameters: { name: string; value: string; charset: string | undefined }[] = []
  for (const field of fields.map(trimBlanks).filter(Boolean)) {
    const equals = field.includes('=') ? field.indexOf('=') : field.length
    // RFC 2231: `name*N` is a section of a long value, and a last `*` marks an escaped one.
    const [, name = '', section = '0', star] =
      /^(.*?)(?:\*(\d{1,3}))?(\*)?$/s.exec(lower(trimBlanks(field.slice(0, equals)))) ?? []
    let value = trimBlanks(field.slice(equals + 1)).replace(/^"(.*)"$/s, (_, inner: string) =>
      inner.replace(/\\(.)/g, '$1'),
    )
    const [label, charset] = (star && section === '0' && /^([^']*)'[^']*'/.exec(value)) || []
    if (star) value = fromHex(value.slice(label?.length), /%([\da-f]{2})/gi)
    const last = parameters.at(-1)
    if (section !== '0' && last?.name === name) last.value += value
    else parameters.push({ name, value, charset })
  }
  const written = parameters
    .toSorted((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    .map(({ name, value, charset }) => {
      const text = charset ? recoded(value, charset, CASELESS.test(name)) : value
      return `;${name}=${quote(CASELESS.test(name) ? lower(text) : text)}`
    })
  return lower(type) + written.join('')
}

const lower = (text: string) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())

const fromHex = (text: string, escapes: RegExp) =>
  text.replace(escapes, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))

const withoutEncodedWords = (value: string) =>
  value.replace(ENCODED_WORD, (word, charset: string, kind: string, text: string) => {
    const bytes = /b/i.test(kind)
      ? Buffer.from(text, 'base64').toString('latin1')
      : fromHex(text.replaceAll('_', ' '), /=([\da-f]{2})/gi)
    // Decoded, a line end would pass for the start of another header.
    return /[\r\n]/.test(bytes) ? word : recoded(bytes, charset, false)
  })

/** In UTF-8, or as it is if the charset cannot read it. */
function recoded(bytes: string, charset: string, caseless: boolean): string {
  try {
    const text = new TextDecoder(charset, { fatal: true }).decode(Buffer.from(bytes, 'latin1'))
    return Buffer.from(caseless ? text.toLowerCase() : text).toString('latin1')
  } catch {
    return bytes
  }
}
