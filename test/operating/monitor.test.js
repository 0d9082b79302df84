import { afterEach, describe, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { findingsOf } from '../../src/gateway/ports/findings.ts'
import { accepted, protector, refused } from '../gateway/support.js'
import { link, SOON } from '../reliability/link.js'
import { echo } from '../support/backend.js'
import {
  cleanUp,
  clientPort,
  envelope,
  pair,
  payload,
  servicePort,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import {
  addressing,
  encrypt,
  sign,
  signed,
  swap,
  timestamp,
  unsigned,
  usernameToken,
} from '../support/signer.js'

afterEach(cleanUp)

const BOTH = ['DSig', 'Encrypt']
const monitoring = (policies, more) => servicePort({ policies, mode: 'monitor', ...more })

/** Asserts that the call reached the backend plain and with no identity, and is recorded as one to refuse. */
async function letThrough(gateway, body, code, headers) {
  const before = gateway.backend.calls.length
  const result = await gateway.call('service', body, { headers })
  expect(result.record).toMatchObject({ verdict: 'would-refuse', code, reason: expect.any(String) })
  expect(gateway.backend.calls).toHaveLength(before + 1)
  const forwarded = gateway.backend.calls.at(-1)
  expect(forwarded.headers).not.toHaveProperty('soapgate-identity')
  expect(forwarded.body).not.toMatch(/:Security|CipherValue/)
  return { ...result, forwarded }
}

describe('a service port', () => {
  test('treats a good call as ever', async () => {
    const gateway = await monitoring(BOTH)
    const { forwarded, body } = await accepted(gateway, encrypt(signed()))
    expect(forwarded.headers).toHaveProperty('soapgate-identity')
    expect(body).toContain('CipherValue')
  })

  test('answers a plain caller plainly, whatever identity it claims', async () => {
    const gateway = await monitoring(BOTH)
    const { status, body, record } = await letThrough(gateway, envelope(), 'POLICY_UNMET', {
      'soapgate-identity': 'x',
    })
    expect([status, body]).toEqual([200, expect.stringContaining('hello')])
    expect(body).not.toContain('Security')
    expect(record).toMatchObject({ operation: 'echo', subject: null, outcome: 'reply' })
    expect(record.assertions).toContainEqual(
      expect.objectContaining({ name: 'SignedParts', result: 'unmet' }),
    )
  })

  test('signs its answer to a caller that signs and does not yet encrypt, and names that caller', async () => {
    const { client, service } = await pair(
      {},
      { service: { policies: BOTH, mode: 'monitor' }, client: { policies: ['DSig'] } },
    )
    expect((await client.call('client')).record).toMatchObject({ verdict: 'accepted', outcome: 'reply' })
    expect(await service.records()).toMatchObject([
      {
        verdict: 'would-refuse',
        subject: 'CN=client,O=soapgate tests',
        reason: expect.stringContaining('EncryptedParts'),
      },
    ])
  })

  test.each([
    ['CERTIFICATE', () => signed({ key: testKeys().stranger })],
    ['SIGNATURE', () => swap(signed(), 'hello', 'jello')],
    ['EXPIRED', () => signed({ time: { created: 0, expires: 1000 } })],
    ['ACTION_MISMATCH', () => signed(), { soapaction: '"urn:soapgate:echo:other"' }],
    ['UNKNOWN_OPERATION', () => signed({ body: payload('hello', 'unlisted') })],
  ])('forwards what it would refuse as %s', async (code, message, headers) => {
    const { status, record } = await letThrough(await monitoring(['DSig']), message(), code, headers)
    expect(status).toBe(200)
    if (/CERT|SIGN|EXP/.test(code)) expect(record.subject).toBeNull()
  })

  test('forwards a replay, a forbidden caller and a wrong password, without the password', async () => {
    const message = signed()
    const gateway = await monitoring(['DSig'])
    await accepted(gateway, message)
    await letThrough(gateway, message, 'REPLAY')
    await letThrough(await monitoring(['DSig'], { allow: [] }), signed(), 'FORBIDDEN')
    const token = usernameToken({ password: 'wrong' })
    await letThrough(
      await monitoring(['UsernameToken']),
      unsigned({ tokens: timestamp() + token }),
      'PASSWORD',
    )
  })

  test('calls no address that such a caller names', async () => {
    const elsewhere = await stubServer()
    const gateway = await monitoring(['DSig'], { callbacks: elsewhere.url })
    const headers = addressing({
      Action: 'urn:soapgate:echo:echo',
      MessageID: 'urn:m:1',
      ReplyTo: `<a:Address>${elsewhere.url}</a:Address>`,
    })
    const { body } = await letThrough(gateway, unsigned({ headers }), 'POLICY_UNMET')
    expect(body).toMatch(/RelatesTo[^>]*>urn:m:1/)
    expect(elsewhere.calls).toEqual([])
  })

  test('keeps the verdict, and tells both reasons, when the backend then fails', async () => {
    const gateway = await monitoring(['DSig'])
    gateway.backend.respond = () => ({ status: 502, body: 'oops' })
    const { record } = await letThrough(gateway, envelope(), 'POLICY_UNMET')
    expect(record).toMatchObject({ outcome: 'error', reason: expect.stringMatching(/; and then .*HTTP 502/) })
  })

  test.each([
    ['FORBIDDEN', { allow: [] }, () => encrypt(signed())],
    ['POLICY_UNMET', {}, () => encrypt(signed({ time: false }))],
  ])('answers an encrypted and verified call (%s) in ciphertext, faults too', async (code, more, message) => {
    const gateway = await monitoring(BOTH, more)
    const { body, forwarded } = await letThrough(gateway, message(), code)
    expect(forwarded.body).toContain('classified')
    expect(body).toContain('CipherValue')
    expect(body).not.toContain('classified')
    gateway.backend.respond = () => ({ status: 502 })
    expect((await letThrough(gateway, message(), code)).body).not.toContain('faultstring')
  })

  test.each([
    ['malformed', BOTH, () => '<', { code: 'MALFORMED' }],
    ['over a limit', BOTH, () => envelope(payload('x'.repeat(30_000))), { code: 'TOO_LARGE' }],
    [
      'malformed in its header',
      BOTH,
      () => unsigned({ tokens: timestamp() + timestamp() }),
      { code: 'SECURITY_MALFORMED', fault: 'InvalidSecurity' },
    ],
    [
      'encrypted and unsigned',
      BOTH,
      () => encrypt(unsigned({ tokens: timestamp() })),
      { code: 'POLICY_UNMET', fault: 'FailedCheck' },
    ],
    [
      'encrypted by a stranger',
      BOTH,
      () => encrypt(signed({ key: testKeys().stranger })),
      { code: 'CERTIFICATE', fault: 'FailedAuthentication' },
    ],
    [
      'encrypted and altered',
      BOTH,
      () => encrypt(swap(signed(), 'hello', 'jello')),
      { code: 'SIGNATURE', fault: 'FailedCheck' },
    ],
    [
      'signed only as ciphertext',
      BOTH,
      () => sign(encrypt(unsigned({ tokens: timestamp() })), { first: true }),
      { code: expect.any(String), fault: 'FailedCheck' },
    ],
  ])('still refuses what is %s', async (_, policies, message, refusal) => {
    await refused(await monitoring(policies, { limits: { size: '20KB' } }), message(), {
      reason: /./,
      ...refusal,
    })
  })

  test('refuses an encrypted call whose reply the policy would leave in the clear', async () => {
    const gateway = await monitoring(['DSig'], { allow: [], operations: { echo: { input: ['Encrypt'] } } })
    await refused(gateway, encrypt(signed()), {
      code: 'FORBIDDEN',
      reason: /./,
      fault: 'FailedAuthentication',
    })
  })

  test('forwards a call that is in no sequence, and never one outside the sequence that it names', async () => {
    const { service, send, delivered } = await link(['DSig', 'ReliableMsg'], {
      service: { mode: 'monitor', allow: [] },
    })
    await send('1')
    await expect
      .poll(async () => (await service.records({ verdict: 'refused' })).length, SOON)
      .toBeGreaterThan(0)
    const sequence =
      '<r:Sequence xmlns:r="http://docs.oasis-open.org/ws-rx/wsrm/200702"><r:Identifier>urn:s</r:Identifier><r:MessageNumber>1</r:MessageNumber></r:Sequence>'
    expect((await service.call('service', envelope(payload(), { headers: sequence }))).record.verdict).toBe(
      'refused',
    )
    expect(delivered()).toEqual([])
    await letThrough(service, envelope(), expect.any(String))
  })

  test('lets a caller learn that its conversation is gone', async () => {
    const policies = ['DSig', 'SecureConversation']
    const { client, wire } = await pair({ policies })
    await client.call('client')
    const gateway = await monitoring(policies)
    await refused(gateway, wire.calls.at(-1).body, {
      code: 'CONTEXT_UNKNOWN',
      reason: /./,
      fault: 'BadContextToken',
    })
  })
})

describe('a client port', () => {
  test('hands on a reply that it would refuse, marked', async () => {
    const partner = await stubServer(echo)
    const client = await clientPort(partner.url, { policies: ['DSig'], mode: 'monitor' })
    const { status, headers, body, record } = await client.call('client')
    expect([status, headers['soapgate-unverified'], body]).toEqual([
      200,
      'true',
      expect.stringContaining('hello'),
    ])
    expect(record).toMatchObject({ verdict: 'would-refuse', code: 'POLICY_UNMET', subject: null })
    expect(partner.calls[0].body).toContain('SignatureValue')
  })

  test('still refuses one that is encrypted and not verified', async () => {
    const { client } = await pair({ policies: BOTH }, { client: { mode: 'monitor' } })
    expect((await client.call('client')).headers).not.toHaveProperty('soapgate-unverified')
    const message = await (
      await protector({ policies: BOTH, key: 'service', peer: testKeys().client.certFile })
    )()
    const partner = await stubServer(() => ({
      body: swap(message, /<ds:Signature[ >].*<\/ds:Signature>/s, ''),
    }))
    const { body, record } = await (await clientPort(partner.url, { policies: BOTH, mode: 'monitor' })).call(
      'client',
    )
    expect(record.verdict).toBe('refused')
    expect(body).not.toContain('classified')
  })
})

test('is a finding, and never applies to what signs people in', () => {
  const service = { path: '/a', backend: 'http://127.0.0.1:1/a' }
  const web = {
    path: '/w',
    web: 'http://127.0.0.1:1/w',
    audience: 'urn:w',
    issuers: [{ name: 'urn:i', cert: testKeys().other.certFile, signInUrl: 'http://127.0.0.1:1/i' }],
  }
  const { ports } = loadConfig(writeConfig({ defaults: { mode: 'monitor' }, ports: { service, web } }))
  expect(ports.map(({ mode }) => mode)).toEqual(['monitor', 'enforce'])
  expect(findingsOf(ports[0], 0)).toContainEqual(expect.stringContaining('monitor mode'))
  expect(() => loadConfig(writeConfig({ ports: { web: { ...web, mode: 'monitor' } } }))).toThrow(
    /always enforces/,
  )
})
