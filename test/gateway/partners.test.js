import { afterEach, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { reserveAddress } from '../../src/gateway/reserve.ts'
import { FULL, SOON } from '../reliability/link.js'
import {
  cleanUp,
  clientPort,
  envelope,
  keyEntry,
  payload,
  servicePort,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { testKeys } from '../support/keys.js'

afterEach(cleanUp)

async function twoPartners(policies, { swapped = false } = {}) {
  const { service, other } = testKeys()
  const address = await reserveAddress()
  const both = { policies, callbacks: `http://${address}` }
  const first = await servicePort(both)
  const second = await servicePort(
    { ...both, key: swapped ? 'service' : 'other' },
    { config: { keys: { other: keyEntry(other) } } },
  )
  const application = await stubServer(() => ({ status: 204 }))
  const client = await clientPort(
    first.url('service'),
    {
      policies,
      partners: second.url('service'),
      peer: [service.certFile, other.certFile],
      callbacks: application.url,
    },
    { config: { listen: { public: address } } },
  )
  const send = (text, to, headers) =>
    client.call('client', envelope(payload(text)), { headers: { 'soapgate-to': to, ...headers } })
  const heard = () =>
    [first, second].map(({ backend }) => backend.calls.map(({ body }) => /text[^>]*>([^<]*)/.exec(body)[1]))
  return { send, heard, application, urls: [first.url('service'), second.url('service')] }
}

test.each([[['DSig', 'Encrypt']], [FULL]])(
  'Soapgate-To picks a partner, with its own peer, under %j',
  async (policies) => {
    const { send, heard, urls, application } = await twoPartners(policies)
    const answers = [await send('a'), await send('b', urls[1]), await send('c', urls[0])]
    expect(answers.map(({ body }) => /text[^>]*>([^<]*)/.exec(body)?.[1])).toEqual(['a', 'b', 'c'])
    expect(answers[1].record.assertions).toContainEqual(
      expect.objectContaining({ evidence: { to: urls[1] } }),
    )
    await send('d', urls[1], { 'soapgate-reply-to': application.url })
    await expect.poll(() => application.calls, SOON).toMatchObject([{ body: expect.stringContaining('>d<') }])
    expect(heard()).toEqual([
      ['a', 'c'],
      ['b', 'd'],
    ])
  },
)

test("one partner cannot answer with another's key", async () => {
  const { send, urls } = await twoPartners(['DSig'], { swapped: true })
  expect((await send('a', urls[1])).record).toMatchObject({ verdict: 'refused', code: 'CERTIFICATE' })
})

test('any other address is refused, and not called', async () => {
  const { send, heard, urls } = await twoPartners([])
  const stranger = await stubServer()
  for (const to of [stranger.url, `${urls[1]}/more`, `${urls[1]}?x`, '', 'no URL'])
    expect((await send('a', to)).record).toMatchObject({ code: 'TARGET', outcome: 'not-forwarded' })
  expect([stranger.calls, heard()]).toEqual([[], [[], []]])
})

test.each([
  [{ backend: 'http://127.0.0.1:1/a', partners: ['http://127.0.0.1:1/b'] }, /only a client port/],
  [{ partner: 'http://127.0.0.1:1/a', partners: ['http://127.0.0.1:1/a'] }, /listed twice/],
  [{ partner: 'https://127.0.0.1:1/a', partners: ['http://127.0.0.1:1/b'] }, /differ in TLS/],
])('%j is a mistake', (port, problem) => {
  expect(() => loadConfig(writeConfig({ ports: { one: { path: '/a', ...port } } }))).toThrow(problem)
})
