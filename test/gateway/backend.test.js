import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { echo } from '../support/backend.js'
import { cleanUp, envelope, pair, payload, SOAP12, servicePort, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { accepted, holdAnswers } from './support.js'

const HTML = { 'content-type': 'text/html' }
const reply = (text) => envelope(payload(text, 'echoResponse'))

afterAll(cleanUp)

describe('a failing backend', () => {
  let both
  let bystander
  beforeAll(async () => {
    both = await pair({ policies: ['DSig', 'Encrypt'] }, { service: { limits: { size: '64KiB' } } })
    bystander = await stubServer()
  })

  /** The client port hands on a fault as verified only if it is signed and encrypted. */
  async function expectProtectedFault({ client, service, backend }, code, reason) {
    const { status, fault, record, body } = await client.call('client')
    const served = (await service.records()).at(-1)
    expect(served).toMatchObject({
      verdict: 'accepted',
      outcome: 'error',
      code,
      reason: expect.stringMatching(reason),
    })
    expect([status, fault.code, record.outcome]).toEqual([500, 'Receiver', 'fault'])
    expect(fault.reason).toContain(served.id)
    expect(body).not.toContain(new URL(backend.url).host)
  }

  test.each([
    [
      'an HTML error page',
      { status: 502, headers: HTML, body: '<html><p>Bad gateway' },
      /HTTP 502 .*text\/html/,
    ],
    ['an HTML page with 200', { headers: HTML, body: '<!DOCTYPE html><html/>' }, /HTTP 200 .*text\/html/],
    ['an empty 200', {}, /HTTP 200 with nothing/],
    ['an empty 202', { status: 202 }, /HTTP 202 with nothing/],
    ['an empty 500', { status: 500 }, /HTTP 500 with 0 bytes/],
    ['a reply with 500', { status: 500, body: reply('hi') }, /not a fault/],
    ['cut XML', { body: reply('hi').slice(0, -4) }, /no SOAP message/],
    ['another SOAP version', { body: envelope(payload('hi', 'echoResponse'), { ns: SOAP12 }) }, /SOAP 1.2/],
    ['too much', { body: reply('x'.repeat(70_000)) }, /limit of 65536/],
    [
      'too much in gzip',
      { headers: { 'content-encoding': 'gzip' }, body: gzipSync(reply('x'.repeat(70_000))) },
      /limit of 65536/,
    ],
  ])('that answers with %s gives a protected fault', async (_, answer, reason) => {
    both.backend.respond = () => answer
    await expectProtectedFault(both, 'BAD_REPLY', reason)
    both.backend.respond = echo
    expect((await both.client.call('client')).status).toBe(200)
  })

  test('that redirects is not followed', async () => {
    both.backend.respond = () => ({ status: 307, headers: { location: bystander.url } })
    await expectProtectedFault(both, 'BAD_REPLY', /HTTP 307, a redirect to/)
    expect(bystander.calls).toEqual([])
  })

  test('that hangs up is not called again', async () => {
    const before = both.backend.calls.length
    both.backend.respond = ({ socket }) => socket.destroy() && {}
    await expectProtectedFault(both, 'UNREACHABLE', /the call to the backend .* failed/)
    expect(both.backend.calls).toHaveLength(before + 1)
  })

  test('that is dead gives a protected fault', async () => {
    both.backend.close()
    await expectProtectedFault(both, 'UNREACHABLE', /the call to the backend .* failed/)
  })

  test('that is slow gives a protected fault, and loses its connection', async () => {
    const slow = await pair({ policies: ['DSig'] }, { service: { timeout: '300ms' } })
    holdAnswers(slow.backend)
    await expectProtectedFault(slow, 'TIMEOUT', /within 300 ms/)
    await vi.waitFor(
      () => expect(slow.backend.calls.filter(({ socket }) => !socket.destroyed)).toEqual([]),
      10_000,
    )
  })
})

test('keeps connections for further calls, and opens more for calls at the same time', async () => {
  const gateway = await servicePort({})
  const { calls } = gateway.backend
  for (let count = 0; count < 5; count++) await accepted(gateway, envelope())
  expect(new Set(calls.map(({ socket }) => socket)).size).toBe(1)
  const release = holdAnswers(gateway.backend)
  const waiting = ['a', 'b', 'c'].map((text) => gateway.call('service', envelope(payload(text))))
  await vi.waitFor(() => expect(calls).toHaveLength(8), 10_000)
  release()
  expect((await Promise.all(waiting)).map(({ body }) => />(\w)<\/e:text/.exec(body)[1])).toEqual([
    'a',
    'b',
    'c',
  ])
})

test("calls the backend's own path and query, and keeps its HTTP headers from the caller", async () => {
  const backend = await stubServer(() => ({
    headers: { 'set-cookie': 'a=b', 'content-encoding': 'gzip' },
    body: gzipSync(reply('hi')),
  }))
  const gateway = await servicePort({ backend: `${backend.url}/inner?v=2` })
  const { headers, body } = await gateway.call('service')
  expect([backend.calls[0].url, headers['set-cookie']]).toEqual(['/inner?v=2', undefined])
  expect(body).toContain('echoResponse')
})

test('calls an https backend only if tls.trust vouches for it, and shows tls.key', async () => {
  const { tls, ca } = testKeys()
  const backend = await stubServer(echo, {
    cert: tls.certPem,
    key: tls.keyPem,
    ca: ca.certPem,
    requestCert: true,
  })
  const doubting = await servicePort({ backend: backend.url, tls: { key: 'tls' } })
  expect((await doubting.call('service')).record).toMatchObject({
    code: 'UNREACHABLE',
    reason: expect.stringMatching(/certificate/),
  })
  expect(backend.calls).toEqual([])
  const trusting = await servicePort({ backend: backend.url, tls: { key: 'tls', trust: ca.certFile } })
  expect((await trusting.call('service')).status).toBe(200)
  expect(backend.calls[0].socket.getPeerCertificate().subject.CN).toBe('tls')
})
