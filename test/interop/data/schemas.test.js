// The messages, policies and WSDLs that the gateway writes, against the standards' schemas.
import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { afterAll, describe, expect, test } from 'vitest'
import { load } from '../../../src/cli/policy/algebra.ts'
import { sourceVersion, toElement } from '../../../src/policies/algebra/index.ts'
import {
  writeCancelled,
  writeIssued,
  writeTokenRequest,
} from '../../../src/policies/conversation/messages.ts'
import { CONVERSATION_VERSIONS } from '../../../src/policies/conversation/names.ts'
import { toXml } from '../../../src/xml/index.ts'
import { splitWsdl } from '../../gateway/support.js'
import { overheard } from '../../peers/overheard.js'
import { cleanUp, envelope, pair, payload, post, SOAP11, SOAP12, servicePort } from '../../support/gateway.js'
import { metadataRequest } from '../../support/mex.js'
import { signed, swap } from '../../support/signer.js'
import { expectValid } from './validator.js'

const local = (path) => fileURLToPath(new URL(path, import.meta.url))
const SYMMETRIC = local('symmetric.xml')
const POLICIES = local('../../../policies')

afterAll(cleanUp)

const SIGNATURE = ['Timestamp', 'Signature', 'SecurityTokenReference']
const ENCRYPTION = ['EncryptedData', 'ReferenceList']

describe.each([
  ['1.1', SOAP11],
  ['1.2', SOAP12],
])('in SOAP %s', (_, ns) => {
  const message = (text, headers) => envelope(payload(text), { ns, headers })

  describe.each([
    ['DSig', { policies: ['DSig'] }, [...SIGNATURE, 'BinarySecurityToken'], SIGNATURE],
    ['inclusive prefixes', { policies: ['DSig'], inclusivePrefixes: ['s'] }, ['InclusiveNamespaces'], []],
    ['Encrypt', { policies: ['DSig', 'Encrypt'] }, [...ENCRYPTION, 'EncryptedKey'], ENCRYPTION],
    ['GCM', { policies: ['DSig', 'Encrypt'], algorithmSuite: 'Basic256GCM' }, ENCRYPTION, ENCRYPTION],
    ['UsernameToken', { policies: ['UsernameToken'] }, ['UsernameToken', 'Password', 'Nonce', 'Created'], []],
    ['an encrypted password', { policies: ['DSig', 'UsernameToken'], passwordType: 'text' }, ENCRYPTION, []],
    [
      'a symmetric policy',
      { policies: [SYMMETRIC] },
      [...SIGNATURE, 'EncryptedKey', 'DerivedKeyToken', 'EncryptedHeader'],
      [...SIGNATURE, 'DerivedKeyToken', 'SignatureConfirmation'],
    ],
  ])('under %s', (_, settings, inRequest, inReply) => {
    test.each(['hello', 'reject'])('the request "%s" and its answer are valid', async (text) => {
      const { request, reply } = await overheard(
        settings,
        message(text, '<t:Tenant xmlns:t="urn:tenants">north</t:Tenant>'),
      )
      expectValid(request, text === 'hello' ? inRequest : [])
      expectValid(reply, inReply)
    })
  })

  test.each([
    ['2005/08', 'wsam:Addressing', 'http://www.w3.org/2007/05/addressing/metadata'],
    ['2004/08', 'wsam:UsingAddressing', 'http://schemas.xmlsoap.org/ws/2004/08/addressing/policy'],
  ])(
    'addressing %s is valid on a request, a reply, a fault and a refusal',
    async (version, assertion, policyNs) => {
      const files = {
        'wsa.xml': `<Policy xmlns="http://www.w3.org/ns/ws-policy"><${assertion} xmlns:wsam="${policyNs}"/></Policy>`,
      }
      const { client, wire } = await pair({ policies: ['DSig', 'wsa.xml'] }, { files })
      await client.call('client', message('hello'))
      await client.call('client', message('reject'))
      wire.request = (xml) => swap(xml, 'hello', 'hullo')
      await client.call('client', message('hello'))
      expect(wire.calls.map(({ answer }) => answer.status >= 400)).toEqual([false, true, true])
      expect(wire.calls[0].body).toContain(`/${version}/addressing`)
      expectValid(wire.calls[0].body, ['Action', 'MessageID', 'To', 'ReplyTo'])
      for (const { answer } of wire.calls) expectValid(answer.body, ['Action', 'RelatesTo'])
    },
  )

  test("the gateway's own faults are valid", async () => {
    const gateway = await servicePort({ policies: ['DSig'] })
    gateway.backend.respond = () => ({ status: 502, body: 'down' })
    const mandatory =
      '<r:Sequence xmlns:r="http://docs.oasis-open.org/ws-rx/wsrm/200702" s:mustUnderstand="1" wsu:Id="r"/>'
    for (const [xml, code] of [
      [message('hello'), 'POLICY_UNMET'],
      [swap(signed({ ns }), 'hello', 'hullo'), 'SIGNATURE'],
      [message('<open>'), 'MALFORMED'],
      [signed({ ns, headers: mandatory }), 'MUST_UNDERSTAND'],
      [signed({ ns }), 'BAD_REPLY'],
    ]) {
      const { body, record } = await gateway.call('service', xml)
      expect(record.code).toBe(code)
      expectValid(body, ['Fault'])
    }
  })

  test.each(['1.3', '2005/02'])(
    'the envelopes of a conversation of version %s are valid',
    async (version) => {
      const { client, wire } = await pair({
        policies: ['DSig', 'Encrypt', 'SecureConversation'],
        conversation: { version },
      })
      expect((await client.call('client', message('hello'))).status).toBe(200)
      const [issue, call] = wire.calls
      for (const xml of [issue.body, issue.answer.body]) expectValid(xml, ['Signature', 'EncryptedKey'])
      expectValid(call.body, ['SecurityContextToken', 'Identifier', 'DerivedKeyToken'])
      expectValid(call.answer.body, ['DerivedKeyToken'])
    },
  )
})

// They travel encrypted, so they are built here.
describe.each(CONVERSATION_VERSIONS)('the WS-Trust bodies of version $name', (version) => {
  const now = Date.now()
  const entropy = Buffer.alloc(32, 1)
  const context = {
    ns: version.ns,
    identifier: 'urn:uuid:1',
    tokenId: 'context-1',
    secret: entropy,
    expires: now + 1000,
  }
  const renewed = { ...context, instance: 'urn:uuid:2' }
  const issue = { version, step: 'Issue', entropy, keyBytes: 32, expires: now + 1000, correlation: 'urn:c:1' }

  test.each([
    [
      'Issue',
      () => writeTokenRequest(issue, now),
      ['TokenType', 'RequestType', 'Lifetime', 'BinarySecret', 'KeySize'],
    ],
    ['Renew', () => writeTokenRequest({ ...issue, step: 'Renew' }, now, renewed), ['RenewTarget']],
    ['Cancel', () => writeTokenRequest({ version, step: 'Cancel' }, now, context), ['CancelTarget']],
    [
      'a computed key',
      () => writeIssued(issue, context, entropy, now),
      ['SecurityContextToken', 'RequestedAttachedReference', 'ComputedKey', 'Entropy'],
    ],
    [
      "the service's key",
      () => writeIssued({ version }, context, entropy, now),
      ['RequestedProofToken', 'BinarySecret'],
    ],
    ["the caller's key", () => writeIssued(issue, context, undefined, now), ['RequestedUnattachedReference']],
    ['a renewed context', () => writeIssued(issue, renewed, entropy, now), ['Instance']],
    ['a cancelled context', () => writeCancelled({ version }), ['RequestedTokenCancelled']],
  ])('are valid for %s', (_, write, names) => expectValid(envelope(toXml(write())), names))
})

describe('policies', () => {
  const bundled = readdirSync(POLICIES, { recursive: true })
    .filter((name) => name.endsWith('.xml'))
    .map((name) => join(POLICIES, name))
  const normalize = (file) => {
    const policy = load(file)
    return toXml(toElement(policy, { version: sourceVersion([policy]) }))
  }

  test.each([...bundled, SYMMETRIC].map((file) => [basename(file), file]))(
    '%s is valid, and so is its normal form',
    (_, file) => {
      expectValid(readFileSync(file, 'utf8'), ['Policy'])
      expectValid(normalize(file), ['ExactlyOne'])
    },
  )

  const policies = ['DSig', 'Encrypt', 'SecureConversation']
  test.each([
    [
      'signing and encryption',
      { policies: ['DSig', 'Encrypt', 'Addressing', 'Persistence'] },
      ['AsymmetricBinding', 'X509Token', 'SignedParts', 'Header'],
    ],
    ['alternatives', { policies: ['DSig', 'UsernameToken'] }, ['UsernameToken', 'HashPassword']],
    ['a symmetric policy', { policies: [SYMMETRIC] }, ['SymmetricBinding', 'Wss11']],
    ['a 1.3 conversation', { policies }, ['SecureConversationToken', 'BootstrapPolicy', 'Trust13']],
    [
      'a 2005/02 conversation',
      { policies, conversation: { version: '2005/02' } },
      ['SecureConversationToken', 'Trust10'],
    ],
  ])('the WSDL published for %s is valid', async (_, settings, names) => {
    const gateway = await servicePort(settings)
    expectValid(await (await fetch(`${gateway.url('service')}?wsdl`)).text(), [
      ...names,
      'PolicyReference',
      'binding',
    ])
  })

  test.each(['car-parts/part-order.wsdl', 'car-parts/inventory.wsdl', 'service-packs/spv.wsdl'])(
    'the example %s is valid as published',
    async (name) => {
      const config = { policyAliases: { 'http://www.purchase.com/policies/DSig': 'DSig' } }
      const gateway = await servicePort(
        { wsdl: local(`../../../examples/${name}`), policies: ['DSig'] },
        { config },
      )
      expectValid(await (await fetch(`${gateway.url('service')}?wsdl`)).text(), ['AsymmetricBinding'])
    },
  )
})

test('the answers of WS-MetadataExchange are valid', async () => {
  const gateway = await servicePort({ wsdl: 'main.wsdl', policies: ['DSig'] }, { files: splitWsdl() })
  const ask = async (options) => (await post(`${gateway.url('service')}/mex`, metadataRequest(options))).body
  expectValid(await ask({ ns: SOAP12 }), ['Metadata', 'MetadataSection', 'definitions'])
  expectValid(await ask({ query: { Dialect: 'urn:unknown' } }), ['Metadata'])
})
