// What other stacks put in their policies: settings of their own, mechanisms that we lack, and slips.
import { createHash } from 'node:crypto'
import { join } from 'node:path'
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { showPolicy } from '../../src/cli/policy/show.ts'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { findingsOf } from '../../src/gateway/ports/findings.ts'
import {
  asymmetric,
  ENCRYPTED,
  http,
  INITIATOR,
  include,
  oneOf,
  policyFile,
  RECIPIENT,
  SIGNED,
  SUITE,
  sp,
  suite,
  symmetric,
  TIMESTAMP,
  transport,
  wsam,
  X509,
} from '../assertions/policy.js'
import { expectAccepted, link } from '../assertions/rig.js'
import { cleanUp, ECHO_WSDL, writeConfig } from '../support/gateway.js'
import { folderWith } from './helpers.js'

afterEach(cleanUp)

function load(policy, settings, files) {
  const port = {
    path: '/echo',
    backend: 'http://127.0.0.1:1',
    wsdl: ECHO_WSDL,
    key: 'service',
    assumeTls: true,
    policies: ['policy.xml'],
    ...settings,
  }
  return loadConfig(writeConfig({ ports: { port } }, { 'policy.xml': policyFile(policy), ...files })).ports[0]
}

const requestsOf = (port) => port.operations[0].policy.variants.map(({ request }) => request)
const published = (port) => port.wsdl('https://gateway.example/echo', 'wsdl')

const KEY_STORE = '<m:KeyStore xmlns:m="http://schemas.sun.com/2006/03/wss/server" storepass="hush"/>'
const sapRm = (value) =>
  `<r:enableWSRM xmlns:r="http://www.sap.com/NW05/soap/features/wsrm/"> ${value} </r:enableWSRM>`

describe("a vendor's setting", () => {
  test('is recorded as ignored, and the rest is enforced', async () => {
    const port = { policy: asymmetric() + SIGNED + KEY_STORE }
    const ends = await link({ service: port, client: port })
    const { served } = await expectAccepted(ends)
    expect(served.assertions).toContainEqual({ name: 'KeyStore', message: 'request', result: 'ignored' })
    expect((await ends.service.call('service')).record.verdict).toBe('refused')
    expect(ends.backend.calls).toHaveLength(1)
  })

  test("is never published, even from a conversation's bootstrap", () => {
    const bootstrap = sp.BootstrapPolicy(asymmetric() + SIGNED + ENCRYPTED + KEY_STORE)
    const wsdl = published(load(symmetric(sp.SecureConversationToken(bootstrap)) + SIGNED + KEY_STORE))
    expect(wsdl).toContain('BootstrapPolicy')
    expect(wsdl).not.toMatch(/KeyStore|hush/)
  })

  test('is a demand when its value makes it one', () => {
    expect(requestsOf(load(sapRm('false')))).toHaveLength(1)
    expect(() => load(sapRm('true'))).toThrow(/cannot enforce r:enableWSRM/)
  })
})

describe('passOver', () => {
  test.each(['Cache', 'x:Cache', '{urn:example:unknown}Cache'])('takes the name %s', (name) => {
    const port = load(`${asymmetric()}<x:Cache/>`, { passOver: name })
    expect(findingsOf(port, Date.now())).toContainEqual(expect.stringMatching(/leaves x:Cache unenforced/))
    expect(published(port)).not.toContain('Cache')
  })

  test('takes no other', () => {
    expect(() => load('<x:Cache/>', { passOver: ['{urn:other}Cache', 'cache'] })).toThrow(
      /cannot enforce x:Cache.*passOver/s,
    )
  })

  test('leaves a supported assertion enforced', () => {
    const port = load(wsam.Addressing(), { passOver: 'Addressing' })
    expect(requestsOf(port)[0].addressing).toHaveLength(1)
    expect(published(port)).toContain('wsam:Addressing')
  })

  test.each([
    ['Unknown', asymmetric() + sp.SupportingTokens('<x:Unknown/>')],
    ['Unknown', `<x:Unknown><wsp:Policy>${SIGNED}</wsp:Policy></x:Unknown>`],
    ['IncludeTimestamp', TIMESTAMP],
    ['DigestAuthentication', http.DigestAuthentication()],
    ['Integrity', '<Integrity xmlns="http://schemas.xmlsoap.org/ws/2002/12/secext"/>'],
  ])('does not take %s where it may demand protection', (name, policy) => {
    expect(() => load(policy, { passOver: name })).toThrow(/may demand protection/)
  })
})

describe.each([
  ['KerberosToken', 'Kerberos', transport() + sp.SupportingTokens(sp.KerberosToken())],
  ['SpnegoContextToken', 'SPNEGO', symmetric(sp.SpnegoContextToken())],
  ['NegotiateAuthentication', 'SPNEGO', http.NegotiateAuthentication()],
  ['NtlmAuthentication', 'NTLM', http.NtlmAuthentication()],
  [
    'BinaryEncoding',
    'binary encoding',
    '<BinaryEncoding xmlns="http://schemas.microsoft.com/ws/06/2004/mspolicy/netbinary1"/>',
  ],
])('%s', (name, mechanism, policy) => {
  test('is refused by name, whatever passOver says', () => {
    expect(() => load(policy, { passOver: name })).toThrow(
      new RegExp(`${name}.*${mechanism} is not supported`),
    )
  })

  test('gives way to another alternative', () => {
    expect(requestsOf(load(oneOf(policy, asymmetric())))).toMatchObject([
      { security: { binding: { kind: 'asymmetric' } } },
    ])
  })
})

describe('a slip with one possible meaning', () => {
  const withSuites = (...names) =>
    sp.AsymmetricBinding(INITIATOR, RECIPIENT, sp.AlgorithmSuite(...names.map((name) => sp[name]()))) +
    SIGNED +
    ENCRYPTED

  test('a list of suites is a choice among them', async () => {
    const service = { policy: withSuites('Basic128', 'Basic256') }
    await expectAccepted(await link({ service, client: { policy: withSuites('Basic256') } }))
    const outside = await link({ service, client: { policy: withSuites('Basic192') } })
    expect((await outside.call()).served).toMatchObject({ verdict: 'refused', code: 'ALGORITHM' })
    expect(outside.backend.calls).toEqual([])
  })

  test('a Layout beside a binding is its layout, unless it has one', () => {
    const layout = sp.Layout(sp.Strict())
    expect(requestsOf(load(asymmetric() + layout))[0].security.binding.layout).toBe('Strict')
    expect(() => load(asymmetric(sp.Layout(sp.Lax())) + layout)).toThrow(/cannot enforce sp:Layout/)
  })

  test('wsam:Anonymous says where replies go', () => {
    const anonymous = (value) => wsam.Addressing(`<wsam:Anonymous>${value}</wsam:Anonymous>`)
    expect(published(load(anonymous('required')))).toContain('<wsam:AnonymousResponses')
    expect(() => load(anonymous('maybe'))).toThrow(/cannot enforce wsam:Anonymous/)
  })

  test('an HttpToken still needs TLS', () => {
    expect(() => load(transport(sp.HttpToken()), { assumeTls: false })).toThrow(/needs TLS/)
  })
})

test.each([
  ['Basic256GCMSha256', /rsa-oaep-mgf1p/],
  ['Basic256GCMMGFSHA256', /rsa-oaep with sha1 and mgf1sha256/],
])(
  'a suite that fixes the hashes of RSA-OAEP refuses a key that is encrypted as in %s',
  async (name, reason) => {
    // With no signature, only the encrypted key tells the suites apart.
    const under = (one) => ({
      policy: {
        input: sp.AsymmetricBinding(sp.RecipientEncryptionToken(X509), suite(one)) + ENCRYPTED,
        output: '',
      },
    })
    const service = under('Basic256GCMMGFSHA256Digest')
    await expectAccepted(await link({ service, client: service }))
    const ends = await link({ service, client: under(name) })
    expect((await ends.call()).served).toMatchObject({
      verdict: 'refused',
      reason: expect.stringMatching(reason),
    })
    expect(ends.backend.calls).toEqual([])
  },
)

describe('a supporting token that may carry the InitiatorToken', () => {
  const policy = (when, ...more) =>
    sp.AsymmetricBinding(sp.InitiatorToken(sp.SamlToken(include(when))), RECIPIENT, SUITE, ...more) +
    sp.SignedSupportingTokens(sp.IssuedToken())

  test.each([
    ['does under ProtectTokens', policy('Never', sp.ProtectTokens()), true],
    ['does not without that', policy('Never'), false],
    ['does not if both are included', policy('Always', sp.ProtectTokens()), false],
  ])('%s, says `policy show`', (_, text, enforceable) => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {})
    onTestFinished(() => {
      log.mockRestore()
      process.exitCode = undefined
    })
    showPolicy(join(folderWith({ 'policy.xml': policyFile(text) }), 'policy.xml'), { json: true })
    const [shown] = log.mock.lastCall
    expect([JSON.parse(shown).enforceable, shown.includes('two issued tokens')]).toEqual([
      enforceable,
      !enforceable,
    ])
  })
})

describe("a PolicyReference's Digest", () => {
  // Written in canonical form, so that its digest needs no canonicaliser.
  const CANONICAL =
    '<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy"><a:Addressing xmlns:a="http://www.w3.org/2007/05/addressing/metadata"></a:Addressing></wsp:Policy>'
  const digest = createHash('sha1').update(CANONICAL).digest('base64')
  const refer = (text, more = '') =>
    load(`<wsp:PolicyReference URI="inner.xml" Digest="${digest}" ${more}/>`, {}, { 'inner.xml': text })

  test('holds for any way to write the same policy', () => {
    const other = CANONICAL.replace('></a:Addressing>', ' xmlns:unused="urn:unused"/><!-- note -->')
    expect(requestsOf(refer(other))[0].addressing).toHaveLength(1)
  })

  test('stops the load for another policy, or an unknown algorithm', () => {
    expect(() => refer(policyFile(SUITE))).toThrow(/"inner.xml" does not have the Digest/)
    expect(() => refer(CANONICAL, 'DigestAlgorithm="urn:other"')).toThrow(/"urn:other" is not supported/)
  })
})
