// A required assertion that the gateway cannot enforce stops the load, wherever it stands.
import { dirname, join } from 'node:path'
import { afterEach, describe, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { SourceError } from '../../src/xml/index.ts'
import { cleanUp, writeConfig } from '../support/gateway.js'
import {
  asymmetric,
  BODY,
  ENCRYPTED,
  INITIATOR,
  oneOf,
  parts,
  policyFile,
  RECIPIENT,
  SIGNED,
  SUITE,
  sp,
  suite,
  symmetric,
  transport,
  wsam,
  X509,
} from './policy.js'
import { expectAccepted, link } from './rig.js'

afterEach(cleanUp)

function configOf(policy, files) {
  const port = {
    path: '/echo',
    backend: 'http://127.0.0.1:1',
    key: 'service',
    assumeTls: true,
    policies: ['policy.xml'],
  }
  return writeConfig({ ports: { port } }, { 'policy.xml': policyFile(policy), ...files })
}

function expectStopped(config, name, line, problem) {
  let error
  try {
    loadConfig(config)
  } catch (thrown) {
    error = thrown
  }
  expect(error).toBeInstanceOf(SourceError)
  expect(error.place).toMatchObject({ file: join(dirname(config), name), line })
  expect(error.problem).toMatch(problem)
}

const conversation = (inToken, inBootstrap = asymmetric()) =>
  symmetric(sp.SecureConversationToken(inToken, sp.BootstrapPolicy(inBootstrap + SIGNED + ENCRYPTED))) +
  SIGNED

const PLACES = {
  'at the top': (it) => asymmetric() + it,
  'in a binding': (it) => asymmetric(it),
  "in a token's holder": (it) => sp.AsymmetricBinding(sp.InitiatorToken(X509, it), RECIPIENT, SUITE),
  'in a token': (it) => symmetric(sp.X509Token(it)),
  'in a suite': (it) =>
    sp.AsymmetricBinding(INITIATOR, RECIPIENT, sp.AlgorithmSuite(sp.Basic256Sha256(), it)),
  'in a layout': (it) => asymmetric(sp.Layout(sp.Lax(), it)),
  'in a property': (it) => asymmetric(sp.IncludeTimestamp(it)),
  'in a supporting token': (it) =>
    asymmetric() + sp.SupportingTokens(sp.UsernameToken(sp.HashPassword(), it)),
  'in an HttpsToken': (it) => transport(sp.HttpsToken(it)),
  'in Wss11': (it) => asymmetric() + sp.Wss11(it),
  'in Trust13': (it) => conversation('') + sp.Trust13(it),
  'in Addressing': (it) => wsam.Addressing(it),
  "in a conversation's token": (it) => conversation(it),
  "in the token of a conversation's bootstrap": (it) => conversation('', symmetric(sp.X509Token(it))),
  "in a suite's name": (it) =>
    sp.AsymmetricBinding(INITIATOR, RECIPIENT, sp.AlgorithmSuite(sp.Basic256Sha256(it))),
  "in a layout's name": (it) => asymmetric(sp.Layout(sp.Lax(it))),
  "in a token's property": (it) => symmetric(sp.X509Token(sp.RequireDerivedKeys(it))),
  'in a property of Wss11': (it) => asymmetric() + sp.Wss11(sp.RequireSignatureConfirmation(it)),
}

describe.each(Object.entries(PLACES))('an unknown assertion %s', (_, policy) => {
  test('stops the load, and is named with its file and line', () => {
    expectStopped(configOf(policy('\n\n<x:Unknown/>\n')), 'policy.xml', 3, /cannot enforce x:Unknown/)
  })

  test.each(['Optional', 'Ignorable'])('does not when it is wsp:%s', (mark) => {
    const [port] = loadConfig(configOf(policy(`<x:Unknown wsp:${mark}="true"/>`))).ports
    expect(port.operations[0].policy.variants).toHaveLength(1)
  })
})

test.each([
  [
    'a token of the standard',
    asymmetric() + sp.SupportingTokens(`\n${sp.KerberosToken()}`),
    /sp:KerberosToken/,
  ],
  ['a known name in another namespace', asymmetric('\n<x:IncludeTimestamp/>'), /x:IncludeTimestamp/],
  ['a known name in the wrong place', `${asymmetric()}\n${sp.IncludeTimestamp()}`, /sp:IncludeTimestamp/],
  [
    'a token that the binding cannot use',
    sp.AsymmetricBinding(sp.InitiatorToken(`\n${sp.UsernameToken()}`), RECIPIENT, SUITE),
    /sp:UsernameToken inside sp:InitiatorToken/,
  ],
  ['a parameter', asymmetric() + parts('SignedParts', BODY, '\n<sp:Trailer/>'), /sp:Trailer/],
  [
    'an XPath outside the subset',
    asymmetric() + parts('SignedElements', '\n<sp:XPath>//e:secret/..</sp:XPath>'),
    /the XPath "\/\/e:secret\/\.\." cannot be used/,
  ],
  [
    'inclusive canonicalisation',
    sp.AsymmetricBinding(INITIATOR, RECIPIENT, sp.AlgorithmSuite(sp.Basic256(), `\n${sp.InclusiveC14N()}`)),
    /sp:InclusiveC14N/,
  ],
  [
    'an assertion that is marked as not optional',
    `\n<x:Unknown wsp:Optional="false" wsp:Ignorable="false"/>`,
    /x:Unknown/,
  ],
  [
    'a legacy suite without allowLegacy',
    `\n${sp.AsymmetricBinding(INITIATOR, RECIPIENT, suite('TripleDes'))}`,
    /TripleDes uses RSA 1.5 key transport or 3DES/,
  ],
  ['protected parts with no binding', parts('EncryptedParts', `\n${BODY}`), /has no binding/],
])('%s stops the load', (_, policy, problem) => {
  expectStopped(configOf(policy), 'policy.xml', 2, problem)
})

test('in a policy set, the file that is named is the one with the assertion', () => {
  const config = configOf('<wsp:PolicyReference URI="DSig"/><wsp:PolicyReference URI="inner.xml"/>', {
    'inner.xml': policyFile('\n\n\n<x:Unknown/>'),
  })
  expectStopped(config, 'inner.xml', 4, /x:Unknown/)
})

test('every assertion that stands in the way is named', () => {
  expectStopped(
    configOf(oneOf('\n<x:One/>', '\n<x:Two/>')),
    'policy.xml',
    2,
    /x:One[\s\S]*policy\.xml:3: .*x:Two/,
  )
})

test('a TransportBinding needs no suite, since TLS chooses its own', async () => {
  const port = { policy: sp.TransportBinding(sp.TransportToken(sp.HttpsToken())) }
  await expectAccepted(await link({ tls: true, service: port, client: port }))
})

test('an ignorable assertion is recorded as ignored, and the rest is enforced', async () => {
  const port = { policy: asymmetric('<x:Unknown wsp:Ignorable="true"/>') + SIGNED }
  const { served } = await expectAccepted(await link({ service: port, client: port }))
  expect(served.assertions).toContainEqual({ name: 'Unknown', message: 'request', result: 'ignored' })
  expect(served.assertions).toContainEqual(expect.objectContaining({ name: 'SignedParts', result: 'met' }))
})

test('an alternative with an unknown assertion is no way in', async () => {
  const port = { policy: oneOf('<x:Unknown/>', asymmetric()) }
  const ends = await link({ service: port, client: port })
  const { record, fault } = await ends.service.call('service')
  expect(record).toMatchObject({
    verdict: 'refused',
    code: 'POLICY_UNMET',
    reason: expect.stringMatching(/^InitiatorToken/),
  })
  expect(fault.subcode.local).toBe('InvalidSecurity')
  expect(ends.backend.calls).toEqual([])
  await expectAccepted(ends)
})
