// Attachments in whatever is stored: sequences, late replies and dead letters.
import { afterEach, expect, test } from 'vitest'
import { soapgate } from '../cli/run.js'
import { link, SOON } from '../reliability/link.js'
import { viewOf } from '../reliability/stored.js'
import { clock, deaths, HOUR } from '../reliability/wire.js'
import { cleanUp, envelope, payload, servicePort, stubServer } from '../support/gateway.js'
import { BYTES, include, mtom, part, send, swa, unpack } from '../support/mime.js'
import { WSA } from '../support/signer.js'
import { echoAll, FILES, lastRecord, withoutTransfer } from './support.js'

afterEach(cleanUp)

const POLICIES = ['DSig', 'Encrypt', 'SignAttachments', 'EncryptAttachments']

function message(operation, headers, boundary = 'boundary') {
  const made = mtom(envelope(payload(include('cid:data'), operation)), [part('data', BYTES), ...FILES])
  return {
    headers: {
      'content-type': made.headers['content-type'].replace('=boundary', `=${boundary}`),
      ...headers,
    },
    body: Buffer.from(made.body.toString('latin1').replaceAll('--boundary', `--${boundary}`), 'latin1'),
  }
}

function expectWhole({ xml, parts }) {
  expect(xml).toContain(BYTES.toString('base64'))
  expect(withoutTransfer(parts.slice(-FILES.length))).toEqual(FILES)
}

test('in a sequence they survive a bad link, and an Idempotency-Key outlasts a new boundary', async () => {
  const { client, backend } = await link([...POLICIES, 'ReliableMsg'], {
    rates: { dropRequest: 0.3, dropReply: 0.3 },
  })
  backend.respond = echoAll
  for (const boundary of ['first', 'second']) {
    const reply = await send(client.url('client'), message('echo', { 'idempotency-key': 'k' }, boundary))
    expect(reply.form).toBe('mtom')
    expectWhole(reply)
  }
  expect(backend.calls).toHaveLength(1)
  expectWhole(unpack(backend.calls[0]))
})

test.each([[POLICIES], [[...POLICIES, 'ReliableMsg']]])(
  'a late reply brings them to the callback, under %j',
  async (policies) => {
    const { client, backend, application, later } = await link(policies)
    backend.respond = echoAll
    expect((await send(client.url('client'), message('echo', later))).status).toBe(202)
    await expect.poll(() => application.calls, SOON).toHaveLength(1)
    expect(unpack(application.calls[0]).form).toBe('swa')
    expectWhole(unpack(application.calls[0]))
  },
)

test('a dead letter shows them, and has them when it is tried again', { timeout: 90_000 }, async () => {
  const now = clock(-2 * HOUR)
  const { client, service, backend } = await link(['ReliableMsg'], {
    now,
    service: { reliability: { lifetime: '1h', retryAfter: '10ms', retryAtMost: '40ms' } },
  })
  backend.respond = () => ({ status: 503 })
  await send(client.url('client'), message('notify'))
  await expect.poll(() => backend.calls.length, SOON).toBeGreaterThan(0)
  now.ahead = 0
  await expect.poll(() => deaths(service), SOON).toHaveLength(1)
  const [{ id }] = (await viewOf(service)).deadLetters
  const { stdout } = await soapgate(['sequences', 'show', service.file, id])
  for (const bytes of [BYTES, ...FILES.map(({ content }) => content)])
    expect(stdout).toContain(bytes.toString('base64'))
  backend.respond = echoAll
  await soapgate(['sequences', 'retry', service.file, id])
  await expect.poll(() => backend.calls.at(-1).answer?.status, SOON).toBe(202)
  expectWhole(unpack(backend.calls.at(-1)))
})

const answeredAt = ({ url }, text) =>
  envelope(payload(text), {
    headers: `<Action xmlns="${WSA}">urn:soapgate:echo:echo</Action><MessageID xmlns="${WSA}">urn:m:1</MessageID><ReplyTo xmlns="${WSA}"><Address>${url}</Address></ReplyTo>`,
  })

const withHeaders = (count) =>
  part('a', 'x', Object.fromEntries(Array.from({ length: count - 1 }, (_, at) => [`X-${at}`, 'y'])))

test.each([
  ['depth', { depth: 4 }, (xml) => mtom(xml, [])],
  ["a part's headers", {}, (xml) => swa(xml, [withHeaders(64)])],
  ["a part's header bytes", {}, (xml) => swa(xml, [part('a', 'x', { X: 'y'.repeat(16_355) })])],
])(
  'a message at the limit on %s is delivered, though its stored form is past it',
  async (_, limits, wrap) => {
    const application = await stubServer(() => ({ status: 202 }))
    const gateway = await servicePort({ callbacks: application.url, limits })
    gateway.backend.respond = echoAll
    const base64 = BYTES.toString('base64')
    expect((await send(gateway.url('service'), wrap(answeredAt(application, base64)))).status).toBe(202)
    await expect.poll(() => application.calls, SOON).toHaveLength(1)
    expect(unpack(application.calls[0]).xml).toContain(base64)
  },
)

test.each([
  ['an attachment', (url) => swa(answeredAt(url, 'x'), [part('a', '<='.repeat(40_000))])],
  ['text', (url) => swa(answeredAt(url, '="'.repeat(80_000)), [])],
])('%s that only looks like dense markup does not fill the memory once it is stored', async (_, make) => {
  const application = await stubServer(() => ({ status: 202 }))
  const config = { capacity: { memory: '10MiB' } }
  const gateway = await servicePort({ callbacks: application.url }, { config })
  gateway.backend.respond = () => ({ body: envelope(payload('x'.repeat(100_000), 'echoResponse')) })
  expect((await send(gateway.url('service'), make(application))).status).toBe(202)
  await expect.poll(() => application.calls, SOON).toHaveLength(1)
  expect(gateway.backend.calls).toHaveLength(1)
})

test('one that can never be signed is refused before it is stored, and holds up no other', async () => {
  const { client, backend } = await link(['DSig', 'SignAttachments', 'ReliableMsg'])
  backend.respond = echoAll
  const notify = (xml) =>
    send(
      client.url('client'),
      swa(envelope(payload('x', 'notify')), [part('a', xml, { 'Content-Type': 'text/xml' })]),
    )
  expect((await notify('<a>')).xml).toMatch(/signed as XML, and it is not well-formed/)
  expect(await lastRecord(client)).toMatchObject({ code: 'CANNOT_PROTECT', outcome: 'not-forwarded' })
  expect((await notify('<a/>')).status).toBe(202)
  await expect.poll(() => backend.calls, SOON).toHaveLength(1)
})

test('a late reply that can never be signed becomes a dead letter, and holds up no other', async () => {
  const { client, service, backend, application, later } = await link(['DSig', 'SignAttachments'])
  const reply = envelope(payload('x', 'echoResponse'))
  backend.respond = () =>
    swa(reply, [part('a', backend.calls.length > 1 ? '<a/>' : '<a>', { 'Content-Type': 'text/xml' })])
  await send(client.url('client'), message('echo', later))
  await expect.poll(() => backend.calls.at(-1)?.answer, SOON).toBeDefined()
  await send(client.url('client'), message('echo', later))
  await expect.poll(() => application.calls, SOON).toHaveLength(1)
  expect((await viewOf(service)).deadLetters).toMatchObject([
    { reason: expect.stringMatching(/not well-formed/) },
  ])
})

test.each([[[]], [['ReliableMsg']], [['Encrypt', 'SecureConversation', 'ReliableMsg']]])(
  'an awaited reply that can never be signed is answered with a fault, and holds up no other, with %j',
  async (more) => {
    const { client, service, backend } = await link(['DSig', 'SignAttachments', ...more])
    const reply = envelope(payload('x', 'echoResponse'))
    backend.respond = () =>
      swa(reply, [part('a', backend.calls.length > 1 ? '<a/>' : '<a>', { 'Content-Type': 'text/xml' })])
    const { status, xml } = await send(client.url('client'), message('echo'))
    expect([status, xml]).toEqual([500, expect.stringContaining('cannot be protected as the policy demands')])
    const [, id] = /audit id ([\w-]+)/.exec(xml)
    expect((await service.records()).find((one) => one.id === id)).toMatchObject({
      code: 'CANNOT_PROTECT',
      reason: expect.stringMatching(/not well-formed/),
    })
    expect((await send(client.url('client'), message('echo'))).xml).toContain('echoResponse')
    expect(backend.calls).toHaveLength(2)
    expect(await viewOf(client)).toMatchObject({ deadLetters: [] })
  },
)
