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
const IN_TEXT = /[&<>\r]/
const ALL_IN_TEXT = /[&<>\r]/g
const IN_ATTRIBUTE = /[&<"\t\n\r]/
const ALL_IN_ATTRIBUTE = /[&<"\t\n\r]/g
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu

const escapeOne = (character: string) => ESCAPES[character] as string

export function escapeText(text: string): string {
  return IN_TEXT.test(text) ? text.replace(ALL_IN_TEXT, escapeOne) : text
}

export function escapeAttribute(value: string): string {
  return IN_ATTRIBUTE.test(value) ? value.replace(ALL_IN_ATTRIBUTE, escapeOne) : value
}

/** Makes text that did not come from XML fit for it: characters that XML cannot carry become `?`. */
export function xmlSafe(text: string): string {
  return text.replace(NOT_XML, '?')
}
