// Distinguished names as text: written as Java writes RFC 2253, read in the spellings of Java, .NET and OpenSSL.
import { isUtf8 } from 'node:buffer'

/** One `type=value` of a name. The value is text, or the DER of a value that was given as `#hex`. */
export interface WrittenAttribute {
  readonly oid: string
  readonly value: string | Buffer
}

export const COMMON_NAME = '2.5.4.3'
export const COUNTRY = '2.5.4.6'
export const DOMAIN_COMPONENT = '0.9.2342.19200300.100.1.25'
export const EMAIL = '1.2.840.113549.1.9.1'

/** The only keywords of RFC 2253. Any other type is written as its OID, with a `#hex` value. */
const STANDARD = {
  CN: COMMON_NAME,
  C: COUNTRY,
  L: '2.5.4.7',
  ST: '2.5.4.8',
  STREET: '2.5.4.9',
  O: '2.5.4.10',
  OU: '2.5.4.11',
  DC: DOMAIN_COMPONENT,
  UID: '0.9.2342.19200300.100.1.1',
}

const OTHERS = {
  '2.5.4.4': ['SN', 'SURNAME'],
  '2.5.4.5': ['SERIALNUMBER'],
  '2.5.4.8': ['S'],
  '2.5.4.12': ['T', 'TITLE'],
  '2.5.4.13': ['DESCRIPTION'],
  '2.5.4.15': ['BUSINESSCATEGORY'],
  '2.5.4.17': ['POSTALCODE'],
  '2.5.4.18': ['POBOX', 'POSTOFFICEBOX'],
  '2.5.4.20': ['PHONE', 'TELEPHONENUMBER'],
  '2.5.4.42': ['G', 'GN', 'GIVENNAME'],
  '2.5.4.43': ['I', 'INITIALS'],
  '2.5.4.44': ['GENERATION', 'GENERATIONQUALIFIER'],
  '2.5.4.46': ['DNQ', 'DNQUALIFIER'],
  '2.5.4.65': ['PSEUDONYM'],
  '2.5.4.97': ['ORGANIZATIONIDENTIFIER'],
  [EMAIL]: ['E', 'EMAIL', 'EMAILADDRESS'],
}

const KEYWORD_OF = new Map(Object.entries(STANDARD).map(([keyword, oid]) => [oid, keyword]))
const OID_OF = new Map([
  ...Object.entries(STANDARD),
  ...Object.entries(OTHERS).flatMap(([oid, keywords]) => keywords.map((keyword) => [keyword, oid] as const)),
])

const TYPE = /[ \t\r\n]*(?:(?:OID\.)?([0-2](?:\.(?:0|[1-9]\d*))+)|([A-Z]+))[ \t\r\n]*=[ \t\r\n]*/iy
const HEX = /#((?:[0-9a-f]{2})+)[ \t\r\n]*/iy
const QUOTED = /"((?:[^"\\]|\\.|"")*)"[ \t\r\n]*/sy
const PLAIN = /(?!["#])((?:[^,;+\\]|\\.)*)/sy
const ESCAPE = /(?:\\[0-9a-f]{2})+|\\[,=+<>#;"\\ \t\r\n]|""/gi

export function formatAttribute(oid: string, text: string | undefined, encoded: () => Buffer): string {
  const keyword = KEYWORD_OF.get(oid)
  if (!keyword || text === undefined) return `${keyword ?? oid}=#${encoded().toString('hex')}`
  const escaped = text
    .replace(/[,=+<>#;"\\]/g, '\\$&')
    // Java escapes only NUL. The rest would break a log line or an XML document, and Java reads this form.
    .replace(/[\p{Cc}\ufffe\uffff]/gu, (control) =>
      Buffer.from(control).toString('hex').replace(/../g, '\\$&'),
    )
    .replace(/^ +|(?<! ) +$/g, (spaces) => '\\ '.repeat(spaces.length))
  return `${keyword}=${escaped}`
}

/** Splits a name into its RDNs, in the order written; `undefined` if the text is not a name. */
export function parseAttributes(text: string): WrittenAttribute[][] | undefined {
  let at = 0
  const take = (pattern: RegExp) => {
    pattern.lastIndex = at
    const match = pattern.exec(text)
    if (match) at = pattern.lastIndex
    return match
  }
  const takeValue = () => {
    const hex = take(HEX)?.[1]
    if (hex) return Buffer.from(hex, 'hex')
    const quoted = take(QUOTED)?.[1]
    if (quoted !== undefined) return unescapeValue(quoted, true)
    const plain = take(PLAIN)?.[1]
    return plain === undefined ? undefined : unescapeValue(trimUnescaped(plain), false)
  }

  const rdns: WrittenAttribute[][] = []
  for (let separator: string | undefined = ','; separator !== undefined; separator = text[at++]) {
    if (separator === ',' || separator === ';') rdns.push([])
    else if (separator !== '+') return undefined
    const type = take(TYPE)
    const oid = type?.[1] ?? OID_OF.get(type?.[2]?.toUpperCase() ?? '')
    const value = takeValue()
    if (oid === undefined || value === undefined) return undefined
    rdns.at(-1)?.push({ oid, value })
  }
  return rdns
}

/** Drops the whitespace before a separator, except a space that a backslash protects. */
function trimUnescaped(value: string): string {
  let end = value.length
  while (/[ \t\r\n]/.test(value.charAt(end - 1))) end--
  let slashes = 0
  while (value[end - 1 - slashes] === '\\') slashes++
  return value.slice(0, end + (slashes % 2))
}

/** .NET doubles a quote inside quotes, and leaves a backslash as it is: `CN=CORP\joe`. */
function unescapeValue(value: string, quoted: boolean): string {
  return value.replace(ESCAPE, (found) => {
    if (found === '""') return quoted ? '"' : found
    if (found.length === 2) return found.slice(1)
    const bytes = Buffer.from(found.replaceAll('\\', ''), 'hex')
    return isUtf8(bytes) ? bytes.toString() : found
  })
}
