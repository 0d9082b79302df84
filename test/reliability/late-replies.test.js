// Answers that go to an address, with no sequence.
import { afterEach, describe, expect, test } from 'vitest'
import { isCallback } from '../../src/gateway/durable/callbacks.ts'
import { identityIn } from '../federation/tokens.js'
import { cleanUp, payload, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { swap, WSA } from '../support/signer.js'
import { countOf, viewOf } from './stored.js'
import {
  ANONYMOUS,
  address,
  clock,
  deaths,
  destination,
  expectRefused,
  HOUR,
  message,
  newId,
  restart,
  source,
  textsAt,
  until,
  valueIn,
} from './wire.js'

afterEach(cleanUp)

const DOWN = () => ({ status: 503 })

test('an address is under a callback only by its origin and whole path segments', () => {
  const under = (text) => isCallback([new URL('https://partner.example/a/b')], text)
  const at = (path) => `https://partner.example${path}`
  const good = [...['/a/b', '/a/b/', '/a/b/c?x=1', '/x/../a/b'].map(at), 'https://PARTNER.example:443/a/b']
  const bad = [
    ...[
      '/a',
      '/a/bc',
      '/a/b/../c',
      '/a/b/%2e%2e/c',
      '/a/b/..%2fc',
      '/a/b/..%5Cc',
      '/a/b/%252e',
      '/a/b/..;/c',
      '/a/b\\..\\c',
      '/?/a/b',
      '//a/b',
      `/a/b/${'x'.repeat(2000)}`,
      ':8443/a/b',
      '.other.example/a/b',
      '@other.example/a/b',
    ].map(at),
    'http://partner.example/a/b',
    'https://joe@partner.example/a/b',
    `blob:${at('/a/b')}`,
    '/a/b',
  ]
  expect([good.filter((one) => !under(one)), bad.filter(under)]).toEqual([[], []])
})

describe('a service port', () => {
  async function start({ policies = [], ...options } = {}) {
    const it = await destination({ ...options, port: { policies } })
    const places = { anonymous: ANONYMOUS, none: `${WSA}/none` }
    const to = (name) => address(places[name] ?? `${it.partner.url}/${name}`)
    it.request = (text, replyTo, faultTo, wsa) =>
      it.call(
        it.plain(text, {
          operation: 'echo',
          wsa: { ...(replyTo && { ReplyTo: to(replyTo) }), ...(faultTo && { FaultTo: to(faultTo) }), ...wsa },
        }),
      )
    return it
  }

  test('sends a reply to ReplyTo, and a fault to FaultTo or else ReplyTo', async () => {
    const it = await start({ policies: ['DSig'], key: testKeys().client })
    const [R, F] = ['replies/r', 'replies/f']
    for (const [replyTo, faultTo, ...expected] of [
      [R, undefined, R, R],
      [R, F, R, F],
      [R, 'anonymous', R, 500],
      [R, 'none', R, 'nowhere'],
      [undefined, F, 200, F],
      ['anonymous', F, 200, F],
      ['none', F, 'nowhere', F],
    ]) {
      const found = []
      for (const text of ['hello', 'reject']) {
        const MessageID = newId()
        const { status } = await it.request(text, replyTo, faultTo, { MessageID })
        await until(() => countOf(it.service, 'queue')).toBe(0)
        expect(textsAt({ calls: it.backend.calls.splice(0) })).toEqual([text])
        const posted = it.partner.calls.splice(0)
        for (const { url, body } of posted) {
          expect([valueIn(body, 'RelatesTo'), valueIn(body, 'To')]).toEqual([MessageID, it.partner.url + url])
          expect(body).toContain('SignatureValue')
        }
        const places = [...(status === 202 ? [] : [status]), ...posted.map(({ url }) => url.slice(1))]
        found.push(...(places.length > 0 ? places : ['nowhere']))
      }
      expect(found, `${replyTo} ${faultTo}`).toEqual(expected)
    }
  })

  test('refuses on the connection, and calls nobody', async () => {
    const it = await start({ policies: ['DSig'], key: testKeys().client })
    for (const places of [['repliesx'], ['replies/../x'], ['replies', 'x'], [undefined, 'x']])
      expectRefused(await it.request('a', ...places), 'OnlyAnonymousAddressSupported', 'REPLY_ADDRESS')
    const wsa = { Action: 'urn:soapgate:echo:echo', ReplyTo: address(`${it.partner.url}/replies`) }
    const unrelatable = await it.call(message({ wsa, body: payload(), key: testKeys().client }))
    expect(unrelatable.fault.subcode.local).toBe('MessageAddressingHeaderRequired')
    const unsigned = await it.call(message({ wsa: { ...wsa, MessageID: newId() }, body: payload() }))
    expectRefused(unsigned, 'InvalidSecurity', 'POLICY_UNMET')
    expect([it.backend.calls, it.partner.calls, await countOf(it.service, 'queue')]).toEqual([[], [], 0])
  })

  test('follows no redirect, and keeps the reply across a restart', async () => {
    const it = await start()
    const elsewhere = await stubServer(() => ({ status: 202 }))
    it.partner.respond = () => ({ status: 307, headers: { location: elsewhere.url } })
    await it.request('a', 'replies')
    await until(() => it.partner.calls.length).toBeGreaterThan(3)
    it.service = await restart(it.service)
    it.partner.respond = () => ({ status: 202 })
    await until(() => countOf(it.service, 'queue')).toBe(0)
    expect([elsewhere.calls, it.delivered(), it.partner.calls.at(-1).answer.status]).toEqual([[], ['a'], 202])
  })

  test('makes a dead letter of a reply that is refused three times, and goes on to the next', async () => {
    const it = await start()
    it.partner.respond = ({ body }) => ({ status: valueIn(body, 'text') === 'a' ? 400 : 202 })
    for (const text of 'ab') await it.request(text, 'replies', 'anonymous')
    await until(() => textsAt(it.partner)).toEqual(['a', 'a', 'a', 'b'])
    expect(await deaths(it.service)).toEqual([expect.stringContaining('refuses it')])
    expect((await viewOf(it.service)).deadLetters).toMatchObject([{ kind: 'post', operation: 'echo' }])
  })

  test('tells the caller of a request that could not be delivered in its lifetime, and not why', async () => {
    const now = clock()
    const it = await start({ now, reliability: { lifetime: '1h' } })
    it.backend.respond = DOWN
    await it.request('a', 'replies/r', 'replies/f')
    await until(() => it.backend.calls.length).toBeGreaterThan(1)
    now.ahead = 2 * HOUR
    await until(() => it.partner.calls.map(({ url }) => url)).toEqual(['/replies/f'])
    const id = it.backend.calls[0].headers['soapgate-message-id']
    expect(valueIn(it.partner.calls[0].body, 'faultstring')).toBe(
      `The message could not be delivered (dead letter ${id})`,
    )
  })

  test('stores no more when it is full', async () => {
    const it = await start({ reliability: { maxHeldBytes: '1KiB' } })
    it.partner.respond = DOWN
    expect((await it.request('a', 'replies', 'anonymous')).status).toBe(202)
    const refused = await it.request('b', 'replies')
    expect([refused.status, refused.record.code]).toEqual([503, 'QUEUE_FULL'])
    expect(valueIn((await it.request('c', 'replies', 'anonymous')).body, 'text')).toBe('c')
    expect([it.delivered(), await countOf(it.service, 'queue')]).toEqual([['a', 'c'], 1])
  })
})

describe('a client port', () => {
  async function start(options) {
    const it = await source({ signs: true, port: { policies: ['DSig'] }, ...options })
    it.request = (text, headers = it.later) => it.send(text, { operation: 'echo', headers })
    it.reply = (text, RelatesTo, more) =>
      it.answer('urn:soapgate:echo:echoResponse', {
        body: payload(text, 'echoResponse'),
        wsa: RelatesTo && { RelatesTo },
        ...more,
      })
    return it
  }

  test('hands on one answer, and none that is forged, unknown or repeated', async () => {
    const it = await start()
    const id = (await it.request('a')).headers['soapgate-message-id']
    const [{ messageId, body }] = it.seen
    expect(valueIn(body, 'Address')).toBe(`${it.client.urls.public}/.replies/client`)
    for (const forged of [
      it.reply('forged', messageId, { key: undefined }),
      it.reply('forged', messageId, { key: testKeys().other }),
      it.reply('forged', messageId, { parts: ['Body', 'Timestamp', 'Action'] }),
      it.fault('s:Server', { messageId }, { key: undefined }),
      { body: swap(it.reply('true', messageId).body, '>true<', '>forged<') },
      { body: swap(it.reply('forged', 'urn:example:another').body, 'urn:example:another', messageId) },
    ])
      expect((await it.tell(forged)).record.verdict).toBe('refused')
    for (const relatesTo of [newId(), undefined])
      expectRefused(await it.tell(it.reply('stray', relatesTo)), 'Sender', 'UNEXPECTED_REPLY')
    const first = it.reply('true', messageId)
    expect((await it.tell(first)).record.outcome).toBe('queued')
    expectRefused(await it.tell(first), 'InvalidSecurity', 'REPLAY')
    const again = await it.tell(it.reply('second', messageId))
    expect([again.status, again.record.outcome]).toEqual([202, 'duplicate'])
    await until(() => countOf(it.client, 'queue')).toBe(0)
    expect(textsAt(it.application)).toEqual(['true'])
    const [call] = it.application.calls
    expect([call.headers['soapgate-relates-to'], identityIn(call).sub]).toEqual([
      id,
      'CN=service,O=soapgate tests',
    ])
    expect(call.body).not.toContain('Security')
  })

  test('takes an answer after a restart, and posts it under one id until it gets a 2xx', async () => {
    const it = await start()
    const own = `<a:Action xmlns:a="${WSA}">urn:soapgate:echo:echo</a:Action><a:MessageID xmlns:a="${WSA}">urn:example:mine</a:MessageID><a:ReplyTo xmlns:a="${WSA}">${address(`${it.application.url}/answers/own`)}</a:ReplyTo>`
    expect((await it.send('a', { operation: 'echo', own })).status).toBe(202)
    expect(it.seen[0].body).not.toContain(it.application.url)
    it.client = await restart(it.client)
    const { calls } = it.application
    it.application.respond = () => ({ status: calls.length < 5 ? 500 : 204 })
    await it.tell(it.reply('a', it.seen[0].messageId))
    await until(() => countOf(it.client, 'queue')).toBe(0)
    expect(calls.map(({ url, body }) => url + valueIn(body, 'RelatesTo'))).toEqual(
      Array(5).fill('/answers/ownurn:example:mine'),
    )
    expect(new Set(calls.map(({ headers }) => headers['soapgate-message-id'])).size).toBe(1)
  })

  test('sends nothing for a callback that is not its own, or when it has no room for the answer', async () => {
    const it = await start({ reliability: { maxHeldBytes: '1KiB' } })
    const foreign = await it.request('a', { 'soapgate-reply-to': `${it.application.url}/answersx` })
    expect(foreign.record.code).toBe('REPLY_ADDRESS')
    it.application.respond = DOWN
    it.on.echo = ({ text, messageId }) => it.reply(text, messageId)
    await until(async () => (await it.request('b')).status).toBe(503)
    const before = it.seen.length
    expect((await it.request('c')).record.code).toBe('QUEUE_FULL')
    expect(it.seen.map(({ text }) => text)).toEqual(Array(before).fill('b'))
  })
})
