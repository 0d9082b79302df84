import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterEach, describe, expect, test } from 'vitest'
import { FULL, link, SOON } from '../reliability/link.js'
import {
  cleanUp,
  clientPort,
  envelope,
  pair,
  payload,
  SOAP11,
  servicePort,
  stubServer,
} from '../support/gateway.js'
import { signed } from '../support/signer.js'
import { accepted, edit, refused } from './support.js'

afterEach(cleanUp)

const XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
const INVALID = envelope(edit(payload(), /<e:text>.*<\/e:text>/, ''))
const BAD_REPLY = () => ({
  body: envelope('<e:echoResponse xmlns:e="urn:soapgate:echo"><e:odd/></e:echoResponse>'),
})

const ORDERS = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
    ${XS} xmlns:o="urn:o" xmlns:t="urn:t" xmlns:c="urn:c" targetNamespace="urn:o">
  <types>
    <xs:schema targetNamespace="urn:o">
      <xs:import namespace="urn:t"/>
      <xs:element name="Config"><xs:complexType><xs:attribute name="level" type="xs:int"/></xs:complexType></xs:element>
      <xs:complexType name="Item">
        <xs:sequence>
          <xs:element name="code" type="t:Code"/>
          <xs:element name="count" type="c:Count"/>
          <xs:element name="kind" type="xs:QName" minOccurs="0"/>
          <xs:element name="unit" type="xs:string" fixed="box" minOccurs="0"/>
        </xs:sequence>
        <xs:attribute ref="xml:lang"/>
      </xs:complexType>
    </xs:schema>
    <xs:schema targetNamespace="urn:o">
      <xs:import namespace="urn:c" schemaLocation="types/counts.xsd"/>
      <xs:complexType name="Gift"><xs:complexContent><xs:extension base="o:Item"/></xs:complexContent></xs:complexType>
    </xs:schema>
    <xs:schema targetNamespace="urn:t">
      <xs:import namespace="urn:o"/><xs:element name="sample" type="o:Item"/>
      <xs:simpleType name="Code"><xs:restriction base="xs:string"><xs:pattern value="[A-Z]{3}"/></xs:restriction></xs:simpleType>
    </xs:schema>
  </types>
  <message name="in"><part name="item" type="o:Item"/><part name="rush" type="xs:boolean"/><part name="config" element="o:Config"/></message>
  <portType name="Orders"><operation name="order"><input message="o:in"/></operation></portType>
  <binding name="B" type="o:Orders">
    <soap:binding style="rpc" transport="http://schemas.xmlsoap.org/soap/http"/>
    <operation name="order">
      <input><soap:body use="literal" namespace="urn:rpc"/><soap:header use="literal" message="o:in" part="config"/></input>
    </operation>
  </binding>
</definitions>`
const FILES = {
  'orders.wsdl': ORDERS,
  'types/counts.xsd': `<xs:schema ${XS} targetNamespace="urn:c"><xs:include schemaLocation="any.xsd"/></xs:schema>`,
  'types/any.xsd': `<xs:schema ${XS}><xs:simpleType name="Count"><xs:restriction base="xs:int"><xs:maxInclusive value="9"/></xs:restriction></xs:simpleType></xs:schema>`,
}
const ORDER = `<s:Envelope xmlns:s="${SOAP11}" xmlns:o="urn:o" xmlns:i="http://www.w3.org/2001/XMLSchema-instance">
  <s:Header><o:Config level="1" s:mustUnderstand="1"/><x:free xmlns:x="urn:x"/></s:Header>
  <s:Body><r:order xmlns:r="urn:rpc">
    <item i:type="o:Gift" xml:lang="en"><code>ABC</code><count>2</count></item><rush>true</rush>
  </r:order></s:Body></s:Envelope>`

describe('rpc style, over schemas that are inline, imported and included', () => {
  const orders = async (files = FILES) => {
    const gateway = await servicePort({ wsdl: 'orders.wsdl', validate: 'both' }, { files })
    gateway.backend.respond = () => ({ status: 202 })
    return gateway
  }

  test('takes a valid call, whose xsi:type has its prefix from the Envelope', async () => {
    await accepted(await orders(), ORDER)
  })

  test('names the element and the rule, and never the value', async () => {
    const gateway = await orders()
    for (const [from, to, reason] of [
      [
        'ABC',
        "s3cret' is not s3cret",
        /^Element 'code': \[facet 'pattern'\] The value is not accepted by the pattern '\[A-Z\]\{3\}'/,
      ],
      ['ABC', 's3cret'.repeat(30_000), /^Element 'code': \[facet 'pattern'\] The value/],
      ['>2<', '>10<', /'count': \[facet 'maxInclusive'\] The value is greater than .*'9'/],
      ['true', 's3cret\nand more', /'rush': The value is not a valid value of the atomic type 'xs:boolean'/],
      ['</count>', '</count><kind>s3cret:x</kind>', /'kind': The value has no corresponding namespace/],
      ['</count>', '</count><unit>s3cret</unit>', /'unit': The value does not match the fixed value/],
      ['<rush>true</rush>', '', /^Element 'order': Missing child element.*rush/],
      ['<code>ABC</code>', '', /'count': This element is not expected.*code/],
      ['<rush>', 's3cret<rush>', /'order': Character content/],
      ['level="1"', 'level="s3cret"', /'\{urn:o\}Config', attribute 'level': The value is not a valid/],
      ['level="1"', `level="The attribute '{${SOAP11}}a' is not allowed"`, /attribute 'level'/],
      ['level="1"', 'colour="red"', /attribute 'colour' is not allowed/],
    ]) {
      const { body, record, fault } = await refused(gateway, edit(ORDER, from, to), {
        code: 'SCHEMA',
        reason,
      })
      expect(fault.reason).toContain(record.reason)
      expect(body + JSON.stringify(record)).not.toContain('s3cret')
    }
  })

  test('a schema that is missing or wrong stops the start, and a reload', async () => {
    await expect(orders({ 'orders.wsdl': ORDERS })).rejects.toThrow(
      /gateway.yaml:\d+.*urn:c.*save a copy of types\/counts.xsd/s,
    )
    const gateway = await orders()
    writeFileSync(
      join(dirname(gateway.file), 'types/any.xsd'),
      edit(FILES['types/any.xsd'], 'xs:int', 'xs:nothing'),
    )
    expect((await gateway.reload()).reason).toMatch(/any.xsd cannot be used for validation.*nothing/)
    await accepted(gateway, ORDER)
  })
})

test('is off unless it is asked for, and needs a WSDL', async () => {
  await accepted(await servicePort({}), INVALID)
  await accepted(
    await servicePort({ validate: 'replies' }),
    envelope(edit(payload('', 'notify'), /<e:text>.*<\/e:text>/, '')),
  )
  await accepted(
    await servicePort({ wsdl: undefined }, { config: { defaults: { validate: 'both' } } }),
    INVALID,
  )
  await expect(servicePort({ wsdl: undefined, validate: 'both' })).rejects.toThrow(/no schemas/)
})

test('comes after decryption, and its fault is encrypted', async () => {
  const { client, service, wire } = await pair(
    { policies: ['DSig', 'Encrypt'] },
    { service: { validate: 'both' } },
  )
  expect((await client.call('client')).status).toBe(200)
  expect((await client.call('client', envelope(payload('reject')))).fault.reason).toBe('rejected')
  expect((await client.call('client', INVALID)).fault.reason).toMatch(/secret': This element is not expected/)
  expect(wire.calls.at(-1).answer.body).not.toContain('expected')
  expect(service.backend.calls).toHaveLength(2)
})

test("holds back a backend's invalid reply or fault detail", async () => {
  const gateway = await servicePort({ validate: 'replies' })
  const detail = '<detail><e:rejected xmlns:e="urn:soapgate:echo"/></detail>'
  for (const [respond, reason] of [
    [BAD_REPLY, /odd': This element is not expected/],
    [() => ({ body: envelope(payload('hello', 'otherResponse')) }), /where .*echoResponse is expected/],
    [
      () => ({
        status: 500,
        body: envelope(`<s:Fault><faultcode>s:Client</faultcode><faultstring/>${detail}</s:Fault>`),
      }),
      /rejected': Missing child/,
    ],
  ]) {
    gateway.backend.respond = respond
    const { fault, record } = await gateway.call('service')
    expect(record).toMatchObject({
      code: 'SCHEMA_REPLY',
      reason: expect.stringMatching(reason),
      outcome: 'error',
    })
    expect(fault.code).toBe('Receiver')
    expect(fault.reason).not.toMatch(reason)
  }
})

test('a client port sends no invalid call, and hands on no invalid reply', async () => {
  const partner = await stubServer(BAD_REPLY)
  const client = await clientPort(partner.url, { validate: 'both' })
  expect((await client.call('client', INVALID)).record.code).toBe('SCHEMA')
  expect(partner.calls).toEqual([])
  expect((await client.call('client')).fault.reason).toMatch(/odd': This element is not expected/)
})

test('an invalid answer that comes later becomes a fault', async () => {
  const { backend, send, application, later } = await link(FULL, { client: { validate: 'both' } })
  backend.respond = BAD_REPLY
  await send('a', 'echo', later)
  await expect
    .poll(() => application.calls, SOON)
    .toMatchObject([{ body: expect.stringMatching(/Fault.*not expected/) }])
})

test('in monitor mode an invalid call goes on with no identity', async () => {
  const gateway = await servicePort({ policies: ['DSig'], validate: 'requests', mode: 'monitor' })
  const { record, status } = await gateway.call(
    'service',
    signed({ body: edit(payload(), /e:text/g, 'e:txt') }),
  )
  expect([status, record.verdict, record.code]).toEqual([200, 'would-refuse', 'SCHEMA'])
  expect(gateway.backend.calls[0].headers).not.toHaveProperty('soapgate-identity')
})
