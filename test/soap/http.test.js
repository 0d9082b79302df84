import { Readable } from 'node:stream'
import { deflateSync, gzipSync } from 'node:zlib'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { accepted, openSocket, rawPost, refused } from '../gateway/support.js'
import { cleanUp, envelope, payload, servicePort } from '../support/gateway.js'

const TEXT = 'Grüße'
const message = envelope(payload(TEXT))
const textOf = ({ forwarded }) => Envelope.parse(forwarded.body).payload.firstElement().text()

let gateway
beforeAll(async () => {
  gateway = await servicePort({})
})
afterAll(cleanUp)

test.each([
  undefined,
  '',
  'TEXT/XML;CHARSET="UTF-8"',
  "text/xml ; charset = 'utf-8' ;",
  'text/xml; charset=',
  'application/xml',
  'application/json',
  'application/x-www-form-urlencoded',
  'not a media type',
  'application/soap+xml;action="urn:soapgate:echo:echo";charset=utf-8',
])('reads a message whose Content-Type is %j', async (type) => {
  expect(textOf(await accepted(gateway, Buffer.from(message), { 'content-type': type }))).toBe(TEXT)
})

test.each(['', '""', 'urn:soapgate:echo:echo', '" urn:soapgate:echo:echo "'])(
  'takes the SOAPAction %j',
  async (soapaction) => {
    const { forwarded } = await accepted(gateway, message, { soapaction })
    expect(forwarded.headers.soapaction).toBe('"urn:soapgate:echo:echo"')
  },
)

test.each([
  ['a byte-order mark', Buffer.from(`\ufeff${message}`), {}],
  ['UTF-16', Buffer.from(`\ufeff${message}`, 'utf16le'), { 'content-type': 'text/xml; charset=utf-16' }],
  ['a charset', Buffer.from(message, 'latin1'), { 'content-type': 'text/xml; charset=windows-1252' }],
  [
    'a declaration',
    Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${message}`, 'latin1'),
    { 'content-type': 'text/xml' },
  ],
  ['gzip', gzipSync(message), { 'content-encoding': 'GZIP' }],
  ['deflate', deflateSync(message), { 'content-encoding': 'deflate' }],
  [
    'chunks that split a character',
    Readable.from([...Buffer.from(message)].map((byte) => Buffer.of(byte))),
    {},
  ],
])('decodes %s, and forwards plain UTF-8', async (_, body, headers) => {
  const result = await accepted(gateway, body, headers)
  expect(textOf(result)).toBe(TEXT)
  expect(result.forwarded.headers['content-encoding']).toBeUndefined()
})

test.each([
  ['a bad byte', Buffer.from(message, 'latin1'), {}, 'MALFORMED', /byte offset \d+ \(0xfc\)/],
  ['an unknown charset', message, { 'content-type': 'text/xml; charset=klingon' }, 'MALFORMED', /"klingon"/],
  ['no body', '', {}, 'MALFORMED', /empty/],
  ['JSON', '{"a":1}', { 'content-type': 'application/json' }, 'MALFORMED', /line 1/],
  ['false gzip', message, { 'content-encoding': 'gzip' }, 'HTTP', /not valid gzip/],
  ['cut gzip', gzipSync(message).subarray(0, 40), { 'content-encoding': 'gzip' }, 'HTTP', /not valid gzip/],
  ['an unknown coding', message, { 'content-encoding': 'compress' }, 'HTTP', /"compress"/],
  ['false multipart', message, { 'content-type': 'multipart/related; boundary=b' }, 'MIME', /boundary/],
])('refuses %s', async (_, body, headers, code, reason) => {
  await refused(gateway, body, { code, reason, headers })
})

test('invites the body after Expect: 100-continue', async () => {
  const body = envelope()
  const connection = await openSocket(gateway.urls.public)
  connection.socket.write(
    rawPost(body, 'Expect: 100-continue\r\nConnection: close\r\n').slice(0, -body.length),
  )
  await vi.waitFor(() => expect(connection.received).toContain('HTTP/1.1 100 Continue'), 10_000)
  connection.socket.write(body)
  await connection.closed
  expect(connection.received).toMatch(/HTTP\/1.1 200 OK.*echoResponse/s)
})

test('records a call that is cut off, and forwards nothing', async () => {
  const before = gateway.backend.calls.length
  const { socket } = await openSocket(gateway.urls.public)
  socket.end(rawPost(envelope()).slice(0, -10))
  const last = async () => (await gateway.records()).at(-1)
  await vi.waitFor(
    async () => expect((await last()).reason).toMatch(/before the message was complete/),
    10_000,
  )
  expect(gateway.backend.calls).toHaveLength(before)
})

test.each(['GET', 'PUT', 'DELETE', 'OPTIONS'])('tells a %s how to use the port', async (method) => {
  const response = await fetch(gateway.url('service'), { method })
  expect([response.status, response.headers.get('allow')]).toEqual([405, 'POST'])
  expect(await response.text()).toContain('?wsdl')
})

test("passes on tracing, and none of the caller's other HTTP headers", async () => {
  const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`
  const own = {
    cookie: 'a=b',
    authorization: 'Basic eDp5',
    'soapgate-identity': 'x',
    'soapgate-transaction': 'x',
  }
  const { forwarded, record } = await accepted(gateway, message, {
    ...own,
    traceparent,
    'soapgate-message-id': 'x',
  })
  expect(forwarded.headers).toMatchObject({ traceparent, 'soapgate-message-id': record.id })
  expect(Object.keys(own).filter((name) => name in forwarded.headers)).toEqual([])
})
