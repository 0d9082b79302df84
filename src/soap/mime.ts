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

export interface MimeLimits {
  readonly parts: number
  /** Of one part. */
  readonly headers: number
  readonly headerBytes: number
}

export const HEADER_LIMITS = { headers: 64, headerBytes: 16 * 1024 }

type HeaderLimits = Omit<MimeLimits, 'parts'>

const [LF, CR, DASH] = [10, 13, 45]
const BYTE_ORDER_MARK = Buffer.from('\ufeff')
const MAX_BOUNDARY = 200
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

export function readMultipart(message: Buffer, boundary: string, limits: MimeLimits): MimePart[] {
  if (boundary === '' || boundary.length > MAX_BOUNDARY)
    throw new MimeError(`a MIME boundary must have 1 to ${MAX_BOUNDARY} characters`)
  const body = BYTE_ORDER_MARK.equals(message.subarray(0, 3)) ? message.subarray(3) : message
  const next = delimitersIn(body, boundary)
  let delimiter = next(0)
  // Taken for the preamble, the first part would be lost.
  if (body.subarray(0, delimiter?.start).includes(`--${boundary}`, 0, 'latin1'))
    throw new MimeError('the first boundary must have a line of its own, which ends in CR LF or LF')
  if (!delimiter) throw new MimeError(`the boundary "${boundary}" is not in the message`)
  const parts: MimePart[] = []
  while (!delimiter.last) {
    if (parts.length === limits.parts)
      throw new MimeError(`there are more than ${limits.parts} MIME parts`, true)
    const from: number = delimiter.end
    delimiter = next(from)
    if (!delimiter)
      throw new MimeError(`the message ends inside MIME part ${parts.length + 1}, with no closing boundary`)
    // Between two boundaries that end in LF alone, a last CR is the content's own.
    const crlf = body[from - 2] === CR || body[delimiter.end - 2] === CR
    const to = delimiter.start - (crlf && body[delimiter.start - 2] === CR ? 2 : 1)
    parts.push(readPart(body.subarray(from, Math.max(from, to)), `MIME part ${parts.length + 1}`, limits))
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
export function readPart(bytes: Buffer, what: string, limits: HeaderLimits = HEADER_LIMITS): MimePart {
  const { headers, length } = readHeaders(bytes, what, limits)
  const encoding = headerOf({ headers }, 'content-transfer-encoding')?.toLowerCase() ?? ''
  return {
    headers: headers.filter(([name]) => !OF_TRANSFER.test(name)),
    content: decoded(bytes.subarray(length), encoding.replace(/^"(.*)"$/, '$1'), what),
  }
}

function readHeaders(
  bytes: Buffer,
  what: string,
  limits: HeaderLimits,
): { headers: MimeHeader[]; length: number } {
  const head = bytes.subarray(0, limits.headerBytes + 1)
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
    if (at > limits.headerBytes || lines.length > limits.headers)
      throw new MimeError(
        `${what} has more than ${limits.headers} headers, or ${limits.headerBytes} bytes of them`,
        true,
      )
  }
  const seen = new Map<string, string>()
  const headers = lines.flatMap((line): MimeHeader[] => {
    const [, name = '', text = ''] = HEADER.exec(line) ?? []
    const [key, value] = [name.toLowerCase(), trimBlanks(text)]
    if (seen.has(key) && SINGLE.test(key)) {
      if (seen.get(key) === value) return []
      // Two readers might each believe a different one.
      throw new MimeError(`${what} has more than one ${name}`)
    }
    seen.set(key, value)
    return [[name, value]]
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
  return fromBase64(content, what)
}

function fromBase64(content: Buffer, what: string): Buffer {
  const text = content.toString('latin1')
  const padding = text.indexOf('=')
  // Node would stop at the first padding, and drop a last digit that makes no byte.
  if (
    /[^A-Za-z0-9+/= \t\r\n]/.test(text) ||
    (padding >= 0 && /[^=\s]/.test(text.slice(padding))) ||
    digitsIn(content) % 4 === 1
  )
    throw new MimeError(`${what} is not valid base64`)
  return Buffer.from(text, 'base64')
}

function digitsIn(base64: Buffer): number {
  let count = 0
  for (let at = 0; at < base64.length; at++) if ((base64[at] as number) > 0x20 && base64[at] !== 0x3d) count++
  return count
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
