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

/** Makes text that did not come from XML fit for it: characters that XML cannot carry become `?`. */
export function xmlSafe(text: string): string {
  return text.replace(NOT_XML, '?')
}
