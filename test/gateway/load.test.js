// What the calls under way may hold together, and what one message may make the gateway do.
import { EventEmitter } from 'node:events'
import { gzipSync } from 'node:zlib'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { readBody } from '../../src/gateway/body.ts'
import { Carrying } from '../../src/gateway/durable/carrying.ts'
import { DEFAULT_CAPACITY, Load } from '../../src/gateway/load.ts'
import { MAX_WAITING, Stretching } from '../../src/policies/security/stretching.ts'
import { link, SOON } from '../reliability/link.js'
import { ECHO_NS, echo } from '../support/backend.js'
import {
  cleanUp,
  clientPort,
  ECHO_WSDL,
  envelope,
  payload,
  post,
  servicePort,
  stubServer,
} from '../support/gateway.js'
import { addressing, encrypt, signed, unsigned, usernameToken, WSA } from '../support/signer.js'
import { accepted, edit, holdAnswers, openSocket, rawPost, refused } from './support.js'

const KIB = 1024
const ofSize = (bytes, operation) => envelope(payload('x'.repeat(bytes), operation))
const series = (count, make) => Array.from({ length: count }, (_, at) => make(at)).join('')

async function shed(gateway, body, reason, headers) {
  const result = await refused(gateway, body, { code: 'OVERLOADED', reason, fault: 'Receiver', headers })
  expect([result.status, result.headers['retry-after']]).toEqual([503, expect.stringMatching(/^[1-3]$/)])
  expect(result.fault.reason).not.toMatch(reason)
}

/** Makes calls that the backend holds. The result lets them go, and checks that they succeeded. */
async function hold(gateway, bodies) {
  const { backend } = gateway
  const { respond } = backend
  const count = backend.calls.length + bodies.length
  const release = holdAnswers(backend)
  const calls = bodies.map((body) => gateway.call('service', body))
  await expect.poll(() => backend.calls.length, SOON).toBe(count)
  backend.respond = respond
  return async () => {
    release()
    for (const { record } of await Promise.all(calls)) expect(record.code).toBe(null)
  }
}

describe('with 10 MiB for the calls under way', () => {
  let gateway
  // Each takes three times its size, and large requests may fill 6 MiB.
  const large = ofSize(1200 * KIB, 'notify')
  beforeAll(async () => {
    const partner = await stubServer()
    const out = { path: '/out', partner: partner.url, wsdl: ECHO_WSDL }
    gateway = await servicePort({}, { config: { capacity: { memory: '10MiB' }, ports: { out } } })
  })
  afterAll(cleanUp)

  test('a large call is shed, while small ones and those of backends go on, and later it is taken', async () => {
    const release = await hold(gateway, [large])
    await shed(gateway, large, /capacity.memory/)
    await shed(gateway, gzipSync(large), /capacity.memory/, { 'content-encoding': 'gzip' })
    await accepted(gateway, envelope())
    expect((await gateway.call('out', large)).status).toBe(202)
    await release()
    await accepted(gateway, large)
  })

  test('a stated length that cannot fit is shed before the body has come, and one that can holds nothing', async () => {
    const release = await hold(gateway, [large])
    const [tooMuch, idle] = await Promise.all([1, 2].map(() => openSocket(gateway.urls.public)))
    const head = (length) => `POST /echo HTTP/1.1\r\nHost: gateway\r\nContent-Length: ${length}\r\n\r\n`
    idle.socket.write(head(2000 * KIB))
    tooMuch.socket.write(head(4000 * KIB))
    await expect.poll(() => tooMuch.received, SOON).toMatch(/^HTTP\/1.1 503.*retry-after/s)
    await accepted(gateway, ofSize(700 * KIB, 'notify'))
    for (const { socket } of [tooMuch, idle]) socket.destroy()
    await release()
  })

  test.each([
    ['text', () => ofSize(2200 * KIB)],
    ['a tree', () => envelope(payload('<a b=""/>'.repeat(25_000)))],
    ['a tree that saxes reads', () => envelope(payload('a<!---->'.repeat(70_000)))],
  ])('%s that could never fit is too large, and no retry is invited', async (_, make) => {
    const { headers } = await refused(gateway, make(), { code: 'TOO_LARGE', reason: /needs more memory/ })
    expect(headers['retry-after']).toBeUndefined()
  })

  test('so is a small package that includes one part many times', async () => {
    const include = '<a><Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:p"/></a>'
    const root = `Content-Type: application/xop+xml; type="text/xml"\r\n\r\n${envelope(payload(include.repeat(100)))}`
    const body = `--b\r\n${root}\r\n--b\r\nContent-ID: <p>\r\n\r\n${'x'.repeat(40 * KIB)}\r\n--b--`
    const headers = { 'content-type': 'multipart/related; boundary=b; type="application/xop+xml"' }
    await refused(gateway, body, { code: 'TOO_LARGE', reason: /needs more memory/, headers })
  })

  test('a reply has more room than a request, and one past that invites no retry either', async () => {
    const replying = (bytes) => {
      gateway.backend.respond = () => ({ body: ofSize(bytes, 'echoResponse') })
      return gateway.call('service')
    }
    expect((await replying(2500 * KIB)).status).toBe(200)
    const { record, headers } = await replying(3500 * KIB)
    gateway.backend.respond = echo
    expect(record).toMatchObject({
      verdict: 'accepted',
      code: 'BAD_REPLY',
      reason: expect.stringMatching(/no room/),
    })
    expect(headers['retry-after']).toBeUndefined()
  })
})

describe('each in its own gateway', () => {
  afterEach(cleanUp)

  test("one caller's calls are bounded, others are served, and the very message that was shed is taken later", async () => {
    const users = { joe: { password: 'secret' }, ann: { password: 'secret' } }
    const port = { policies: ['UsernameToken'], assumeTls: true, limits: { calls: 2 } }
    const gateway = await servicePort(port, { config: { users } })
    const by = (name) => unsigned({ tokens: usernameToken({ name }) })
    const release = await hold(gateway, [by('joe'), by('joe')])
    const third = by('joe')
    await shed(gateway, third, /limits.calls/)
    await accepted(gateway, by('ann'))
    await release()
    await accepted(gateway, third)
  })

  test("one address's calls are bounded, but not those that its backend makes for them, also across a reload", async () => {
    const partner = await stubServer()
    const out = { path: '/out', partner: partner.url }
    const gateway = await servicePort({}, { config: { capacity: { callsPerAddress: 2 }, ports: { out } } })
    const release = await hold(gateway, [envelope(), envelope()])
    await gateway.reload()
    await shed(gateway, envelope(), /callsPerAddress/)
    const nested = await Promise.all([1, 2, 3].map(() => post(gateway.url('out'), envelope())))
    expect(nested.map(({ status }) => status)).toEqual([200, 200, 200])
    await release()
    await accepted(gateway, envelope())
  })

  test.each([
    ['stalls', { bodyPause: '100ms' }, /fewer than 4096 bytes/, ''],
    ['drips', { bodyPause: '100ms' }, /fewer than 4096 bytes/, 'x'],
    ['keeps pace for too long', { bodyTime: '150ms' }, /not complete after 150 ms/, 'x'.repeat(4096)],
  ])('a sender that %s gets a fault and loses its connection', async (_, capacity, reason, drop) => {
    const gateway = await servicePort({}, { config: { capacity } })
    const connection = await openSocket(gateway.urls.public)
    connection.socket.write('POST /echo HTTP/1.1\r\nHost: gateway\r\nContent-Length: 30000000\r\n\r\n<')
    const dripping = setInterval(() => connection.received || connection.socket.write(drop), 20)
    await connection.closed
    clearInterval(dripping)
    expect(await gateway.records()).toMatchObject([
      { code: 'TOO_SLOW', status: 408, reason: expect.stringMatching(reason) },
    ])
    // A drop that crosses the fault may reset the connection before that is read.
    if (!drop) expect(connection.received).toMatch(/^HTTP\/1.1 408.*Fault/s)
    expect(gateway.backend.calls).toEqual([])
  })

  test("a sender is not blamed for the gateway's own stall", async () => {
    const request = Object.assign(new EventEmitter(), { headers: {}, socket: {} })
    const body = readBody(
      request,
      2 ** 20,
      new Load().claim({ ...DEFAULT_CAPACITY, bodyPause: 20 }, 'public'),
    )
    // This runs between the reader's timer and its verdict, as the reading of sockets does.
    setTimeout(() => {
      request.emit('data', Buffer.alloc(4096))
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40)
      setImmediate(() => request.emit('end'))
    }, 20)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40)
    expect(await body).toHaveLength(4096)
  })

  test('a connection that never finishes its headers is closed', async () => {
    const gateway = await servicePort({}, { config: { capacity: { headerTime: '100ms' } } })
    const connection = await openSocket(gateway.urls.public)
    connection.socket.write('POST /echo HTTP/1.1\r\nHost: gate')
    await connection.closed
    expect(connection.received).toMatch(/^HTTP\/1.1 408/)
  })

  test('a caller that does not read its reply is cut off, and its call no longer counts', async () => {
    const gateway = await servicePort({}, { config: { capacity: { bodyTime: '1s', callsPerAddress: 1 } } })
    gateway.backend.respond = () => ({ body: ofSize(24_000 * KIB, 'echoResponse') })
    const connection = await openSocket(gateway.urls.public)
    connection.socket.pause().write(rawPost(envelope()))
    await expect.poll(() => gateway.backend.calls.length, SOON).toBe(1)
    gateway.backend.respond = echo
    await expect
      .poll(async () => (await post(gateway.url('service'), envelope())).status, { ...SOON, interval: 100 })
      .toBe(200)
    connection.socket.resume()
    await connection.closed
    expect(connection.received.length).toBeLessThan(24_000 * KIB)
  })

  test('a stored message counts while it is delivered', async () => {
    const application = await stubServer(() => ({ status: 202 }))
    const gateway = await servicePort(
      { callbacks: application.url },
      { config: { capacity: { memory: '10MiB' } } },
    )
    const release = holdAnswers(gateway.backend)
    const later = (at, bytes) =>
      unsigned({
        body: payload('x'.repeat(bytes)),
        headers: addressing({
          Action: `${ECHO_NS}:echo`,
          MessageID: `urn:m:${at}`,
          ReplyTo: `<a:Address>${application.url}</a:Address>`,
        }),
      }).replace(/<wsse:Security .*<\/wsse:Security>|<wsse:Security [^>]*\/>/s, '')
    expect((await gateway.call('service', later(1, 1200 * KIB))).status).toBe(202)
    await expect.poll(() => gateway.backend.calls.length, SOON).toBe(1)
    await shed(gateway, later(2, 1200 * KIB), /capacity.memory/)
    expect((await gateway.call('service', later(3, 10))).status).toBe(202)
    await expect.poll(() => gateway.backend.calls.length, SOON).toBe(2)
    release()
    await expect.poll(() => application.calls.length, SOON).toBe(2)
  })
})

describe('a large message in a sequence, with 10 MiB for the calls under way', () => {
  afterEach(cleanUp)
  const config = { capacity: { memory: '10MiB' } }

  test('has room for a small reply, though it counts once for its caller and once as stored', async () => {
    const port = { policies: ['ReliableMsg'], timeout: '5s' }
    const service = await servicePort(port, { config })
    service.backend.respond = () => ({ body: ofSize(10, 'echoResponse') })
    const client = await clientPort(service.url('service'), port, { config })
    expect((await client.call('client', ofSize(1800 * KIB))).status).toBe(200)
    expect(service.backend.calls).toHaveLength(1)
  })

  test('is taken as a late reply, though that is read more than once', async () => {
    const { send, backend, application, later } = await link(['DSig'], { clientConfig: config })
    backend.respond = () => ({ body: ofSize(1500 * KIB, 'echoResponse') })
    await send('x', 'echo', later)
    await expect.poll(() => application.calls, SOON).toHaveLength(1)
  })
})

describe('the work for one message', () => {
  const WSC = 'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512'
  const WSSE11 = 'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd'
  const amplified = (count) => `<x xmlns:p="urn:${'u'.repeat(1000)}">${'<p:a/>'.repeat(count)}</x>`
  const inSecurity = (xml, tokens) => edit(xml, '</wsse:Security>', `${tokens}$&`)
  const pointer = (id) =>
    `<wsse:SecurityTokenReference><wsse:Reference URI="#${id}"/></wsse:SecurityTokenReference>`
  const derived = (id, source, more = '') =>
    `<c:DerivedKeyToken xmlns:c="${WSC}" wsu:Id="${id}">${pointer(source)}${more}<c:Nonce>AAAA</c:Nonce></c:DerivedKeyToken>`
  const keyedBy = (id, tokens) =>
    inSecurity(edit(signed(), /(?<=KeyInfo>).*(?=<\/(\w+:)?KeyInfo>)/s, pointer(id)), tokens)
  let gateway
  beforeAll(async () => {
    const config = { ports: {} }
    const backend = await stubServer()
    config.ports.sealed = {
      path: '/sealed',
      backend: backend.url,
      key: 'service',
      policies: ['DSig', 'Encrypt'],
      limits: { elements: 100 },
    }
    gateway = await servicePort(
      { policies: ['DSig', 'UsernameToken'], limits: { derivations: 3 } },
      { config },
    )
    gateway.sealed = backend
  })
  afterAll(cleanUp)

  const salted = `<wsse:UsernameToken wsu:Id="user"><wsse:Username>joe</wsse:Username><e:Salt xmlns:e="${WSSE11}">AQAAAAAAAAAAAAAAAAAAAA==</e:Salt></wsse:UsernameToken>`
  const fault = { code: 'LIMIT', fault: 'Sender' }

  test.each([
    [
      'a SignedInfo',
      () => edit(signed(), /<\/(\w+:)?SignedInfo>/, `${amplified(200)}$&`),
      /SignedInfo would take/,
    ],
    ['a Body', () => edit(signed(), '</e:text>', `${amplified(3000)}$&`), /signed parts would take/],
    [
      'a chain of derived keys',
      () =>
        keyedBy(
          'k0',
          series(4, (at) => derived(`k${at}`, `k${at + 1}`)),
        ),
      /more than 3 derived keys/,
    ],
    [
      "a derived key's label",
      () => keyedBy('k', salted + derived('k', 'user', `<c:Label>${'x'.repeat(1025)}</c:Label>`)),
      /label and the nonce/,
    ],
  ])('is bounded in %s', async (_, make, reason) => {
    await refused(gateway, make(), { ...fault, reason })
  })

  test('is bounded in the iterations of a key from a password', async () => {
    const iteration = `<Iteration xmlns="${WSSE11}">10001</Iteration>`
    const tokens = edit(salted, '</wsse:UsernameToken>', `${iteration}$&`) + derived('k', 'user')
    await refused(gateway, keyedBy('k', tokens), {
      code: 'SECURITY_MALFORMED',
      reason: /10000/,
      fault: 'InvalidSecurity',
    })
  })

  test('is bounded in the reference parameters that an answer would echo', async () => {
    for (const parameters of ['<e:p/>'.repeat(33), `<e:p>${'<e:p/>'.repeat(1000)}</e:p>`]) {
      const ReplyTo = `<a:Address>${WSA}/anonymous</a:Address><a:ReferenceParameters xmlns:e="urn:e">${parameters}</a:ReferenceParameters>`
      const message = signed({
        headers: addressing({ Action: `${ECHO_NS}:echo`, ReplyTo }),
        tokens: usernameToken(),
      })
      await refused(gateway, message, {
        code: 'ADDRESSING_INVALID',
        reason: /32 reference parameters/,
        fault: 'InvalidAddressingHeader',
      })
    }
  })

  test('counts decrypted elements together with the others', async () => {
    const sealed = (count) => encrypt(signed({ body: payload('<a/>'.repeat(count)) }))
    const { record } = await gateway.call('sealed', sealed(90))
    expect(record).toMatchObject({
      code: 'DECRYPTION',
      reason: expect.stringMatching(/more than 100 elements/),
    })
    expect(gateway.sealed.calls).toEqual([])
    expect((await gateway.call('sealed', sealed(10))).status).toBe(200)
  })
})

test('password hashes run two at a time, equal ones once, and too many waiting are shed', async () => {
  const stretching = new Stretching()
  const started = []
  const run = (key) => stretching.run(key, () => new Promise((finish) => started.push(finish)))
  const results = Array.from({ length: MAX_WAITING + 2 }, (_, at) => run(`password ${at}`))
  expect(() => run('one more')).toThrow(expect.objectContaining({ code: 'OVERLOADED' }))
  expect(run('password 5')).toBe(results[5])
  for (const [at, result] of results.entries()) {
    await new Promise(setImmediate)
    expect(started).toHaveLength(Math.min(at + 2, results.length))
    started[at](true)
    await result
  }
})

test('a stored message waits while others of its port hold the room, but one may always go', async () => {
  const load = new Load()
  const carrying = new Carrying({
    claim: () => load.claim({ ...DEFAULT_CAPACITY, memory: 2 ** 20 }, 'public'),
  })
  const finishers = []
  const carry = () =>
    carrying.run({}, Buffer.alloc(2 ** 20), () => new Promise((finish) => finishers.push(finish)))
  const both = [carry(), carry()]
  expect([finishers.length, load.bytes]).toEqual([1, 3 * 2 ** 20])
  finishers[0]()
  await expect.poll(() => finishers.length, SOON).toBe(2)
  finishers[1]()
  await Promise.all(both)
  expect(load.bytes).toBe(0)
})
