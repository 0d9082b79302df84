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
const IN_TEXT = /[&<>\r]/g
const IN_ATTRIBUTE = /[&<"\t\n\r]/g
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu

/** Several times quicker than `replace` with a function. */
function escapeAll(text: string, special: RegExp): string {
  let done = ''
  let from = 0
  for (; special.test(text); from = special.lastIndex) {
    const at = special.lastIndex - 1
    done += text.slice(from, at) + ESCAPES[text[at] as string]
  }
  return from === 0 ? text : done + text.slice(from)
}

export const escapeText = (text: string) => escapeAll(text, IN_TEXT)

export const escapeAttribute = (value: string) => escapeAll(value, IN_ATTRIBUTE)

/** Makes text that did not come from XML fit for it: characters that XML cannot carry become `?`. */
export function xmlSafe(text: string): string {
  return text.replace(NOT_XML, '?')
}
