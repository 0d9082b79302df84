// Protected messages in unusual but correct forms give what their clean twins give, in both directions.
import { createSign } from 'node:crypto'
import { deflateRawSync, gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { parseXml, toCanonical, toXml } from '../../src/xml/index.ts'
import { accepts } from '../security/verdicts.js'
import { ECHO_NS } from '../support/backend.js'
import { cleanUp, envelope, pair, payload, SOAP11, SOAP12 } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addressing, DS, encrypt, sign, signed, swap, timestamp, unsigned } from '../support/signer.js'
import { loosen, XML_FORMS } from './forms.js'

const TEXT = 'Grüße,\n5 €'
const textOf = (xml) => Envelope.parse(xml).payload.firstElement().text()
const XML = { 'content-type': 'text/xml' }

let signing
let sealing
beforeAll(async () => {
  signing = await pair({ policies: ['DSig'], persistence: 'memory' })
  sealing = await pair({ policies: ['DSig', 'Encrypt'], persistence: 'memory' })
})
afterAll(cleanUp)

/** Calls the client port while `stub` gives that answer. */
async function answeredBy({ client }, stub, answer, message) {
  const { respond } = stub
  stub.respond = () => answer
  const result = await client.call('client', message)
  stub.respond = respond
  return result
}

describe.each(Object.entries(XML_FORMS))('in %s', (_, save) => {
  const options = { headers: XML }

  test('a signed request, and an encrypted one, reach the backend the same', async () => {
    const message = () => signed({ body: payload(TEXT) })
    for (const [{ service }, sent] of [
      [signing, message()],
      [sealing, encrypt(message())],
    ])
      expect(textOf((await accepts(service, save(sent), options)).forwarded.body)).toBe(TEXT)
  })

  test("a partner's signed reply reaches the application the same", async () => {
    const body = save(signed({ key: testKeys().service, body: payload(TEXT, 'echoResponse') }))
    expect(textOf((await answeredBy(signing, signing.wire, { ...options, body })).body)).toBe(TEXT)
  })

  test("an application's request and a backend's reply are protected the same", async () => {
    await sealing.client.call('client', save(envelope(payload(TEXT))), options)
    expect(textOf(sealing.backend.calls.at(-1).body)).toBe(TEXT)
    const body = save(envelope(payload(TEXT, 'echoResponse')))
    expect(textOf((await answeredBy(sealing, sealing.backend, { ...options, body })).body)).toBe(TEXT)
  })
})

describe("a partner's answer", () => {
  const reply = () => signed({ key: testKeys().service, body: payload('Grüße', 'echoResponse') })

  test.each([
    ['a charset', { 'content-type': 'Text/XML;Charset="ISO-8859-1"' }, (xml) => Buffer.from(xml, 'latin1')],
    ['chunks of gzip', { 'content-encoding': 'gzip', 'transfer-encoding': 'chunked' }, gzipSync],
    ['the bare deflate of .NET', { 'content-encoding': 'deflate' }, deflateRawSync],
  ])('is read with %s', async (_, headers, encode) => {
    const { body } = await answeredBy(signing, signing.wire, { headers, body: encode(reply()) })
    expect(textOf(body)).toBe('Grüße')
  })

  test.each([
    [
      'an error page',
      { status: 503, headers: { 'content-type': 'text/html' }, body: '<p>' },
      /503.*text\/html/,
    ],
    ['an empty 200', {}, /HTTP 200|with nothing/],
    ['a redirect', { status: 302, headers: { location: '/login' } }, /a redirect to \/login/],
    ['a bad byte', { body: Buffer.from(envelope(payload('ü')), 'latin1') }, /byte offset \d+ \(0xfc\)/],
  ])('that is %s gives a fault that says so', async (_, answer, reason) => {
    const before = signing.wire.calls.length
    const { fault } = await answeredBy(signing, signing.wire, answer)
    expect(fault).toMatchObject({ code: 'Receiver', reason: expect.stringMatching(reason) })
    expect(signing.wire.calls).toHaveLength(before + 1)
  })

  test('that begins with a 100 Continue which nobody asked for gives a fault that says so', async () => {
    const { wire, client } = signing
    const { respond } = wire
    wire.respond = ({ socket }) => socket.write('HTTP/1.1 100 Continue\r\n\r\n') && { body: reply() }
    const { fault } = await client.call('client')
    wire.respond = respond
    expect(fault.reason).toMatch(/100 Continue/)
  })
})

describe('line breaks around URIs and in base64', () => {
  const within = (element, pattern) =>
    element && (pattern.test(element.local) || within(element.parent, pattern))

  test.each(['direct', 'ski', 'thumbprint', 'issuerSerial'])(
    'are passed over all through a signature with a %s reference',
    async (reference) => {
      const headers = addressing({ Action: 'urn:soapgate:echo:echoResponse' })
      const plain = loosen(unsigned({ tokens: timestamp(), headers, body: payload('hi', 'echoResponse') }))
      const { service: key } = testKeys()
      const root = parseXml(
        loosen(sign(plain, { key, reference }), (one) => within(one, /^(Signature|BinarySecurityToken)$/)),
      )
      const [signedInfo] = root.descendants(DS, 'SignedInfo')
      const value = createSign('sha256').update(toCanonical(signedInfo)).sign(key.privateKey, 'base64')
      root.descendants(DS, 'SignatureValue')[0].setNodes([value])
      const { record } = await answeredBy(signing, signing.wire, { body: toXml(root) })
      expect(record).toMatchObject({ reason: null, outcome: 'reply' })
    },
  )

  const isUnsigned = (one) =>
    within(
      one,
      /^(Encrypted(Key|Data)|KeyInfo|SignatureValue|ReferenceList|(DerivedKey|SecurityContext|BinarySecurity)Token)$/,
    )

  test.each([
    [['DSig', 'Encrypt'], isUnsigned],
    [['DSig', 'Encrypt', 'SecureConversation'], isUnsigned],
    [['UsernameToken', 'Addressing'], (one) => one.local !== 'Created'],
    [['ReliableMsg'], undefined],
  ])('are passed over in both directions under %j', async (policies, picks) => {
    const { client, wire } = await pair({ policies, persistence: 'memory' })
    wire.request = wire.reply = (xml) => xml && swap(xml, xml, loosen(xml, picks))
    const { record, body } = await client.call('client')
    expect([record.reason, textOf(body)]).toEqual([null, 'hello'])
  })
})

describe('through signing and encryption, there and back', () => {
  const roundTrip = async (message) => {
    const { record, body } = await sealing.client.call('client', message)
    expect(record.reason).toBeNull()
    return [sealing.backend.calls.at(-1).body, body].map((xml) => Envelope.parse(xml).payload)
  }

  test('line ends that are data stay data', async () => {
    const written = '1&#13;&#10;2&#9;3\u20284\u20295\u00856'
    for (const got of await roundTrip(envelope(payload(`<v a="${written}">${written}</v>`)))) {
      const [v] = got.descendants('', 'v')
      expect([v.attr('a'), v.text()]).toEqual(Array(2).fill('1\r\n2\t3\u20284\u20295\u00856'))
    }
  })

  test("an indented payload keeps its whitespace, and the Envelope's may be any", async () => {
    const indented = payload(' a ').replaceAll('><', '>\n\t<')
    const [got] = await roundTrip(envelope(`\n  ${indented}\n`, { headers: '\n' }))
    expect(toCanonical(got)).toBe(indented)
  })

  test.each([SOAP11, SOAP12])("the application may use our prefixes, and %s's as its default", async (ns) => {
    const prefixes = ['wsu', 'wsse', 'ds', 'xenc', 'soap', 'wsa']
    const declarations = prefixes.map((prefix) => `xmlns:${prefix}="urn:own:${prefix}"`).join(' ')
    const message = `<Envelope xmlns="${ns}" ${declarations}><Body><echo xmlns="${ECHO_NS}"><text/></echo></Body></Envelope>`
    for (const got of await roundTrip(message))
      expect(prefixes.map((prefix) => got.firstElement().lookup(prefix))).toEqual(
        prefixes.map((prefix) => `urn:own:${prefix}`),
      )
  })

  test.each([
    [SOAP11, '<faultcode>app:Closed</faultcode><faultstring>no</faultstring>'],
    [
      SOAP12,
      '<s:Code><s:Value>s:Sender</s:Value><s:Subcode><s:Value>app:Closed</s:Value></s:Subcode></s:Code>',
    ],
  ])('a fault code in %s keeps a prefix from the Envelope', async (ns, content) => {
    const body = swap(
      envelope(`<s:Fault>${content}</s:Fault>`, { ns }),
      '<s:Envelope',
      '<s:Envelope xmlns:app="urn:app"',
    )
    const answer = await answeredBy(
      sealing,
      sealing.backend,
      { status: 500, body },
      envelope(payload(), { ns }),
    )
    expect(answer.headers['soapgate-unverified']).toBeUndefined()
    expect(answer.fault.subcode).toMatchObject({ ns: 'urn:app', local: 'Closed' })
  })
})

test('the security elements may have any prefixes, or none', async () => {
  const renamed = (xml, from, to) =>
    swap(xml, new RegExp(`(?<=</?| )${from}(?=:)|(?<=xmlns:)${from}(?==)`, 'g'), to)
  const message = signed({ body: payload(TEXT) })
  const bare = swap(encrypt(message), /(?<=<\/?)xenc:|(?<=xmlns):xenc/g, '')
  const { forwarded } = await accepts(sealing.service, renamed(bare, 'wsse', 'Sécurité'))
  expect(textOf(forwarded.body)).toBe(TEXT)
})

test('we write the Timestamp first and in UTC, and only where the policy asks for one', async () => {
  const securityOf = async ({ client, wire }) => {
    await client.call('client')
    return Envelope.parse(wire.calls.at(-1).body)
      .headers()
      .find(({ local }) => local === 'Security')
  }
  const first = (await securityOf(sealing)).firstElement()
  expect([first.local, ...first.elements().map((one) => one.text())]).toEqual([
    'Timestamp',
    ...Array(2).fill(expect.stringMatching(/^[\d-]{10}T[\d:]{8}(\.\d{1,3})?Z$/)),
  ])
  const children = (await securityOf(await pair({ policies: ['UsernameToken'] }))).elements()
  expect(children.map(({ local }) => local)).toEqual(['UsernameToken'])
})
