import { afterEach, describe, expect, test } from 'vitest'
import { cleanUp, envelope, payload, SOAP11, SOAP12 } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { explicit, flags } from './policies.js'
import {
  CLIENT,
  contextOf,
  conversation,
  expectEcho,
  history,
  identityIn,
  inStore,
  MINUTE,
  SC,
  TRUST,
  VERSIONS,
} from './support.js'

afterEach(cleanUp)

const many = (talk, count = 12) =>
  Promise.all(
    Array.from({ length: count }, async (_, at) =>
      expectEcho(await talk.call(envelope(payload(`call ${at}`))), `call ${at}`),
    ),
  )
const handshakes = async (gateway) => (await history(gateway)).filter((one) => one.startsWith('wst:'))
const withPolicy = (text) => conversation({ policies: ['./p.xml'] }, { files: { 'p.xml': text } })

/** Has the wire itself answer the requests that `matches`, with an unprotected fault. */
function intercept({ wire }, matches, ns, local, status = 500) {
  const { respond } = wire
  const fault = `<s:Fault><faultcode xmlns:f="${ns}">f:${local}</faultcode><faultstring>no</faultstring></s:Fault>`
  wire.respond = (call) => (matches(call.body) ? { status, body: envelope(fault) } : respond(call))
  return () => Object.assign(wire, { respond })
}

describe.each(VERSIONS)('version %s', (version) => {
  test.each([SOAP11, SOAP12])('issues, renews and cancels unseen, in %s', async (ns) => {
    const talk = await conversation({ conversation: { version } }, { client: { persistence: 'memory' } })
    const call = () => talk.call(envelope(payload(), { ns }))
    const first = await call()
    expectEcho(first)
    expect(first.body).not.toMatch(/Security|Action/)
    talk.clock.advance(46 * MINUTE)
    expectEcho(await call())
    await talk.client.close()

    const steps = ['wst:Issue', 'echo', 'wst:Renew', 'echo', 'wst:Cancel']
    expect(await history(talk.service)).toEqual(steps)
    expect(await history(talk.client)).toEqual(steps)
    expect(talk.backend.calls.map((one) => identityIn(one).sub)).toEqual([CLIENT, CLIENT])
    const [issue, message, renew, , cancel] = talk.sent()
    expect(issue).toContain(`>${TRUST[version]}/RST/SCT<`)
    expect(renew).toContain(`>${TRUST[version]}/RST/SCT/Renew<`)
    expect(cancel).toContain(`>${TRUST[version]}/RST/SCT/Cancel<`)
    expect(message).toContain(`"${SC[version]}"`)
    expect(message).not.toMatch(/BinarySecurityToken|EncryptedKey|classified/)
    for (const { body, answer } of talk.wire.calls) {
      expect(body).toContain(ns)
      expect(body + answer.body).not.toContain('BinarySecret')
    }
    expect(talk.wire.calls[4].answer.body.includes('ResponseCollection')).toBe(version === '1.3')
  })

  test('makes a context again when the service has lost it', async () => {
    const talk = await conversation({ conversation: { version } }, { service: { persistence: 'memory' } })
    expectEcho(await talk.call())
    await talk.restart('service')
    expectEcho(await talk.call())
    expect((await history(talk.service)).slice(2)).toEqual(['? CONTEXT_UNKNOWN', 'wst:Issue', 'echo'])
    expect(talk.backend.calls).toHaveLength(2)
  })
})

test('many calls at once share one handshake: the first, a renewal, and the one after a loss', async () => {
  const talk = await conversation({}, { service: { persistence: 'memory' } })
  await many(talk)
  talk.clock.advance(46 * MINUTE)
  await many(talk)
  await talk.restart('service')
  await many(talk)
  expect(await handshakes(talk.service)).toEqual(['wst:Issue', 'wst:Renew', 'wst:Issue'])
  expect(talk.backend.calls).toHaveLength(36)
})

test('one-way calls and faults travel in the conversation', async () => {
  const talk = await conversation()
  expect((await talk.call(envelope(payload('hi', 'notify')))).status).toBe(202)
  const rejected = await talk.call(envelope(payload('reject')))
  expect(rejected.fault.reason).toBe('rejected')
  expect(rejected.headers['soapgate-unverified']).toBeUndefined()
  expect(await history(talk.service)).toEqual(['wst:Issue', 'notify', 'echo'])
})

describe('renewal', () => {
  test('comes at three quarters of the lifetime, keeps the identifier and changes the key', async () => {
    const talk = await conversation()
    await talk.call()
    const before = await contextOf(talk.client)
    talk.clock.advance(45 * MINUTE - 1)
    await talk.call()
    expect(await handshakes(talk.service)).toEqual(['wst:Issue'])
    talk.clock.advance(1)
    expectEcho(await talk.call())
    const after = await contextOf(talk.client)
    expect(after).toMatchObject({
      identifier: before.identifier,
      instance: expect.any(String),
      expires: talk.clock() + 60 * MINUTE,
    })
    expect(after.secret).not.toEqual(before.secret)
  })

  test('keeps a conversation going for many lifetimes', async () => {
    const talk = await conversation()
    for (let round = 0; round < 4; round++) {
      expectEcho(await talk.call())
      talk.clock.advance(50 * MINUTE)
    }
    expect(await handshakes(talk.service)).toEqual(['wst:Issue', 'wst:Renew', 'wst:Renew', 'wst:Renew'])
  })

  test('is not tried for a context that has expired', async () => {
    const talk = await conversation()
    await talk.call()
    talk.clock.advance(60 * MINUTE)
    expectEcho(await talk.call())
    expect(await history(talk.service)).toEqual(['wst:Issue', 'echo', 'wst:Issue', 'echo'])
  })

  test('gives way to a new context when it is refused', async () => {
    const talk = await conversation({}, { service: { persistence: 'memory' } })
    await talk.call()
    await talk.restart('service')
    talk.clock.advance(46 * MINUTE)
    expectEcho(await talk.call())
    expect(await handshakes(talk.client)).toEqual(['wst:Issue', 'wst:Renew HANDSHAKE_FAILED', 'wst:Issue'])
  })

  test('leaves the old context in use, until it expires, while every handshake is refused', async () => {
    const talk = await conversation()
    await talk.call()
    intercept(talk, (body) => body.includes('/RST/SCT'), TRUST['1.3'], 'RequestFailed')
    talk.clock.advance(46 * MINUTE)
    expectEcho(await talk.call())
    expectEcho(await talk.call())
    expect(await handshakes(talk.client)).toEqual([
      'wst:Issue',
      'wst:Renew HANDSHAKE_FAILED',
      'wst:Issue HANDSHAKE_FAILED',
    ])
    talk.clock.advance(14 * MINUTE)
    expect((await talk.call()).record.code).toBe('HANDSHAKE_FAILED')
  })

  test('is not sent under MustNotSendRenew', async () => {
    const talk = await withPolicy(explicit({ token: flags('MustNotSendRenew') }))
    await talk.call()
    talk.clock.advance(46 * MINUTE)
    expectEcho(await talk.call())
    expect(await handshakes(talk.service)).toEqual(['wst:Issue', 'wst:Issue'])
  })
})

describe('shutdown and restart', () => {
  test('a stored context is not cancelled, and is used again', async () => {
    const talk = await conversation()
    await talk.call()
    await talk.restart('client')
    await talk.restart('service')
    expectEcho(await talk.call())
    expect(await history(talk.service)).toEqual(['wst:Issue', 'echo', 'echo'])
  })

  test('a stored context is not used once the port calls as someone else', async () => {
    const talk = await conversation()
    await talk.call()
    const { certFile: cert, keyFile: key } = testKeys().other
    await talk.restart('client', ({ keys }) => Object.assign(keys, { client: { cert, key } }))
    expectEcho(await talk.call())
    expect(identityIn(talk.backend.calls[1]).sub).toBe('CN=other,O=soapgate tests')
  })

  test('a stored context that the service has lost is made again', async () => {
    const talk = await conversation({}, { service: { persistence: 'memory' } })
    await talk.call()
    await talk.restart('client')
    await talk.restart('service')
    expectEcho(await talk.call())
    expect(await handshakes(talk.service)).toEqual(['wst:Issue', 'wst:Issue'])
  })

  test('a context in a newer stored form is passed over', async () => {
    const talk = await conversation()
    await talk.call()
    await inStore(talk.client, async (store) => {
      const [{ key, expires }] = await store.list('client-context')
      await store.write([{ space: 'client-context', key, expires, value: Buffer.from('{"v":2}') }])
    })
    await talk.restart('client')
    expectEcho(await talk.call())
    expect(await handshakes(talk.service)).toEqual(['wst:Issue', 'wst:Issue'])
  })

  test('nothing is cancelled under MustNotSendCancel', async () => {
    const files = { 'p.xml': explicit({ token: flags('MustNotSendCancel') }) }
    const talk = await conversation({ policies: ['./p.xml'], persistence: 'memory' }, { files })
    await talk.call()
    await talk.client.close()
    expect(await history(talk.service)).toEqual(['wst:Issue', 'echo'])
  })

  test('a partner that is gone does not stop the shutdown', async () => {
    const talk = await conversation({ persistence: 'memory' })
    await talk.call()
    talk.wire.close()
    await talk.client.close()
    expect((await history(talk.client)).at(-1)).toBe('wst:Cancel UNREACHABLE')
  })
})

describe('a partner that refuses', () => {
  const isCall = (body) => !body.includes('/RST/SCT')

  test('the handshake fails the call with its reason, and the next call tries again', async () => {
    const talk = await conversation()
    const restore = intercept(talk, () => true, TRUST['1.3'], 'RequestFailed')
    const { fault, record } = await talk.call()
    expect(fault.reason).toMatch(/No security context.*RequestFailed/)
    expect(record).toMatchObject({ code: 'HANDSHAKE_FAILED', outcome: 'not-forwarded' })
    restore()
    expectEcho(await talk.call())
  })

  test('with the answer to an earlier handshake gives no context', async () => {
    const talk = await conversation({ conversation: { lifetime: '1m' } })
    await talk.call()
    talk.wire.reply = () => talk.wire.calls[0].answer.body
    talk.clock.advance(MINUTE)
    const { record } = await talk.call()
    expect(record).toMatchObject({ code: 'HANDSHAKE_FAILED', reason: expect.stringContaining('relates to') })
    expect(talk.backend.calls).toHaveLength(1)
  })

  test('every context gets each call at most twice', async () => {
    const talk = await conversation()
    await talk.call()
    intercept(talk, isCall, SC['1.3'], 'BadContextToken')
    const { fault, headers } = await talk.call()
    expect(fault.subcode.local).toBe('BadContextToken')
    expect(headers['soapgate-unverified']).toBe('true')
    expect(talk.sent().slice(2).map(isCall)).toEqual([true, false, true])
  })

  test('with a vague fault that no new context cures is not asked for one at every call', async () => {
    const talk = await conversation()
    await talk.call()
    intercept(talk, isCall, 'http://ws.apache.org/wss4j', 'SecurityError')
    for (let count = 0; count < 4; count++) await talk.call()
    expect(await handshakes(talk.service)).toHaveLength(2)
    talk.clock.advance(MINUTE)
    await talk.call()
    expect(await handshakes(talk.service)).toHaveLength(3)
  })

  test('with a fault that may come after the work is not sent the call again, but gets a new context', async () => {
    const talk = await conversation()
    await talk.call()
    const restore = intercept(talk, isCall, SOAP11, 'Server')
    expect((await talk.call()).record.outcome).toBe('unverified-fault')
    restore()
    expectEcho(await talk.call())
    expect(talk.sent().slice(2).map(isCall)).toEqual([true, false, true])
  })

  test('with HTTP 503 keeps its conversation', async () => {
    const talk = await conversation()
    await talk.call()
    const restore = intercept(talk, isCall, SOAP11, 'Server', 503)
    expect((await talk.call()).record.outcome).toBe('unverified-fault')
    restore()
    expectEcho(await talk.call())
    expect(await handshakes(talk.service)).toEqual(['wst:Issue'])
  })

  test("a cancellation under the conversation's binding gets one with a bare signature", async () => {
    const talk = await conversation({ persistence: 'memory' })
    await talk.call()
    intercept(talk, (body) => body.includes('DerivedKeyToken'), SOAP11, 'Server')
    await talk.client.close()
    expect((await history(talk.client)).slice(2)).toEqual(['wst:Cancel HANDSHAKE_FAILED', 'wst:Cancel'])
    expect((await history(talk.service)).slice(2)).toEqual(['wst:Cancel'])
  })

  test('an operation to this caller gets the call only once', async () => {
    const talk = await conversation({}, { service: { operations: { other: { allow: ['role:admin'] } } } })
    await talk.call()
    expect((await talk.call(envelope(payload('hi', 'other')))).fault.subcode.local).toBe(
      'FailedAuthentication',
    )
    expect(await history(talk.service)).toEqual(['wst:Issue', 'echo', 'other FORBIDDEN'])
  })
})
