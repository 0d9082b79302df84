// Makes and reads MIME packages for tests, with none of the gateway's code.
import { request } from 'undici'

const XOP = 'http://www.w3.org/2004/08/xop/include'

export const include = (href) => `<xop:Include xmlns:xop="${XOP}" href="${href}"/>`

/** Every byte value, line ends of each kind, and a line that begins like a boundary. */
export const BYTES = Buffer.concat([
  Buffer.from(Array.from({ length: 2000 }, (_, at) => at % 256)),
  Buffer.from('\r\n--\r\n\r\n--bound\n\r'),
])

export const part = (id, content, headers = { 'Content-Type': 'application/octet-stream' }) => ({
  headers: { ...(id && { 'Content-ID': `<${id}>` }), ...headers },
  content: Buffer.from(content),
})

export function multipart(parts, { boundary = 'boundary', end = '\r\n' } = {}) {
  const pieces = parts.flatMap(({ headers, content }) => [
    `--${boundary}${end}`,
    ...Object.entries(headers).map(([name, value]) => `${name}: ${value}${end}`),
    end,
    content,
    end,
  ])
  return Buffer.concat([...pieces, `--${boundary}--${end}`].map((piece) => Buffer.from(piece)))
}

/** An HTTP message, as `{ headers, body }`. */
export function mtom(xml, parts = [], { type = 'text/xml', more = '' } = {}) {
  const root = part('root', xml, { 'Content-Type': `application/xop+xml; charset=UTF-8; type="${type}"` })
  const contentType = `multipart/related; type="application/xop+xml"; boundary=boundary; start="<root>"${more}`
  return { headers: { 'content-type': contentType }, body: multipart([root, ...parts]) }
}

export const swa = (xml, parts) => ({
  headers: { 'content-type': 'multipart/related; type="text/xml"; boundary=boundary' },
  body: multipart([part('root', xml, { 'Content-Type': 'text/xml; charset=utf-8' }), ...parts]),
})

/** The envelope's text with included parts put back as base64, and the parts after the first. */
export function unpack({ headers, bytes }) {
  const type = headers['content-type'] ?? ''
  const boundary = /boundary="?([^";]+)/.exec(type)?.[1]
  if (!boundary) return { form: 'xml', xml: bytes.toString(), root: bytes.toString(), parts: [] }
  const [first, ...parts] = `\r\n${bytes.toString('latin1')}`
    .split(`\r\n--${boundary}`)
    .slice(1, -1)
    .map((text) => {
      const end = text.indexOf('\r\n\r\n')
      const lines = text.slice(2, end).split('\r\n')
      return {
        headers: Object.fromEntries(lines.map((line) => line.split(/: ?(.*)/, 2))),
        content: Buffer.from(text.slice(end + 4), 'latin1'),
      }
    })
  const root = first.content.toString()
  const xml = root.replace(/<xop:Include [^>]*href="cid:([^"]*)"[^>]*>/g, (_, id) =>
    parts
      .find(({ headers }) => headers['Content-ID'] === `<${decodeURIComponent(id)}>`)
      .content.toString('base64'),
  )
  return { form: type.includes('application/xop+xml') ? 'mtom' : 'swa', xml, root, first, parts }
}

/** Posts an HTTP message. The answer has its `bytes`, and what `unpack` finds in them. */
export async function send(url, { headers, body }) {
  const response = await request(url, { method: 'POST', headers, body, reset: true })
  const answer = { headers: response.headers, bytes: Buffer.from(await response.body.arrayBuffer()) }
  return { status: response.statusCode, ...answer, ...unpack(answer) }
}
