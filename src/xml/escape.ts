// Canonical XML's escapes. They serve the plain writer too, since they keep a carriage return in text, and
// any whitespace in an attribute, from being normalised by the next parser.
const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#x9;',
  '\n': '&#xA;',
  '\r': '&#xD;',
}
const ANYTHING = /^/
const IN_TEXT = /[&<>\r]/g
const IN_ATTRIBUTE = /[&<"\t\n\r]/g
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu
const REFERENCE = /&(?:(lt|gt|amp|quot|apos)|#(\d{1,7})|#x([\da-fA-F]{1,6}));/y
const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" }

/** Text built with `+` is a tree that takes 32 bytes for each piece, until V8 has to read a character of it. */
export function flat(text: string): string {
  if (text.length > 12) ANYTHING.test(text)
  return text
}

/** Several times quicker than `replace` with a function. */
function escapeAll(text: string, special: RegExp): string {
  let done = ''
  let from = 0
  for (; special.test(text); from = special.lastIndex) {
    const at = special.lastIndex - 1
    done += text.slice(from, at) + ESCAPES[text[at] as string]
  }
  return from === 0 ? text : flat(done + text.slice(from))
}

export const escapeText = (text: string) => escapeAll(text, IN_TEXT)

export const escapeAttribute = (value: string) => escapeAll(value, IN_ATTRIBUTE)

/** Undefined for a reference that is wrong, or only unusual. */
export function resolveReferences(raw: string): string | undefined {
  let done = ''
  let text = ''
  let from = 0
  for (let at = raw.indexOf('&'); at >= 0; at = raw.indexOf('&', from)) {
    REFERENCE.lastIndex = at
    const match = REFERENCE.exec(raw)
    if (!match) return undefined
    const code = match[2] ? Number(match[2]) : match[3] ? Number.parseInt(match[3], 16) : 0x20
    if (code > 0xd7ff || (code < 0x20 && code !== 9 && code !== 10 && code !== 13)) return undefined
    text += raw.slice(from, at) + (match[1] ? ENTITIES[match[1]] : String.fromCharCode(code))
    from = REFERENCE.lastIndex
    if (text.length > 16_384) [done, text] = [done + flat(text), '']
  }
  return flat(done + text + raw.slice(from))
}

/** Makes text that did not come from XML fit for it: characters that XML cannot carry become `?`. */
export function xmlSafe(text: string): string {
  return text.replace(NOT_XML, '?')
}
