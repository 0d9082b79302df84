// Our source and our destination together. test/interop/reliability has CXF at either end.
import { afterEach, describe, expect, test } from 'vitest'
import { identityIn } from '../federation/tokens.js'
import { asymmetric, ENCRYPTED, policy, SIGNED, symmetric, wss11 } from '../interop/stacks/policies.js'
import { cleanUp } from '../support/gateway.js'
import { BAD_LINK, FULL, link, numbers, SOON } from './link.js'

afterEach(cleanUp)

const files = {
  'symmetric.xml': policy(symmetric(), wss11('RequireSignatureConfirmation'), SIGNED, ENCRYPTED),
  'hidden.xml': policy(asymmetric({ also: 'EncryptSignature' }), SIGNED, ENCRYPTED),
}

describe.each([
  ['no security', ['ReliableMsg'], {}],
  ['2005/02', ['DSig', 'ReliableMsg'], { version: '2005/02' }],
  ['a conversation', FULL, {}],
  ['acknowledgements at an address', FULL, { acksTo: 'addressed' }],
  ['a key for each message', ['symmetric.xml', 'ReliableMsg'], {}],
  ['encrypted signatures', ['hidden.xml', 'ReliableMsg'], {}],
])('over a bad link, with %s', (_, policies, reliability) => {
  const start = () => link(policies, { rates: BAD_LINK, reliability, files })

  test('one-way messages arrive once and in order', async () => {
    const { send, delivered, proxy } = await start()
    for (const text of numbers(25)) expect((await send(text)).status).toBe(202)
    await expect.poll(delivered, SOON).toEqual(numbers(25))
    expect(Math.min(proxy.counts.dropRequest, proxy.counts.dropReply, proxy.counts.repeat)).toBeGreaterThan(0)
  })

  test('each request is carried out once, and gets its own reply or fault', async () => {
    const { send, delivered } = await start()
    const answers = await Promise.all([...numbers(8), 'reject'].map((text) => send(text, 'echo')))
    expect(answers.map(({ body, fault }) => fault?.reason ?? /text[^>]*>([^<]*)</.exec(body)[1])).toEqual([
      ...numbers(8),
      'rejected',
    ])
    expect(answers[0].body).not.toMatch(/Sequence|Security/)
    expect(delivered().sort()).toEqual([...numbers(8), 'reject'])
  })

  test('replies and faults come later to the callback', async () => {
    const { send, application, later } = await start()
    const ids = []
    for (const text of ['1', 'reject', '3'])
      ids.push((await send(text, 'echo', later)).headers['soapgate-message-id'])
    await expect
      .poll(() => application.calls.map(({ headers }) => headers['soapgate-relates-to']), SOON)
      .toEqual(ids)
    expect(application.calls.map(({ body }) => /Fault|classified/.exec(body)[0])).toEqual([
      'classified',
      'Fault',
      'classified',
    ])
    expect(identityIn(application.calls[0]).aud).toBe('client')
  })
})

test.each([[['DSig', 'Encrypt']], [['DSig', 'Encrypt', 'SecureConversation']], [[]]])(
  'a reply comes later with no sequence, under %j',
  async (policies) => {
    const { send, application, later } = await link(policies)
    const { status, headers } = await send('hello', 'echo', later)
    expect(status).toBe(202)
    await expect
      .poll(() => application.calls, SOON)
      .toMatchObject([
        {
          url: '/answers/1',
          headers: { 'soapgate-relates-to': headers['soapgate-message-id'] },
          body: expect.stringContaining('hello'),
        },
      ])
  },
)

test('a sequence, and a reply that is still owed, outlive the renewal and the end of a context', async () => {
  let ahead = 0
  const { send, application, later, backend, proxy, service } = await link(FULL, {
    now: () => Date.now() + ahead,
  })
  const { respond } = backend
  backend.respond = () => ({ status: 503 })
  for (const minutes of [0, 50, 200]) {
    ahead = minutes * 60_000
    await send(String(minutes), 'echo', later)
    await expect
      .poll(async () => (await service.records()).filter(({ outcome }) => outcome === 'queued').length, SOON)
      .toBe([0, 50, 200].indexOf(minutes) + 1)
  }
  backend.respond = respond
  await expect
    .poll(() => application.calls.map(({ body }) => /text[^>]*>(\d+)/.exec(body)[1]), SOON)
    .toEqual(['0', '50', '200'])
  const count = (action) => proxy.calls.filter(({ body }) => body.includes(`${action}<`)).length
  expect([count('/CreateSequence'), count('/SCT/Renew'), count('/RST/SCT')]).toEqual([1, 1, 2])
})
