// Reads a saved message: bare XML, or HTTP as a proxy or a packet capture shows it.
import { quote } from '../../soap/media-type.ts'
import { decodeText, XmlError } from '../../xml/index.ts'

export interface Saved {
  /** Undefined where the file does not say. */
  readonly direction: 'request' | 'reply' | undefined
  /** Whether the file has HTTP headers. */
  readonly http: boolean
  readonly path?: string | undefined
  readonly status?: number | undefined
  readonly headers: Readonly<Record<string, string>>
  readonly body: Buffer
  /** What was wrong with the capture itself, and was passed over. */
  readonly remarks: readonly string[]
}

const REQUEST_LINE = /^[A-Z]{3,7} (\S+) HTTP\/[\d.]+[ \t]*$/
const STATUS_LINE = /^HTTP\/[\d.]+ (\d{3})\b/
const HEADER = /^([\w!#$%&'*+.^`|~-]+):(.*)$/
const USUAL_HEADER = /^(content-type|content-length|soapaction|authorization|host)$/
const NEXT_MESSAGE = /^\s*(HTTP\/[\d.]+ \d{3}|[A-Z]{3,7} \S+ HTTP\/\d)/
const LATER_MESSAGE = /(?<=[>\n])(HTTP\/[\d.]+ \d{3}\b|POST \S+ HTTP\/\d)/
const FIRST_BOUNDARY = /^(?:\xef\xbb\xbf)?\s*--([!-~]+)[ \t]*\r?\n/
const UTF8_MARK = Buffer.from('\ufeff')

/** The name in lower case and the value of a header's line. */
export function readHeader(line: string): [string, string] | undefined {
  const [, name, value = ''] = HEADER.exec(line) ?? []
  return name ? [name.toLowerCase(), value.trim()] : undefined
}

/** The messages in a file. A capture of a whole exchange has a request and its reply. */
export function readSaved(file: Buffer): [Saved, ...Saved[]] {
  const { bytes, resaved } = unmarked(file)
  let rest = bytes.toString('latin1')
  const found: Saved[] = []
  // The headers of a package's first part would pass for those of HTTP.
  for (let head = FIRST_BOUNDARY.test(rest) ? undefined : readHead(rest); head; head = readHead(rest)) {
    const { direction, path, status, headers } = head
    rest = rest.slice(head.length)
    if (status !== undefined && status < 200) continue
    // The server's go-ahead comes between a request's headers and its body.
    rest = rest.replace(/^HTTP\/[\d.]+ 100\b.*\r?\n\r?\n/, '')
    const { text, length, remark } = bodyIn(rest, headers)
    rest = rest.slice(length)
    const body = Buffer.from(text, 'latin1')
    found.push({
      direction,
      http: true,
      path,
      status,
      headers,
      // The mark outranks the charset in the headers, which an editor has made untrue.
      body: resaved && body.length > 0 ? Buffer.concat([UTF8_MARK, body]) : body,
      remarks: remark ? [remark] : [],
    })
  }
  const [first, ...others] = found
  if (first) return [first, ...others]
  return [{ direction: undefined, http: false, headers: headersImplied(file), body: file, remarks: [] }]
}

function headersImplied(body: Buffer): Saved['headers'] {
  if (body[0] === 0x1f && body[1] === 0x8b) return { 'content-encoding': 'gzip' }
  const boundary = FIRST_BOUNDARY.exec(body.toString('latin1', 0, 300))?.[1]
  return boundary ? { 'content-type': `multipart/related; boundary=${quote(boundary)}` } : {}
}

/** An editor or a shell may have saved the capture with a byte-order mark, or as UTF-16. */
function unmarked(file: Buffer): { bytes: Buffer; resaved: boolean } {
  if (file.subarray(0, 3).equals(UTF8_MARK)) return { bytes: file.subarray(3), resaved: true }
  const wide = /^(\xff\xfe|\xfe\xff|\0[^\0]|[^\0]\0)/.test(file.toString('latin1', 0, 2))
  try {
    return { bytes: wide ? Buffer.from(decodeText(file)) : file, resaved: wide }
  } catch (error) {
    if (error instanceof XmlError) return { bytes: file, resaved: false }
    throw error
  }
}

function readHead(text: string) {
  const start = text.search(/\S/)
  if (start < 0) return undefined
  // The blank line may have been lost, and then the XML ends the headers.
  const end = /\n[ \t\r]*\n|\n(?=<)|$/.exec(text.slice(start, start + 2 ** 16)) as RegExpExecArray
  const lines = text
    .slice(start, start + end.index)
    .replace(/\r*\n[ \t]+/g, ' ')
    .split('\n')
    .map((line) => line.trimEnd())
  const path = REQUEST_LINE.exec(lines[0] ?? '')?.[1]
  const status = STATUS_LINE.exec(lines[0] ?? '')?.[1]
  const fields = lines.slice(path || status ? 1 : 0).map(readHeader)
  // With no first line, only a familiar header tells HTTP from the lines of a log.
  if (!path && !status && !fields.some((field) => USUAL_HEADER.test(field?.[0] ?? ''))) return undefined
  const headers: Record<string, string> = Object.create(null)
  for (const [name, value] of fields.filter((field) => field !== undefined)) {
    // As Node does, the first of these counts, and other repeats are joined.
    if (!(name in headers)) headers[name] = value
    else if (!/^(content-type|content-length|authorization)$/.test(name)) headers[name] += `, ${value}`
  }
  return {
    direction: path ? ('request' as const) : status ? ('reply' as const) : undefined,
    path: path?.replace(/^\w+:\/\/[^/]*|\?.*$/g, ''),
    status: status ? Number(status) : undefined,
    headers,
    length: start + end.index + end[0].length,
  }
}

function bodyIn(text: string, headers: Saved['headers']): { text: string; length: number; remark?: string } {
  const chunked = /chunked/i.test(headers['transfer-encoding'] ?? '')
  const joined = chunked ? unchunked(text) : undefined
  if (joined) return joined
  const stated = chunked ? Number.NaN : Number(headers['content-length'])
  const after = text.slice(stated)
  if (stated >= 0 && stated <= text.length && (after.trim() === '' || NEXT_MESSAGE.test(after)))
    return { text: text.slice(0, stated), length: stated }
  const length = NEXT_MESSAGE.test(text) ? 0 : (LATER_MESSAGE.exec(text)?.index ?? text.length)
  const remark =
    stated >= 0
      ? `Content-Length is ${stated}, and the saved body has ${length} bytes, so this copy is not exactly what was sent.`
      : chunked && /^[\da-f]+[;\r\n]/i.test(text)
        ? 'The chunks of the saved body do not have their stated sizes, so this copy is not exactly what was sent.'
        : undefined
  return { text: text.slice(0, length), length, remark }
}

/** Undefined if the text is not in chunks, as when a tool has joined them and left the header. */
function unchunked(text: string): { text: string; length: number } | undefined {
  const sizeLine = /(?:\r?\n)?([\da-f]{1,8})(?:;.*)?[ \t]*(?:\r?\n|$)/iy
  let joined = ''
  for (;;) {
    const size = sizeLine.exec(text)?.[1]
    if (!size) return undefined
    const from = sizeLine.lastIndex
    const count = Number.parseInt(size, 16)
    if (count === 0) {
      const trailers = /^(?:[\w-]+:.*\r?\n)*/.exec(text.slice(from))?.[0] ?? ''
      return { text: joined, length: from + trailers.length }
    }
    joined += text.slice(from, from + count)
    sizeLine.lastIndex = from + count
  }
}
