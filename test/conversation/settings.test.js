import { afterEach, describe, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { findingsOf } from '../../src/gateway/ports/findings.ts'
import { SourceError } from '../../src/xml/index.ts'
import { cleanUp, clientPort, pair, servicePort, writeConfig } from '../support/gateway.js'
import { explicit, flags, MUTUAL_TLS, policy, SP, TLS } from './policies.js'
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
  stoppedClock,
  VERSIONS,
} from './support.js'

afterEach(cleanUp)

/** One call under these settings: the messages, and the published policy inside and outside the bootstrap. */
async function observe(both, { defaults, files, ...options } = {}) {
  const talk = await conversation(both, {
    config: { defaults: defaults && { conversation: defaults } },
    files,
    ...options,
  })
  expectEcho(await talk.call())
  const wsdl = await (await fetch(`${talk.service.url('service')}?wsdl`)).text()
  const [bootstrap] = /<(\w+):BootstrapPolicy.*<\/\1:BootstrapPolicy>/s.exec(wsdl)
  const [issue, call] = talk.wire.calls
  return {
    ...talk,
    wsdl,
    bootstrap,
    outer: wsdl.replace(bootstrap, ''),
    rst: issue.body,
    rstr: issue.answer.body,
    message: call.body,
    reply: call.answer.body,
  }
}

const load = (port, { files, ...config } = {}) =>
  loadConfig(
    writeConfig(
      {
        ...config,
        ports: { service: { path: '/echo', backend: 'http://127.0.0.1:9', key: 'service', ...port } },
      },
      files,
    ),
  )

function expectError(work, problem) {
  expect(work).toThrow(SourceError)
  expect(work).toThrow(problem)
}

/** Each setting but the limits: a value that is not the usual one, the usual one, and how to tell them apart. */
const SETTINGS = [
  [
    'lifetime',
    '8m',
    '1h',
    async ({ client, clock }) => [(await contextOf(client)).expires === clock() + 8 * MINUTE],
  ],
  [
    'version',
    '2005/02',
    '1.3',
    ({ outer, message }) => [
      outer.includes('Trust10'),
      outer.includes(SP['2005/02']),
      message.includes(SC['2005/02']),
    ],
  ],
  [
    'derivedKeys',
    false,
    true,
    ({ outer, message, reply }) => [
      !outer.includes('RequireDerivedKeys'),
      !message.includes('DerivedKeyToken'),
      !reply.includes('DerivedKeyToken'),
    ],
  ],
  [
    'clientEntropy',
    false,
    true,
    async (seen) => [!seen.wsdl.includes('RequireClientEntropy'), await takesNoEntropy(seen)],
  ],
  [
    'serverEntropy',
    false,
    true,
    async (seen) => [!seen.wsdl.includes('RequireServerEntropy'), await takesOurKey(seen)],
  ],
  [
    'bootstrap',
    { algorithmSuite: 'Basic128Sha256' },
    'inherit',
    ({ bootstrap, rst, rstr }) => [
      bootstrap.includes('Basic128Sha256'),
      rst.includes('aes128-cbc'),
      rstr.includes('aes128-cbc'),
    ],
  ],
  [
    'bootstrap',
    { encryptSignature: true },
    'inherit',
    ({ bootstrap, rst, rstr }) => [
      bootstrap.includes('EncryptSignature'),
      !rst.includes('SignatureValue'),
      !rstr.includes('SignatureValue'),
    ],
  ],
  [
    'bootstrap',
    { signatureConfirmation: true },
    'inherit',
    ({ bootstrap, rstr }) => [
      bootstrap.includes('RequireSignatureConfirmation'),
      rstr.includes('SignatureConfirmation'),
    ],
  ],
  [
    'bootstrap',
    { timestamp: false },
    'inherit',
    ({ bootstrap, rst, rstr }) => [
      !bootstrap.includes('IncludeTimestamp'),
      !rst.includes('Timestamp'),
      !rstr.includes('Timestamp'),
    ],
  ],
]

async function takesNoEntropy({ service, client, clock }) {
  return (await service.call('service', author(client, clock).issue({ entropy: undefined }))).status === 200
}

/** Whether the caller's entropy, as it was sent, is the new key. */
async function takesOurKey({ service, client, clock }) {
  const entropy = Buffer.alloc(32, 7)
  await service.call('service', author(client, clock).issue({ entropy }))
  const entries = await inStore(service, (store) => store.list('context:service'))
  return entries.some(({ value }) => value.includes(entropy.toString('base64')))
}

describe.each(SETTINGS)('%s: %j', (name, value, usual, signs) => {
  const effects = async (seen) => [...new Set(await signs(seen))]

  test('takes effect on a port, and leaves the calls of the conversation as protected as they were', async () => {
    const seen = await observe({ conversation: { [name]: value } })
    expect(await effects(seen)).toEqual([true])
    expect(seen.outer).toMatch(/Basic256Sha256.*IncludeTimestamp/s)
    expect(seen.outer).not.toMatch(/EncryptSignature|SignatureConfirmation/)
    expect(seen.message).toMatch(/Timestamp.*SignatureValue.*aes256-cbc/s)
    expect(seen.reply).not.toContain('SignatureConfirmation')
  })

  test("takes effect in defaults, beside a port's other settings", async () => {
    const seen = await observe({ conversation: { maxContexts: 9 } }, { defaults: { [name]: value } })
    expect(await effects(seen)).toEqual([true])
  })

  test("in defaults gives way to the port's own", async () => {
    const seen = await observe({ conversation: { [name]: usual } }, { defaults: { [name]: value } })
    expect(await effects(seen)).toEqual([false])
  })
})

describe('the two ends', () => {
  test.each([
    ['service', 'client'],
    ['client', 'service'],
  ])("agree on the %s's lifetime when it is the shorter", async (shorter, longer) => {
    const { client, clock } = await observe(
      {},
      { [shorter]: { conversation: { lifetime: '10m' } }, [longer]: { conversation: { lifetime: '2h' } } },
    )
    expect((await contextOf(client)).expires).toBe(clock() + 10 * MINUTE)
  })

  test.each([
    ['client', { derivedKeys: false }, /derived key/],
    ['client', { clientEntropy: false }, /demands client entropy/],
    ['client', { version: '2005/02' }, /not for version/],
    ['service', { bootstrap: { encryptSignature: true } }, /EncryptSignature/],
    ['client', { bootstrap: { timestamp: false } }, /IncludeTimestamp/],
    ['client', { bootstrap: { algorithmSuite: 'Basic128Sha256' } }, /./],
  ])('do not talk if only the %s has %j', async (side, settings, reason) => {
    const talk = await conversation({}, { [side]: { conversation: settings } })
    expect((await talk.call()).fault).toBeDefined()
    expect((await talk.service.records()).at(-1)).toMatchObject({
      verdict: 'refused',
      reason: expect.stringMatching(reason),
    })
    expect(talk.backend.calls).toEqual([])
  })

  test('do not talk if the service gives no entropy and the client demands it', async () => {
    const talk = await conversation({}, { service: { conversation: { serverEntropy: false } } })
    expect((await talk.call()).record).toMatchObject({
      code: 'HANDSHAKE_FAILED',
      reason: expect.stringContaining('server entropy'),
    })
    expect(talk.backend.calls).toEqual([])
  })
})

describe('turning it on', () => {
  test('takes a policy: settings alone start no conversation', async () => {
    const { client, service } = await pair({ policies: ['DSig'], conversation: { lifetime: '5m' } })
    expectEcho(await client.call('client'))
    expect(await history(service)).toEqual(['echo'])
    expect(findingsOf(service.config.ports[0], Date.now())).toContainEqual(
      expect.stringContaining('no policy of it has a conversation'),
    )
  })

  test('publishes the binding as the bootstrap of a standard policy', async () => {
    const { wsdl, bootstrap, outer } = await observe()
    expect(bootstrap).toMatch(/AsymmetricBinding/)
    expect(outer).toMatch(/SymmetricBinding.*ProtectionToken.*SecureConversationToken.*RequireDerivedKeys/s)
    expect(outer).not.toContain('AsymmetricBinding')
    expect(wsdl).not.toContain('urn:soapgate:policy"')
  })

  test.each(VERSIONS)('publishes version %s in one namespace of WS-SecurityPolicy', async (version) => {
    const { wsdl } = await observe({ conversation: { version } })
    expect(Object.values(SP).filter((ns) => wsdl.includes(ns))).toEqual([SP[version]])
  })

  test('encrypts the handshake even where calls are only signed', async () => {
    const { rst, rstr, message } = await observe({ policies: ['DSig', 'SecureConversation'] })
    expect(rst + rstr).not.toContain('RequestSecurityToken')
    expect(message).toContain('classified')
  })

  test.each(['digest', 'text'])(
    'moves a UsernameToken with a %s password into the bootstrap',
    async (passwordType) => {
      const seen = await observe(
        { policies: [...CONVERSATION, 'UsernameToken'] },
        { client: { passwordType } },
      )
      expect(seen.bootstrap).toContain('UsernameToken')
      expect(seen.outer + seen.message).not.toContain('UsernameToken')
      expect(seen.rst).not.toContain('>secret<')
      expect(identityIn(seen.backend.calls[0]).sub).toBe('joe')
    },
  )

  test('is an error with no binding, or on a single message', () => {
    expectError(() => load({ policies: ['SecureConversation'] }), /has no binding/)
    expectError(() => load({ policies: ['UsernameToken', 'SecureConversation'] }), /has no binding/)
    expectError(
      () => load({ policies: ['DSig'], operations: { echo: { input: ['SecureConversation'] } } }),
      /single message/,
    )
  })

  test('is an error with no entropy from either side', () => {
    const defaults = { conversation: { clientEntropy: false } }
    expectError(
      () => load({ policies: CONVERSATION, conversation: { serverEntropy: false } }, { defaults }),
      /has no key/,
    )
  })
})

describe('an explicit SecureConversationToken', () => {
  const own = { policies: ['./p.xml'] }

  describe.each(VERSIONS)('of version %s', (version) => {
    test.each([
      ['both entropies', {}],
      ['derived keys', { token: flags('RequireDerivedKeys') }],
      ['external references', { token: flags('RequireExternalUriReference', 'RequireDerivedKeys') }],
      ['client entropy', { trust: ['RequireClientEntropy'] }],
      ['server entropy', { trust: ['RequireServerEntropy'] }],
      ['no Trust assertion', { trust: null }],
    ])('with %s is issued, renewed and cancelled', async (_, options) => {
      const talk = await observe(
        { ...own, persistence: 'memory' },
        { files: { 'p.xml': explicit({ version, ...options }) } },
      )
      talk.clock.advance(46 * MINUTE)
      expectEcho(await talk.call())
      await talk.client.close()
      expect(await history(talk.client)).toEqual(['wst:Issue', 'echo', 'wst:Renew', 'echo', 'wst:Cancel'])
      expect(talk.message).toContain(SC[version])
      expect(identityIn(talk.backend.calls[1]).sub).toBe(CLIENT)
    })
  })

  test("beats defaults, and is beaten by the port's own settings", async () => {
    const files = { 'p.xml': explicit() }
    const settings = { derivedKeys: true, bootstrap: { encryptSignature: true } }
    const byDefault = await observe(own, { files, defaults: { ...settings, version: '2005/02' } })
    expect(byDefault.wsdl + byDefault.message).not.toMatch(/DerivedKey|EncryptSignature/)
    const byPort = await observe({ ...own, conversation: settings }, { files })
    expect(byPort.message).toContain('DerivedKeyToken')
    expect(byPort.bootstrap).toContain('EncryptSignature')
  })

  test('is not wrapped again by SecureConversation', async () => {
    const { wsdl } = await observe(
      { policies: ['./p.xml', 'SecureConversation'] },
      { files: { 'p.xml': explicit() } },
    )
    expect(wsdl.match(/<\w+:BootstrapPolicy/g)).toHaveLength(1)
  })

  test('cannot be given another version', () => {
    const files = { 'p.xml': explicit() }
    expectError(() => load({ ...own, conversation: { version: '2005/02' } }, { files }), /is of version 1\.3/)
    expect(load({ ...own, conversation: { version: '1.3' } }, { files }).ports).toHaveLength(1)
  })
})

describe('under TLS', () => {
  const listen = { public: { address: '127.0.0.1:0', key: 'tls' } }
  const files = { 'tls.xml': policy(TLS), 'mutual.xml': policy(MUTUAL_TLS) }
  const policies = ['./tls.xml', 'UsernameToken', 'SecureConversation']

  test.each([
    ['a user', { policies }, 'joe'],
    ['a user, with no derived keys', { policies, conversation: { derivedKeys: false } }, 'joe'],
    ['a client certificate', { policies: ['./mutual.xml', 'SecureConversation'] }, CLIENT],
  ])('a context carries %s', async (_, both, subject) => {
    const now = stoppedClock()
    const service = await servicePort(both, { config: { listen }, files, now })
    const client = await clientPort(
      service.url('service'),
      { ...both, persistence: 'memory' },
      { files, now },
    )
    expectEcho(await client.call('client'))
    expectEcho(await client.call('client'))
    now.advance(46 * MINUTE)
    expectEcho(await client.call('client'))
    await client.close()
    expect(await history(client)).toEqual(['wst:Issue', 'echo', 'echo', 'wst:Renew', 'echo', 'wst:Cancel'])
    expect(service.backend.calls.map((call) => identityIn(call).sub)).toEqual([subject, subject, subject])
  })

  test('a replayed handshake or message is refused', async () => {
    const talk = await conversation({ policies, assumeTls: true }, { files })
    expectEcho(await talk.call())
    expect(talk.sent()).toHaveLength(2)
    for (const message of talk.sent())
      expectRefused(await talk.service.call('service', message), {
        subcode: 'InvalidSecurity',
        code: 'REPLAY',
        reason: /replay/,
      })
    expect(talk.backend.calls).toHaveLength(1)
  })

  test('bootstrap settings are a config error, on the port or in defaults', () => {
    const conversation = { bootstrap: { timestamp: true } }
    const problem = /TLS protects the handshake/
    expectError(() => load({ policies, conversation }, { listen, files }), problem)
    expectError(() => load({ policies }, { listen, files, defaults: { conversation } }), problem)
    const inheriting = load(
      { policies, conversation: { bootstrap: 'inherit' } },
      { listen, files, defaults: { conversation } },
    )
    expect(inheriting.ports[0].conversations.size).toBeGreaterThan(0)
  })
})
