// MTOM and SOAP with attachments against CXF, with CXF at either end. It learns each policy from ?wsdl.
import { createHash, randomBytes } from 'node:crypto'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { echoAll, FILES, wireTo, withoutTransfer } from '../../attachments/support.js'
import { cleanUp, clientPort, envelope, payload, SOAP11, servicePort } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { BYTES, include, mtom, part, send, swa, unpack } from '../../support/mime.js'
import { startCxf } from '../peers/cxf.js'
import { SOAP_12 } from './contracts.js'
import { asymmetric, parts, policy, symmetric, wss10, wss11, x509 } from './policies.js'
import { servePublished } from './runner.js'

let cxf
beforeAll(async () => {
  cxf = await startCxf()
}, 300_000)
afterAll(() => cxf?.stop())
afterEach(cleanUp)

/** With the policy alone, CXF does not put included parts back before it checks a signature. */
const ENABLED = { properties: { 'mtom-enabled': true } }
const SHA256 = { signatureAlgorithm: 'sha256' }

function portOf({ policies = [], policy, wsdl }) {
  const port = { policies: [...policies, ...(policy ? ['row.xml'] : [])], persistence: 'memory' }
  const files = { ...(policy && { 'row.xml': policy }), ...(wsdl && { 'row.wsdl': wsdl.text }) }
  return [wsdl ? { ...port, wsdl: 'row.wsdl' } : port, { files }]
}

async function cxfAsClient(row) {
  const keys = testKeys()
  const gateway = await servicePort(...portOf(row))
  gateway.backend.respond = echoAll
  const wire = await wireTo(gateway.url('service'))
  const client = await cxf.client({
    wsdl: `${gateway.url('service')}?wsdl`,
    address: wire.url,
    key: { p12File: keys.client.p12File, alias: 'client' },
    trust: [keys.ca.certFile],
    peerCertFile: keys.service.certFile,
    ...row.cxf,
  })
  return { gateway, wire, client }
}

async function cxfAsService(row) {
  const service = await servePublished(cxf, 'cxf', row)
  const wire = await wireTo(service.url)
  const gateway = await clientPort(wire.url, ...portOf(row))
  return { service, wire, call: (message) => send(gateway.url('client'), message) }
}

const forCxf = ({ headers: { 'Content-ID': id, 'Content-Type': type, ...headers }, content }) => ({
  id: id.slice(1, -1),
  type,
  headers,
  base64: content.toString('base64'),
})

const digest = (base64) => createHash('sha256').update(base64).digest('hex')
const textIn = (xml) => /text[^>]*>([^<]*)</.exec(xml)?.[1] ?? xml
/** CXF leaves an application of this kind to look up what was not encrypted. */
const valueIn = ({ body, attachments }) => (/<\w+:Include/.test(body) ? attachments[0].base64 : textIn(body))

/** The gateway's message has the value in a part. So has CXF's, if it is ciphertext that was signed as plaintext. */
function expectMtom(wire, ours, bytes, { clear, inline }) {
  for (const [message, { form, root, parts }] of Object.entries(wire.last())) {
    expect(form).toBe('mtom')
    if (message !== ours && (clear || inline)) continue
    expect(root.length).toBeLessThan(20_000)
    expect(Math.max(...parts.map(({ content }) => content.length))).toBeGreaterThanOrEqual(bytes.length)
    expect(parts.some(({ content }) => content.includes(bytes.subarray(0, 64)))).toBe(clear ?? false)
  }
}

describe.each([
  {
    name: '20 MB, signed and encrypted',
    policies: ['DSig', 'Encrypt', 'MTOM'],
    cxf: SHA256,
    size: 20 * 2 ** 20,
  },
  {
    name: 'signed, in SOAP 1.2',
    policies: ['DSig', 'MTOM'],
    cxf: { ...SHA256, ...ENABLED },
    wsdl: SOAP_12,
    clear: true,
  },
  {
    name: 'encrypted before it is signed',
    policies: ['MTOM'],
    policy: policy(
      asymmetric({ also: 'EncryptBeforeSigning' }),
      wss10(),
      parts('Signed', 'Body'),
      parts('Encrypted', 'Body'),
    ),
    inline: true,
    cxf: ENABLED,
  },
])('MTOM, $name', (row) => {
  const bytes = () => (row.size ? randomBytes(row.size) : BYTES)

  test('CXF calls a service port', { timeout: 180_000 }, async () => {
    const data = part('data@example.org', bytes())
    const { gateway, wire, client } = await cxfAsClient(row)
    const sent = forCxf(data)
    const reply = await client.call('echo', payload(include('cid:data@example.org')), { attachments: [sent] })
    expect(reply.fault ?? reply.error, reply.error ?? (await gateway.records())[0]?.reason).toBeUndefined()
    const got = unpack(gateway.backend.calls[0])
    expect([got.form, digest(textIn(got.xml))]).toEqual(['xml', digest(sent.base64)])
    expect(digest(valueIn(reply))).toBe(digest(sent.base64))
    expectMtom(wire, 'reply', data.content, row)
  })

  test('a client port calls CXF', { timeout: 180_000 }, async () => {
    const data = part('data', bytes())
    const { service, wire, call } = await cxfAsService(row)
    const xml = envelope(payload(include('cid:data')), { ns: row.wsdl?.soap ?? SOAP11 })
    const reply = await call(mtom(xml, [data]))
    expect(reply.status, reply.root.slice(0, 2000)).toBe(200)
    expect(reply.form).toBe('mtom')
    expect(digest(textIn(reply.xml))).toBe(digest(data.content.toString('base64')))
    expect(await service.received()).toMatchObject([{ signed: expect.arrayContaining(['Body']) }])
    expectMtom(wire, 'request', data.content, row)
  })
})

const CONTENT = '<sp:Attachments><sp13:ContentSignatureTransform/></sp:Attachments>'
const ALL = [parts('Signed', 'Body', 'Attachments'), parts('Encrypted', 'Body', 'Attachments')]

describe.each([
  {
    name: 'the bundled policies',
    policies: ['DSig', 'Encrypt', 'SignAttachments', 'EncryptAttachments'],
    cxf: SHA256,
  },
  { name: 'signed only', policies: ['DSig', 'SignAttachments'], cxf: SHA256, clear: true },
  {
    name: 'content only under GCM, as in AS4',
    policy: policy(
      asymmetric({ suite: 'Basic128GCM', layout: 'Strict' }),
      wss10(),
      parts('Signed', 'Body', CONTENT),
      parts('Encrypted', 'Attachments'),
    ),
    cxf: { properties: { 'ws-security.swa.encryption.attachment.transform.content': true } },
    wsdl: SOAP_12,
  },
  {
    name: 'a symmetric binding with derived keys',
    policy: policy(
      symmetric({ protection: x509('Never', 'RequireThumbprintReference', 'RequireDerivedKeys') }),
      wss11(),
      ALL,
    ),
  },
  {
    name: 'encrypted before they are signed',
    policy: policy(
      asymmetric({ also: 'EncryptBeforeSigning' }),
      wss10(),
      parts('Signed', 'Body', CONTENT),
      ALL[1],
    ),
  },
  {
    name: 'beside MTOM',
    policies: ['MTOM'],
    policy: policy(asymmetric(), wss10(), ALL),
    cxf: { properties: { 'ws-security.store.bytes.in.attachment': false } },
  },
])('attachments, $name', (row) => {
  function expectOnWire(wire) {
    for (const { root, parts } of Object.values(wire.last())) {
      expect(root.match(/Attachment-(Content|Complete)-Signature-Transform/g)).toHaveLength(FILES.length)
      expect(parts.some(({ content }) => content.includes('confidential'))).toBe(row.clear ?? false)
    }
  }

  test('CXF calls a service port', async () => {
    const { gateway, wire, client } = await cxfAsClient(row)
    const attachments = FILES.map(forCxf)
    const reply = await client.call('echo', payload(), { attachments })
    expect(reply.fault ?? reply.error, reply.error ?? (await gateway.records())[0]?.reason).toBeUndefined()
    expect(withoutTransfer(unpack(gateway.backend.calls[0]).parts)).toEqual(FILES)
    expect(reply.attachments).toEqual(attachments)
    expectOnWire(wire)
  })

  test('a client port calls CXF', async () => {
    const { service, wire, call } = await cxfAsService(row)
    const reply = await call(swa(envelope(payload(), { ns: row.wsdl?.soap ?? SOAP11 }), FILES))
    expect(reply.status, reply.root).toBe(200)
    expect((await service.calls())[0].attachments).toEqual(FILES.map(forCxf))
    expect(withoutTransfer(reply.parts)).toEqual(FILES)
    expectOnWire(wire)
  })
})
