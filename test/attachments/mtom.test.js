// MTOM through both kinds of port. test/interop/stacks/attachments.test.js has CXF at either end.
import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { explained } from '../explain/support.js'
import {
  cleanUp,
  clientPort,
  ECHO_WSDL,
  envelope,
  payload,
  SOAP12,
  servicePort,
  stubServer,
} from '../support/gateway.js'
import { BYTES, include, mtom, part, send, swa, unpack } from '../support/mime.js'
import { ends, lastRecord, PDF, refusedAt, withoutTransfer } from './support.js'

afterAll(cleanUp)

const BASE64 = BYTES.toString('base64')
const DATA = part('data', BYTES)
const LINKED = payload(include('cid:data'))
const AS_MTOM = mtom(envelope(LINKED), [DATA])
const AS_XML = { headers: { 'content-type': 'text/xml' }, body: envelope(payload(BASE64)) }

const assertion = (ns, name, more = '') =>
  `<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy"><m:${name} xmlns:m="${ns}" ${more}/></wsp:Policy>`
const files = {
  'optional.xml': assertion(
    'http://schemas.xmlsoap.org/ws/2004/09/policy/optimizedmimeserialization',
    'OptimizedMimeSerialization',
    'wsp:Optional="true"',
  ),
  'w3c.xml': assertion('http://www.w3.org/2007/08/soap12-mtom-policy', 'MTOM'),
}

test.each([
  [['DSig', 'Encrypt'], 'xml'],
  [['DSig', 'optional.xml'], 'xml'],
  [['DSig', 'Encrypt', 'SecureConversation', 'MTOM'], 'mtom'],
  [['w3c.xml'], 'mtom'],
])('under %j MTOM is answered in kind, and XML travels as %s', async (policies, unasked) => {
  const { call, wire, backend } = await ends({ policies }, { files })
  for (const [message, own, between] of [
    [AS_MTOM, 'mtom', 'mtom'],
    [AS_XML, 'xml', unasked],
  ]) {
    expect(await call(message)).toMatchObject({
      status: 200,
      form: own,
      xml: expect.stringContaining(BASE64),
    })
    const { request, reply } = wire.last()
    const parts = between === 'mtom' ? [expect.anything()] : []
    expect([request, reply]).toMatchObject(Array(2).fill({ form: between, parts }))
    expect(unpack(backend.calls.at(-1))).toMatchObject({ form: 'xml', xml: expect.stringContaining(BASE64) })
  }
})

test('a message that is too large to be written in one piece comes through whole, or gets a fault', async () => {
  const { call, backend, service } = await ends({ policies: ['DSig', 'Encrypt'] })
  const bytes = Buffer.alloc(4_300_001, BYTES)
  const reply = await call(mtom(envelope(LINKED), [part('data', bytes)]))
  expect(reply.parts[0].content.equals(bytes)).toBe(true)
  const [{ headers, body }] = backend.calls
  expect([body.includes(`>${bytes.toString('base64')}<`), headers['content-length']]).toEqual([
    true,
    String(body.length),
  ])
  backend.close()
  expect((await call(mtom(envelope(LINKED), [part('data', bytes)]))).status).toBe(500)
  expect((await lastRecord(service)).code).toBe('UNREACHABLE')
})

describe('a signed part', () => {
  let world
  beforeAll(async () => {
    world = await ends({ policies: ['DSig'] })
  })
  const altered = (text) => text.replace('\x10\x11\x12', '\x10\x11\x13')

  test('is refused when a byte of it changes', async () => {
    await refusedAt(world, AS_MTOM, altered, 'SIGNATURE', /digest of <s:Body>/)
  })

  test('is refused in a reply too', async () => {
    world.wire.reply = altered
    const { root } = await world.call(AS_MTOM)
    world.wire.reply = undefined
    expect(root).not.toContain('echoResponse')
    expect(await lastRecord(world.client)).toMatchObject({ verdict: 'refused', code: 'SIGNATURE' })
  })

  test('is explained from a capture, and from the bare body', async () => {
    await world.call(AS_MTOM)
    const { headers, bytes } = world.wire.calls.at(-1)
    const head = Buffer.from(`POST /echo HTTP/1.1\r\nContent-Type: ${headers['content-type']}\r\n\r\n`)
    for (const saved of [head, Buffer.alloc(0), Buffer.from('\ufeff')].map((one) =>
      Buffer.concat([one, bytes]),
    )) {
      expect(await explained(world.service, saved)).toMatchObject({ verdict: 'accepted', operation: 'echo' })
      const changed = Buffer.from(altered(saved.toString('latin1')), 'latin1')
      expect(await explained(world.service, changed)).toMatchObject({ verdict: 'refused', code: 'SIGNATURE' })
    }
  })
})

test('an xop:Include inside ciphertext is refused, since its part is neither signed nor encrypted', async () => {
  const world = await ends({ policies: ['DSig', 'Encrypt'] })
  world.wire.target = (await stubServer(() => ({ status: 500 }))).url
  await world.call({ headers: AS_XML.headers, body: envelope(LINKED) })
  for (const wrap of [mtom, swa]) {
    await send(world.service.url('service'), wrap(world.wire.calls[0].body, [DATA]))
    expect(await lastRecord(world.service)).toMatchObject({
      code: 'DECRYPTION',
      reason: expect.stringContaining('xop:Include'),
    })
  }
  expect(world.backend.calls).toEqual([])
})

describe('a service port', () => {
  let gateway
  beforeAll(async () => {
    const wsdl = readFileSync(ECHO_WSDL, 'utf8')
      .replace('"text" type="xs:string"', '"text" type="tns:Small"')
      .replace(
        '<xs:complexType name="Note">',
        '<xs:simpleType name="Small"><xs:restriction base="xs:base64Binary"><xs:maxLength value="3000"/></xs:restriction></xs:simpleType>$&',
      )
    const soap12 = { path: '/12', backend: (await stubServer()).url, wsdl: '12.wsdl' }
    gateway = await servicePort(
      { wsdl: 'small.wsdl', validate: 'both', limits: { parts: 3 } },
      {
        files: { 'small.wsdl': wsdl, '12.wsdl': wsdl.replace('/wsdl/soap/"', '/wsdl/soap12/"') },
        config: { ports: { soap12 } },
      },
    )
  })
  const call = (message, port = 'service') => send(gateway.url(port), message)

  test('validates an included part as base64, in gzip too', async () => {
    const zipped = {
      headers: { ...AS_MTOM.headers, 'content-encoding': 'gzip' },
      body: gzipSync(AS_MTOM.body),
    }
    expect(await call(zipped)).toMatchObject({ status: 200, form: 'mtom', parts: [{ content: BYTES }] })
  })

  test('passes on a part that nothing includes, as an attachment', async () => {
    gateway.backend.respond = () => AS_MTOM_REPLY
    await call(mtom(envelope(LINKED), [PDF, DATA]))
    const { form, xml, parts } = unpack(gateway.backend.calls.at(-1))
    expect([form, xml.includes(BASE64), withoutTransfer(parts)]).toEqual(['swa', true, [PDF]])
  })

  const AS_MTOM_REPLY = mtom(envelope(payload(include('cid:data'), 'echoResponse')), [DATA])

  test("gives a backend's MTOM as XML to a caller that sent XML", async () => {
    gateway.backend.respond = () => AS_MTOM_REPLY
    expect(await call(AS_XML)).toMatchObject({ form: 'xml', xml: expect.stringContaining(BASE64) })
  })

  test.each([
    ['a part that breaks the schema', mtom(envelope(LINKED), [part('data', Buffer.alloc(3001))]), 'SCHEMA'],
    ['too many parts', mtom(envelope(LINKED), [DATA, PDF, part('more', '')]), 'LIMIT'],
    [
      'a part with too many header bytes',
      mtom(envelope(LINKED), [part('data', '', { X: 'x'.repeat(16_384) })]),
      'LIMIT',
    ],
    [
      'a part with too many headers',
      mtom(envelope(LINKED), [part('data', '', { ...Array(64).fill('x') })]),
      'LIMIT',
    ],
    ['a missing part', mtom(envelope(LINKED)), 'MIME'],
    ['a package that is cut short', { ...AS_MTOM, body: AS_MTOM.body.subarray(0, -100) }, 'MIME'],
  ])('refuses %s', async (_, message, code) => {
    const before = gateway.backend.calls.length
    expect((await call(message)).root).toContain('Fault')
    expect(await lastRecord(gateway)).toMatchObject({ verdict: 'refused', code })
    expect(gateway.backend.calls).toHaveLength(before)
  })

  test.each([
    ['the package', (action) => ({ type: 'application/soap+xml', more: `; action="${action}"` })],
    ['start-info', (action) => ({ more: `; start-info="application/soap+xml; action=\\"${action}\\""` })],
    ['the root part', (action) => ({ type: `application/soap+xml; action=\\"${action}\\"` })],
  ])('holds the action in %s against the operation', async (_, stating) => {
    const message = (name) =>
      mtom(envelope(LINKED, { ns: SOAP12 }), [DATA], stating(`urn:soapgate:echo:${name}`))
    expect((await call(message('echo'), 'soap12')).status).toBe(200)
    await call(message('other'), 'soap12')
    expect(await lastRecord(gateway)).toMatchObject({ verdict: 'refused', code: 'ACTION_MISMATCH' })
  })
})

test("a partner's unsigned fault in MTOM is passed on, marked unverified, and its reply is not", async () => {
  const fault = `<s:Fault><faultcode>s:Server</faultcode><faultstring>no</faultstring><detail><a>${include('cid:data')}</a></detail></s:Fault>`
  const partner = await stubServer(() => ({ status: 500, ...mtom(envelope(fault), [DATA]) }))
  const client = await clientPort(partner.url, { policies: ['DSig'], persistence: 'memory' })
  expect(await send(client.url('client'), AS_XML)).toMatchObject({
    status: 500,
    headers: { 'soapgate-unverified': 'true' },
    form: 'xml',
    xml: expect.stringContaining(`<a>${BASE64}</a>`),
  })
  partner.respond = () => mtom(envelope(payload('forged', 'echoResponse')))
  expect((await send(client.url('client'), AS_XML)).xml).not.toContain('forged')
  expect(await lastRecord(client)).toMatchObject({ verdict: 'refused', code: 'POLICY_UNMET' })
})
