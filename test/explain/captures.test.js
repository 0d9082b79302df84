import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { parseCertificate } from '../../src/pki/index.ts'
import { policy, sp, transport } from '../interop/stacks/policies.js'
import { cleanUp, envelope, payload, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { signed } from '../support/signer.js'
import { explained } from './support.js'

const xml = signed({ body: payload('Grüße') })
const utf8 = Buffer.from(xml)
const latin1 = Buffer.from(xml, 'latin1')
const START = 'POST /echo HTTP/1.1'
const UTF8 = 'Content-Type: text/xml; charset=utf-8'
const http = (lines, body = utf8, end = '\r\n') =>
  Buffer.concat([Buffer.from(lines.join(end) + end + end), Buffer.from(body)])
const chunked = (bytes) =>
  Buffer.concat([
    Buffer.from('a;name=value\r\n'),
    bytes.subarray(0, 10),
    Buffer.from(`\r\n${(bytes.length - 10).toString(16).toUpperCase()}\r\n`),
    bytes.subarray(10),
    Buffer.from('\r\n0\r\nTrailer: x\r\n\r\n'),
  ])
const sized = http([START, UTF8, `Content-Length: ${utf8.length}`])

let gateway
beforeAll(async () => {
  gateway = await servicePort({ policies: ['DSig'] })
})
afterAll(cleanUp)

test.each([
  ['UTF-8 with a mark', `\ufeff${xml}`],
  ['UTF-16', Buffer.from(`\ufeff${xml}`, 'utf16le')],
  ['declared Latin-1', Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${xml}`, 'latin1')],
  ['a gzip file', gzipSync(utf8)],
  ['HTTP', sized],
  ['HTTP with a last line feed', `${sized}\n`],
  ['HTTP with bare line feeds', http([START, UTF8], utf8, '\n')],
  ['HTTP after blank lines', `\r\n\r\n${sized}`],
  ['HTTP with no first line', http([UTF8])],
  ['HTTP with no blank line', `${START}\n${UTF8}\n${xml}`],
  ['HTTP to a proxy', http(['POST http://gateway.example/echo?x HTTP/1.1'])],
  ['HTTP in a charset', http([START, 'content-type: text/xml;', '  charset=iso-8859-1'], latin1)],
  ['HTTP saved as UTF-16', Buffer.from(`\ufeff${sized}`, 'utf16le')],
  ['HTTP in chunks', http([START, 'Transfer-Encoding: chunked'], chunked(utf8))],
  ['HTTP whose chunks a tool has joined', http([START, 'Transfer-Encoding: chunked'])],
  [
    'gzip in chunks',
    http([START, 'Transfer-Encoding: chunked', 'Content-Encoding: gzip'], chunked(gzipSync(utf8))),
  ],
  ['HTTP with a go-ahead', http([START, 'Expect: 100-continue', '', 'HTTP/1.1 100 Continue'])],
  ['HTTP with its answer', `${sized}HTTP/1.1 500 Error\r\n\r\n<fault/>`],
  ['HTTP with no length and its answer', `${http([START])}\nHTTP/1.1 500 Error\r\n\r\n<fault/>`],
])('%s is read', async (_, file) => {
  expect(await explained(gateway, file)).toMatchObject({ verdict: 'accepted', message: 'request', hints: [] })
})

test.each([
  ['a wrong length', http([START, 'Content-Length: 10']), 'accepted', /Content-Length is 10/],
  ['another path', http(['POST /other HTTP/1.1']), 'accepted', /posted to \/other/],
  ['an unpacked body', http([START, 'Content-Encoding: gzip']), 'refused', /remove its Content-Encoding/],
  [
    'a cut chunk',
    http([START, 'Transfer-Encoding: chunked'], chunked(utf8).subarray(0, 99)),
    'refused',
    /chunks/,
  ],
  ['an undeclared encoding', latin1, 'refused', /charset=windows-1252/],
])('%s is remarked on', async (_, file, verdict, hint) => {
  const explanation = await explained(gateway, file)
  expect(explanation.verdict).toBe(verdict)
  expect(explanation.hints.join()).toMatch(hint)
})

test.each(['', ' ', START, '\xff', '\0<\0'])('%j is refused as malformed', async (file) => {
  expect(await explained(gateway, Buffer.from(file, 'latin1'))).toMatchObject({ code: 'MALFORMED' })
})

test('the action in the headers must agree, and a given header replaces a saved one', async () => {
  const file = http([START, 'SOAPAction: "urn:soapgate:echo:other"'])
  expect(await explained(gateway, file)).toMatchObject({ code: 'ACTION_MISMATCH' })
  const headers = { soapaction: 'urn:soapgate:echo:echo' }
  expect(await explained(gateway, file, { headers })).toMatchObject({ verdict: 'accepted' })
})

test("the port's size limit applies", async () => {
  const small = await servicePort({ limits: { size: 1000 } })
  expect(await explained(small, envelope(payload('x'.repeat(1000))))).toMatchObject({ code: 'TOO_LARGE' })
})

const overTls = (assertion) =>
  servicePort(
    { policies: ['./tls.xml'], assumeTls: true },
    { files: { 'tls.xml': policy(transport({ https: sp('HttpsToken', assertion), timestamp: false })) } },
  )

test('Basic credentials come from the capture, and bare XML leaves a doubt', async () => {
  const basic = await overTls('HttpBasicAuthentication')
  const as = (login) => explained(basic, http([START, `Authorization: Basic ${btoa(login)}`], envelope()))
  expect(await as('joe:secret')).toMatchObject({ verdict: 'accepted', subject: 'joe' })
  expect(await as('joe:guess')).toMatchObject({ code: 'HTTP_CREDENTIALS', doubt: null })
  expect((await explained(basic, envelope())).doubt).toMatch(/--header "Authorization/)
})

test('a TLS client certificate is judged only if it is given', async () => {
  const files = {
    'tls.xml': policy(transport({ https: sp('HttpsToken', 'RequireClientCertificate'), timestamp: false })),
  }
  const config = { listen: { public: { address: '127.0.0.1:0', key: 'tls' } } }
  const mutual = await servicePort({ policies: ['./tls.xml'] }, { files, config })
  const showing = ({ certPem }) =>
    explained(mutual, envelope(), {
      clientCertificates: [parseCertificate(Buffer.from(certPem.replace(/-.*-/g, ''), 'base64'))],
    })
  expect(await explained(mutual, envelope())).toMatchObject({
    verdict: 'refused',
    doubt: expect.stringMatching(/--client-cert/),
  })
  expect(await showing(testKeys().client)).toMatchObject({ verdict: 'accepted' })
  expect(await showing(testKeys().stranger)).toMatchObject({ code: 'CERTIFICATE', doubt: null })
})
