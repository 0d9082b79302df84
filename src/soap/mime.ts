// MIME multipart bodies (RFC 2046). They are split on bytes, and a binary part is a view of the body, not a copy.
import type { Piece } from './outflow.ts'

/** A package that cannot be read. */
export class MimeError extends Error {
  override readonly name = 'MimeError'
  /** It may be right, but is past a limit. */
  readonly limit: boolean

  constructor(message: string, limit = false) {
    super(message)
    this.limit = limit
  }
}

/** The value is unfolded and trimmed, and has one character for each byte. */
export type MimeHeader = readonly [name: string, value: string]

export interface MimePart {
  /** Without those that only describe the transfer. */
  headers: readonly MimeHeader[]
  /** With the transfer encoding undone. */
  content: Buffer
}

const [LF, CR, DASH] = [10, 13, 45]
const MAX_BOUNDARY = 200
const MAX_HEADER_BYTES = 16 * 1024
const MAX_HEADERS = 64
/** Lines that only begin like the boundary. The standard allows none, and each costs a new search. */
const MAX_LOOKALIKES = 1000
const AFTER_BOUNDARY = /^(--)?[ \t]*(\r?\n|\r?$)/
const HEADER = /^([!-9;-~]+)[ \t]*:(.*)$/s
const SINGLE = /^content-(type|id|location|disposition|description|transfer-encoding)$/
const OF_TRANSFER = /^content-(transfer-encoding|length)$/i

/** Whether the text can stand in a header without ending it. */
export const isHeaderValue = (text: string) => !/[^\t -~\x80-\xff]/.test(text)

export const headerOf = ({ headers }: Pick<MimePart, 'headers'>, name: string) =>
  headers.find(([key]) => key.toLowerCase() === name)?.[1]

/** Without its angle brackets, which some senders leave out. */
export const bareId = (id: string) => id.replace(/^<(.*)>$/, '$1').trim()

export const contentIdOf = (part: Pick<MimePart, 'headers'>) =>
  bareId(headerOf(part, 'content-id') ?? '') || undefined

export function readMultipart(body: Buffer, boundary: string, maxParts: number): MimePart[] {
  if (boundary === '' || boundary.length > MAX_BOUNDARY)
    throw new MimeError(`a MIME boundary must have 1 to ${MAX_BOUNDARY} characters`)
  const next = delimitersIn(body, boundary)
  let delimiter = next(0)
  if (!delimiter) throw new MimeError(`the boundary "${boundary}" is not in the message`)
  // Where lines end in LF alone, a CR before the boundary is the content's own.
  const crlf = body[delimiter.end - 2] === CR
  const parts: MimePart[] = []
  while (!delimiter.last) {
    if (parts.length === maxParts) throw new MimeError(`there are more than ${maxParts} MIME parts`, true)
    const from: number = delimiter.end
    delimiter = next(from)
    if (!delimiter)
      throw new MimeError(`the message ends inside MIME part ${parts.length + 1}, with no closing boundary`)
    const to = delimiter.start - (crlf && body[delimiter.start - 2] === CR ? 2 : 1)
    parts.push(readPart(body.subarray(from, Math.max(from, to)), `MIME part ${parts.length + 1}`))
  }
  if (parts.length === 0) throw new MimeError('the message has no MIME part')
  return parts
}

/** Finds the next boundary line that starts at or after an offset. */
function delimitersIn(body: Buffer, boundary: string) {
  const line = Buffer.from(`\n--${boundary}`, 'latin1')
  let lookalikes = 0
  const search = (from: number) => body.indexOf(line, from) + 1 || undefined
  return (from: number) => {
    const atTop = from === 0 && body[0] === DASH && line.subarray(1).equals(body.subarray(0, line.length - 1))
    for (let start = atTop ? 0 : search(Math.max(from - 1, 0)); start !== undefined; start = search(start)) {
      const after = start + line.length - 1
      const [rest, last, lineEnd] = AFTER_BOUNDARY.exec(body.toString('latin1', after, after + 80)) ?? []
      if (rest !== undefined && (last || lineEnd?.endsWith('\n')))
        return { start, end: after + rest.length, last: last !== undefined }
      if (++lookalikes > MAX_LOOKALIKES) throw new MimeError('the boundary also begins lines of the content')
    }
    return undefined
  }
}

/** Headers, an empty line, and content. `what` names the part in an error. */
export function readPart(bytes: Buffer, what: string): MimePart {
  const { headers, length } = readHeaders(bytes, what)
  const encoding = headerOf({ headers }, 'content-transfer-encoding')?.toLowerCase() ?? ''
  return {
    headers: headers.filter(([name]) => !OF_TRANSFER.test(name)),
    content: decoded(bytes.subarray(length), encoding.replace(/^"(.*)"$/, '$1'), what),
  }
}

function readHeaders(bytes: Buffer, what: string): { headers: MimeHeader[]; length: number } {
  const head = bytes.subarray(0, MAX_HEADER_BYTES + 1)
  const lines: string[] = []
  let at = 0
  while (at < head.length) {
    const end = head.indexOf(LF, at) + 1 || head.length
    const line = head.toString('latin1', at, end).replace(/\r?\n$/, '')
    at = end
    if (line === '') break
    const folded = /^[ \t]/.test(line) && lines.length > 0
    if (!isHeaderValue(line) || !(folded || (HEADER.test(line) && !line.startsWith('<'))))
      throw new MimeError(`${what} has a line that is no header; an empty line must come before its content`)
    if (folded) lines[lines.length - 1] += line
    else lines.push(line)
    if (at > MAX_HEADER_BYTES || lines.length > MAX_HEADERS)
      throw new MimeError(
        `${what} has more than ${MAX_HEADERS} headers, or ${MAX_HEADER_BYTES} bytes of them`,
        true,
      )
  }
  const seen = new Set<string>()
  const headers = lines.map((line): MimeHeader => {
    const [, name = '', value = ''] = HEADER.exec(line) ?? []
    const key = name.toLowerCase()
    // Two readers might each believe a different one.
    if (seen.has(key) && SINGLE.test(key)) throw new MimeError(`${what} has more than one ${name}`)
    seen.add(key)
    return [name, trimBlanks(value)]
  })
  return { headers, length: at }
}

/** `trim` would also take 0xA0, which here may be the last byte of a character in UTF-8. */
export function trimBlanks(text: string): string {
  let [from, to] = [0, text.length]
  while (from < to && text.charCodeAt(from) <= 0x20) from++
  while (to > from && text.charCodeAt(to - 1) <= 0x20) to--
  return text.slice(from, to)
}

function decoded(content: Buffer, encoding: string, what: string): Buffer {
  if (/^(binary|[78]bit|)$/.test(encoding)) return content
  if (encoding === 'quoted-printable') return fromQuotedPrintable(content, what)
  if (encoding !== 'base64')
    throw new MimeError(
      `${what} has the Content-Transfer-Encoding "${encoding.slice(0, 40)}", which is not known`,
    )
  const text = content.toString('latin1')
  const padding = text.indexOf('=')
  // Node would stop at the first padding, and so lose the rest.
  if (/[^A-Za-z0-9+/= \t\r\n]/.test(text) || (padding >= 0 && /[^=\s]/.test(text.slice(padding))))
    throw new MimeError(`${what} is not valid base64`)
  return Buffer.from(text, 'base64')
}

const HEX = Int8Array.from({ length: 256 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
)

function fromQuotedPrintable(content: Buffer, what: string): Buffer {
  const bytes = Buffer.alloc(content.length)
  let length = 0
  for (let at = 0; at < content.length; ) {
    const byte = content[at++] as number
    if (byte !== 0x3d) {
      bytes[length++] = byte
      continue
    }
    const high = HEX[content[at] ?? 0] as number
    const low = HEX[content[at + 1] ?? 0] as number
    if (high >= 0 && low >= 0) {
      bytes[length++] = high * 16 + low
      at += 2
      continue
    }
    while (content[at] === 0x20 || content[at] === 9 || content[at] === CR) at++
    if (at < content.length && content[at++] !== LF)
      throw new MimeError(`${what} is not valid quoted-printable`)
  }
  return bytes.subarray(0, length)
}

/** The headers, and the empty line that ends them. */
export const writeHeaders = (headers: readonly MimeHeader[], colon = ': ') =>
  Buffer.from(`${headers.map(([name, value]) => `${name}${colon}${value}\r\n`).join('')}\r\n`, 'latin1')

export interface OutgoingPart {
  readonly headers: readonly MimeHeader[]
  readonly pieces: readonly Piece[]
}

export function writeMultipart(parts: readonly OutgoingPart[], boundary: string): Piece[] {
  const all = parts.flatMap(({ headers, pieces }, at) => [
    Buffer.from(`${at === 0 ? '' : '\r\n'}--${boundary}\r\n`),
    writeHeaders([...headers, ['Content-Transfer-Encoding', 'binary']]),
    ...pieces,
  ])
  return [...all, Buffer.from(`\r\n--${boundary}--\r\n`)]
}
