// Attachments in whatever is stored: sequences, late replies and dead letters.
import { afterEach, expect, test } from 'vitest'
import { soapgate } from '../cli/run.js'
import { link, SOON } from '../reliability/link.js'
import { viewOf } from '../reliability/stored.js'
import { clock, deaths, HOUR } from '../reliability/wire.js'
import { cleanUp, envelope, payload } from '../support/gateway.js'
import { BYTES, include, mtom, part, send, unpack } from '../support/mime.js'
import { echoAll, FILES, withoutTransfer } from './support.js'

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
