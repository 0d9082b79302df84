import { randomBytes, randomUUID } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterEach, describe, expect, test } from 'vitest'
import { CONVERSATION_2005 } from '../../src/policies/conversation/names.ts'
import { cleanUp, clientPort, ECHO_WSDL, envelope, keyEntry, payload } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { ANONYMOUS, explicit } from './policies.js'
import {
  author,
  CLIENT,
  CONVERSATION,
  contextOf,
  conversation,
  expectEcho,
  expectRefused,
  history,
  identityIn,
  inStore,
  MINUTE,
  SC,
  TRUST,
  VERSIONS,
} from './support.js'

afterEach(cleanUp)

const WITH_USER = [...CONVERSATION, 'UsernameToken']
const users = { joe: { password: 'secret', roles: ['buyer'] }, ann: { password: 'secret' } }
const UNKNOWN = { subcode: 'BadContextToken', code: 'CONTEXT_UNKNOWN' }
const NOT_OWNER = /is not the one that the context/

/** A conversation after its first call, with ways to put messages of our own to the service port. */
async function begun(both, options) {
  const talk = await conversation(both, options)
  expectEcho(await talk.call())
  return Object.assign(talk, {
    context: await contextOf(talk.client),
    write: author(talk.client, talk.clock),
    async accepts(message, port = 'service') {
      const { status, record } = await talk.service.call(port, message)
      expect(record).toMatchObject({ verdict: 'accepted', reason: null })
      expect(status).toBe(200)
    },
    async refuses(message, refusal, port = 'service') {
      const before = talk.backend.calls.length
      expectRefused(await talk.service.call(port, message), refusal)
      expect(talk.backend.calls).toHaveLength(before)
    },
    /** Another caller of the same service. */
    another(port) {
      const config = { keys: { other: keyEntry(testKeys().other) } }
      return clientPort(
        talk.wire.url,
        { policies: CONVERSATION, ...both, ...port },
        { config, files: options?.files, now: talk.clock },
      )
    },
  })
}

describe.each(VERSIONS)('the standard faults of version %s', (version) => {
  const ns = SC[version]
  const start = () => begun({ conversation: { version } })

  test('an unknown context, or an unknown instance of one', async () => {
    const { write, context, accepts, refuses } = await start()
    for (const identifier of [`urn:uuid:${randomUUID()}`, 'not an identifier'])
      await refuses(write.call({ ...context, identifier }), {
        ...UNKNOWN,
        ns,
        reason: /was not issued by this port/,
      })
    await refuses(write.call({ ...context, instance: 'urn:other' }), {
      ...UNKNOWN,
      ns,
      reason: /has no instance/,
    })
    await accepts(write.call(context))
  })

  test('an expired context, which can still be renewed for five minutes', async () => {
    const { write, context, clock, accepts, refuses } = await start()
    clock.advance(60 * MINUTE - 1)
    await accepts(write.call(context))
    clock.advance(1)
    await refuses(write.call(context), {
      subcode: 'RenewNeeded',
      ns,
      code: 'CONTEXT_EXPIRED',
      reason: /ran out at/,
    })
    await accepts(write.renew(context))
    clock.advance(65 * MINUTE)
    await refuses(write.keyless('Renew', context), { ...UNKNOWN, ns, reason: /has run out/ })
  })

  test('a cancelled context', async () => {
    const { write, context, accepts, refuses } = await start()
    await accepts(write.call(context))
    await accepts(write.cancel(context))
    for (const message of [write.call(context), write.renew(context), write.cancel(context)])
      await refuses(message, { ...UNKNOWN, ns, reason: /has been cancelled/ })
  })
})

describe('a context', () => {
  test('is no use without its key', async () => {
    const { write, context, accepts, refuses } = await begun()
    const guessed = { ...context, secret: randomBytes(32) }
    await refuses(write.cancel(guessed), { subcode: 'FailedCheck', code: 'SIGNATURE', reason: /signature/i })
    await accepts(write.call(context))
  })

  test('that has expired does not pass under the action of a renewal', async () => {
    const { write, context, clock, refuses } = await begun({ policies: ['DSig', 'SecureConversation'] })
    clock.advance(61 * MINUTE)
    const disguised = write.call(context, 'echo', `${TRUST['1.3']}/RST/SCT/Renew`)
    await refuses(disguised, {
      subcode: 'InvalidSecurity',
      code: 'POLICY_UNMET',
      reason: /context has expired/,
    })
  })

  test('keeps the key from before its last renewal, and no older one', async () => {
    const talk = await begun()
    const { write, context, accepts, refuses } = talk
    await accepts(write.renew(context))
    await accepts(write.call(context))
    await accepts(write.renew(context))
    await refuses(write.call(context), {
      subcode: 'FailedCheck',
      code: expect.stringMatching(/DECRYPTION|SIGNATURE/),
      reason: /./,
    })
  })

  test('is valid only at the port that issued it', async () => {
    const talk = await begun()
    await talk.restart('service', ({ ports }) =>
      Object.assign(ports, { twin: { ...ports.service, path: '/twin' } }),
    )
    await talk.refuses(
      talk.write.call(talk.context),
      { ...UNKNOWN, reason: /not issued by this port/ },
      'twin',
    )
    await talk.accepts(talk.write.call(talk.context))
  })

  test('does not open an operation whose bootstrap demands more', async () => {
    const both = {
      policies: ['DSig', 'SecureConversation'],
      operations: { other: { policies: ['UsernameToken'] } },
    }
    const talk = await begun(both)
    await talk.refuses(talk.write.call(talk.context, 'other'), {
      subcode: 'InvalidSecurity',
      code: 'POLICY_UNMET',
      reason: /issued under another bootstrap/,
    })
    expectEcho(await talk.call(envelope(payload('hello', 'other'))))
    expect(talk.backend.calls.map((call) => identityIn(call).sub)).toEqual([CLIENT, 'joe'])
  })

  test('does not give its old key what a stronger renewal proved', async () => {
    const both = {
      policies: ['DSig', 'SecureConversation'],
      operations: { other: { policies: ['UsernameToken'] } },
    }
    const talk = await begun(both)
    const strong = author(
      await talk.another({ policies: [...both.policies, 'UsernameToken'], operations: {} }),
      talk.clock,
    )
    await talk.accepts(strong.renew(talk.context))
    await talk.refuses(talk.write.call(talk.context, 'other'), {
      subcode: 'FailedCheck',
      code: 'SIGNATURE',
      reason: /signature/i,
    })
  })

  test('is demanded: the bootstrap policy alone calls no operation', async () => {
    const talk = await begun()
    const plain = await clientPort(
      talk.wire.url,
      { policies: ['DSig', 'Encrypt', 'Addressing'] },
      { now: talk.clock },
    )
    await plain.call('client')
    await talk.refuses(talk.sent().at(-1), {
      subcode: 'FailedCheck',
      code: 'POLICY_UNMET',
      reason: /ProtectionToken/,
    })
    expect(talk.backend.calls).toHaveLength(1)
  })

  test('in a newer stored form counts as unknown', async () => {
    const { service, write, context, refuses } = await begun()
    const change = { space: 'context:service', key: context.identifier, expires: context.expires }
    await inStore(service, (store) => store.write([{ ...change, value: Buffer.from('{"v":2}') }]))
    await refuses(write.call(context), { ...UNKNOWN, reason: /newer form/ })
  })
})

test('a replayed handshake, message or renewal is refused, also after a restart', async () => {
  const talk = await begun({ conversation: { lifetime: '4m' } })
  talk.clock.advance(3 * MINUTE)
  expectEcho(await talk.call())
  await talk.restart('service')
  expect(talk.sent()).toHaveLength(4)
  for (const message of talk.sent())
    await talk.refuses(message, { subcode: 'InvalidSecurity', code: 'REPLAY', reason: /accepted before/ })
  expect(await inStore(talk.service, (store) => store.count('context:service'))).toBe(1)
})

describe('who may renew or cancel', () => {
  const NOT_RENEWED = { subcode: 'UnableToRenew', code: 'CONTEXT_NOT_RENEWED', reason: NOT_OWNER }

  async function expectShutOut({ context, refuses, accepts, write }, stranger) {
    await refuses(stranger.keyless('Renew', context), NOT_RENEWED)
    await refuses(stranger.keyless('Cancel', context), { ...UNKNOWN, reason: NOT_OWNER })
    await accepts(write.call(context))
  }

  test('the caller that it was issued to, even with no proof of the key', async () => {
    const { write, context, accepts, refuses } = await begun()
    await accepts(write.keyless('Renew', context))
    await accepts(write.keyless('Cancel', context))
    await refuses(write.call(context), { ...UNKNOWN, reason: /cancelled/ })
  })

  test('not another trusted certificate, which cannot renew even with the key', async () => {
    const talk = await begun()
    const other = author(await talk.another({ key: 'other' }), talk.clock)
    await talk.refuses(other.renew(talk.context), NOT_RENEWED)
    await expectShutOut(talk, other)
  })

  test('not another user behind the same certificate', async () => {
    const talk = await begun({ policies: WITH_USER }, { config: { users } })
    await expectShutOut(talk, author(await talk.another({ username: 'ann' }), talk.clock))
  })

  test("not a user's certificate alone, where another operation takes that", async () => {
    const talk = await begun({ operations: { echo: { policies: ['UsernameToken'] } } })
    await expectShutOut(talk, author(await talk.another({ operations: {} }), talk.clock))
  })

  test("not the holder of another caller's context", async () => {
    const talk = await begun()
    const other = await talk.another({ key: 'other' })
    await other.call('client')
    const own = await contextOf(other)
    const edit = (text) => text.replace(own.identifier, talk.context.identifier)
    await talk.refuses(author(other, talk.clock).cancel(own, { edit }), { ...UNKNOWN, reason: NOT_OWNER })
    await talk.accepts(talk.write.call(talk.context))
  })

  test('for an anonymous context, only the holder of its key', async () => {
    const talk = await begun(
      { policies: ['./p.xml', 'SecureConversation'] },
      { files: { 'p.xml': ANONYMOUS } },
    )
    expect(talk.backend.calls[0].headers['soapgate-identity']).toBeUndefined()
    await expectShutOut(talk, talk.write)
    await talk.accepts(talk.write.renew(talk.context))
    await talk.accepts(talk.write.cancel(talk.context))
  })
})

describe('identity', () => {
  test('is what the handshake proved, with the roles of the moment', async () => {
    const talk = await begun({ policies: WITH_USER })
    await talk.restart('service', ({ users }) => users.joe.roles.push('admin'))
    expectEcho(await talk.call())
    const [first, second] = talk.backend.calls.map(identityIn)
    expect(first).toMatchObject({ sub: 'joe', aud: 'service', roles: ['buyer'] })
    expect(second).toMatchObject({ sub: 'joe', roles: ['buyer', 'admin'] })
    expect((await talk.service.records()).map(({ subject }) => subject)).toEqual(['joe', 'joe', 'joe'])
  })

  test('is needed for a context: a wrong password or a caller that the port does not allow gets none', async () => {
    const talk = await begun(
      { policies: WITH_USER },
      { config: { users }, service: { allow: ['role:buyer'] } },
    )
    const issue = async (port) => author(await talk.another(port), talk.clock).issue()
    await talk.refuses(await issue({ username: 'ann' }), {
      subcode: 'FailedAuthentication',
      code: 'FORBIDDEN',
      reason: /ann/,
    })
    await talk.refuses(await issue({ password: 'wrong' }), {
      subcode: expect.stringMatching(/^Failed/),
      code: 'PASSWORD',
      reason: /joe/,
    })
    await talk.accepts(await issue({}))
    expect(await inStore(talk.service, (store) => store.count('context:service'))).toBe(2)
  })

  test('ends with the removal of the user', async () => {
    const talk = await begun({ policies: WITH_USER }, { config: { users } })
    await talk.restart('service')
    await talk.accepts(talk.write.call(talk.context))
    await talk.restart('service', (config) => Object.assign(config, { users: { ann: users.ann } }))
    await talk.refuses(talk.write.call(talk.context), { ...UNKNOWN, reason: /"joe" is no longer in users/ })
    expect((await talk.call()).record.code).toBe('HANDSHAKE_FAILED')
  })

  test('ends with the revocation of the certificate', async () => {
    const talk = await begun()
    const revoke = (name) => {
      const keys = testKeys()
      writeFileSync(join(dirname(talk.service.file), 'ca.crl'), keys.ca.revoke([keys[name].certificate]))
      return talk.restart('service', ({ ports }) => Object.assign(ports.service, { crls: ['ca.crl'] }))
    }
    talk.clock.advance(MINUTE)
    await revoke('other')
    await talk.accepts(talk.write.call(talk.context))
    await revoke('client')
    await talk.refuses(talk.write.call(talk.context), { ...UNKNOWN, reason: /has ended.*revoked/ })
  })

  test('does not outlast the certificate', async () => {
    const brief = testKeys().issue('brief', { notAfter: Date.now() + 10 * MINUTE })
    const { context } = await begun({}, { config: { keys: { client: keyEntry(brief) } } })
    expect(context.expires).toBe(brief.certificate.notAfter)
  })
})

describe('bounds', () => {
  const FULL = { subcode: 'RequestFailed', ns: TRUST['1.3'], code: 'TOO_MANY_CONTEXTS' }

  test('for each caller leave room for others, for renewal, and after a cancellation', async () => {
    const talk = await begun({ conversation: { maxContextsPerCaller: 2 } })
    const { write, context, accepts, refuses } = talk
    await accepts(write.issue())
    await refuses(write.issue(), { ...FULL, reason: /CN=client.*maxContextsPerCaller/ })
    await accepts(author(await talk.another({ key: 'other' }), talk.clock).issue())
    await accepts(write.renew(context))
    await accepts(write.cancel(context))
    await accepts(write.issue())
  })

  test('for the port evict nothing, and leave room once contexts have run out', async () => {
    const talk = await begun({ conversation: { maxContexts: 1 } })
    const other = author(await talk.another({ key: 'other' }), talk.clock)
    await talk.refuses(other.issue(), { ...FULL, reason: /the port already has 1/ })
    await talk.accepts(talk.write.call(talk.context))
    talk.clock.advance(65 * MINUTE)
    await talk.accepts(other.issue())
  })

  test('hold against a burst of handshakes', async () => {
    const { service, write } = await begun({ conversation: { maxContextsPerCaller: 4 } })
    await Promise.all(Array.from({ length: 10 }, () => service.call('service', write.issue())))
    expect((await history(service)).filter((one) => one === 'wst:Issue')).toHaveLength(4)
  })

  test('count anonymous callers by their address', async () => {
    const both = { policies: ['./p.xml', 'SecureConversation'], conversation: { maxContextsPerCaller: 1 } }
    const { write, refuses } = await begun(both, { files: { 'p.xml': ANONYMOUS } })
    await refuses(write.issue(), { ...FULL, reason: /the address 127\.0\.0\.1/ })
  })
})

describe('a token request', () => {
  const INVALID = { subcode: 'InvalidRequest', code: 'TOKEN_REQUEST' }
  const swap = (from, to) => ({ edit: (text) => text.replace(from, to) })

  test.each([
    ['no entropy', { entropy: undefined }, /demands client entropy/],
    ['too little entropy', { entropy: randomBytes(15) }, /16 to 256 bytes/],
    ['a key too short for the suite', { keyBytes: 16 }, /at least 256 bits/],
    ['a key size past the bound', { keyBytes: 4096 }, /KeySize/],
    ['entropy that is not base64', swap(/Nonce">/, 'Nonce">!'), /BinarySecret/],
    ['another kind of token', swap('/sct<', '/saml<'), /TokenType must be/],
    ['another request type', swap('/Issue<', '/Validate<'), /RequestType/],
    ['the other version', { version: CONVERSATION_2005 }, /not for version 2005\/02/],
  ])('with %s is refused', async (_, change, reason) => {
    const { write, accepts, refuses } = await begun()
    await refuses(write.issue(change), { ...INVALID, reason })
    await accepts(write.issue())
  })

  test('whose action and Body disagree is refused', async () => {
    const { service, write, context, accepts } = await begun()
    const edit = (text) => text.replaceAll('Cancel', 'Renew')
    const { fault, record } = await service.call('service', write.cancel(context, { edit }))
    expect(record).toMatchObject({
      code: 'ACTION_MISMATCH',
      reason: expect.stringContaining('asks to renew'),
    })
    expect(fault.code).toBe('Sender')
    await accepts(write.cancel(context))
  })

  test('of either version is taken where the policy names none', async () => {
    const { write, accepts } = await begun(
      { policies: ['./p.xml'] },
      { files: { 'p.xml': explicit({ trust: null }) } },
    )
    await accepts(write.issue({ version: CONVERSATION_2005 }))
  })

  test('is an unknown operation to a port with no conversation', async () => {
    const talk = await begun()
    const plain = {
      path: '/plain',
      backend: talk.backend.url,
      wsdl: ECHO_WSDL,
      key: 'service',
      policies: ['DSig', 'Encrypt'],
    }
    await talk.restart('service', ({ ports }) => Object.assign(ports, { plain }))
    await talk.refuses(
      talk.write.issue(),
      { subcode: 'FailedCheck', code: 'UNKNOWN_OPERATION', reason: /RequestSecurityToken/ },
      'plain',
    )
  })
})
