import { describe, expect, test } from 'vitest'
import { EMPTY_POLICY, merge, policiesIn } from '../../src/policies/algebra/index.ts'
import { attachedPolicies, publishWsdl } from '../../src/policies/attachment/index.ts'
import { selectEndpoints } from '../../src/soap/wsdl/index.ts'
import { parseXml } from '../../src/xml/index.ts'
import {
  ABSTRACT,
  AT,
  binding,
  definitions,
  download,
  inside,
  load,
  port,
  SHOP,
  schema,
  service,
} from '../wsdl/helpers.js'
import { emptyLibrary, outline, policy, ref, WSP12, WSP15 } from './helpers.js'

const ADDRESS = 'https://gateway.example/shop'

const publish = (wsdl, attached, name) => publishWsdl(wsdl, selectEndpoints(wsdl, name, AT), attached)

function reload(serve) {
  const files = download(serve, ADDRESS)
  return load(files['main.wsdl'], files)
}

function attachments(endpoint, message = EMPTY_POLICY) {
  const order = {
    operation: EMPTY_POLICY,
    input: message,
    output: message,
    faults: new Map([['refused', message]]),
  }
  return { endpoint, operations: new Map([['order', order]]) }
}

const SPLIT = [
  definitions(`<import location="a/bound.wsdl"/>${service()}`),
  {
    'a/bound.wsdl': definitions(
      `<import location="../main.wsdl"/><types>${schema('<xs:include schemaLocation="types.xsd"/>')}</types>${ABSTRACT}${binding()}`,
    ),
    'a/types.xsd': schema('<xs:element name="Order"/>'),
  },
]

describe('documents', () => {
  test('are all served, with imports that point at the gateway', () => {
    const serve = publish(load(...SPLIT))
    expect(serve(ADDRESS, 'wsdl')).toContain(`location="${ADDRESS}?wsdl=1"`)
    expect(serve(ADDRESS, 'wsdl=1')).toContain(`location="${ADDRESS}?wsdl"`)
    expect(serve(ADDRESS, 'wsdl=1')).toContain(`schemaLocation="${ADDRESS}?xsd=1"`)
    expect(serve(ADDRESS, 'XSD=1')).toMatch(/>\n {2}<xs:element name="Order"\/>\n<\/xs:schema>\n$/)
    for (const query of ['WSDL', '?Wsdl', 'wsdl=', 'a=b&wsdl'])
      expect(serve(ADDRESS, query)).toBe(serve(ADDRESS, 'wsdl'))
  })

  test.each(['', 'xsd', 'wsdl=2', 'xsd=0', 'xsd=a/types.xsd', 'wsdl=../main.wsdl', 'wsdlx', '%'])(
    '?%s is none of them',
    (query) => {
      expect(publish(load(...SPLIT))(ADDRESS, query)).toBeUndefined()
    },
  )

  test('take the address as text, afresh on each call', () => {
    const serve = publish(load(...SPLIT))
    for (const base of ['http://a.example/"><x $&', 'http://b.example/']) {
      const root = parseXml(serve(`${base}?tenant=1&b`, 'wsdl'))
      const locations = []
      root.walk((element) => element.attr('location') && locations.push(element.attr('location')))
      expect(locations).toEqual([`${base}?wsdl=1`, `${base}?tenant=1&b`])
    }
  })
})

describe('endpoints', () => {
  test('show nothing of the backend', () => {
    const links = [
      '<xs:import namespace="urn:a" schemaLocation="http://backend.example/a.xsd"/>',
      '<xs:import namespace="urn:b" schemaLocation="http://backend2.example/Shop?xsd=1"/>',
      '<xs:include schemaLocation="http://backend/c.xsd"/>',
      '<xs:import namespace="urn:d" schemaLocation="http://www.w3.org/2001/xml.xsd"/>',
    ]
    const xml = definitions(
      `<types xml:base="http://backend.example/">${schema(links.join(''))}</types>${ABSTRACT}${binding()}${binding('Other')}
      <!-- was at http://backend.example/old -->
      ${service(inside(port(), '<port', '<x:Reference>http://backend.example/</x:Reference>') + port('Second'))}
      <service name="More">${port('Third', 'Other')}</service>`,
    )
    const serve = publish(load(xml), undefined, 'ShopPort')
    expect(serve(ADDRESS, 'wsdl')).not.toMatch(/backend|Second|More|Other/)
    const again = reload(serve)
    expect(again.endpoints).toMatchObject([{ name: 'ShopPort', address: ADDRESS }])
    expect(again.missing).toMatchObject([{ location: 'http://www.w3.org/2001/xml.xsd' }])
  })

  test.each([
    ['no service', definitions(ABSTRACT + binding('A') + binding('B', 'soap12'))],
    [
      'a port for only one',
      definitions(ABSTRACT + binding('A') + binding('B', 'soap12') + service(port('A', 'A'))),
    ],
  ])('get a port each from a WSDL with %s', (_, xml) => {
    expect(reload(publish(load(xml))).endpoints).toMatchObject([
      { name: 'A', address: ADDRESS, version: { name: '1.1' } },
      { name: 'B', address: ADDRESS, version: { name: '1.2' } },
    ])
  })

  test('get a port when the WSDL has no target namespace', () => {
    const xml = `<w:definitions xmlns:w="http://schemas.xmlsoap.org/wsdl/" xmlns="http://schemas.xmlsoap.org/wsdl/soap/">
      <w:portType name="T"/><w:binding xmlns="" name="B" type="T"><binding xmlns="http://schemas.xmlsoap.org/wsdl/soap/"/></w:binding>
      </w:definitions>`
    expect(reload(publish(load(xml))).endpoints).toMatchObject([{ name: 'B', address: ADDRESS }])
  })
})

describe('policies', () => {
  const OWN = inside(SHOP, '<binding', `${ref('#old')}<wsaw:UsingAddressing/>`)
    .replace('<portType', '$& wsp:PolicyURIs="#old"')
    .replace('</definitions>', '<wsp:UsingPolicy/><wsp:Policy wsu:Id="old"><x:Old/></wsp:Policy>$&')

  test('are all gone from a plain WSDL, and still in the one that was loaded', () => {
    const wsdl = load(OWN)
    expect(publish(wsdl)(ADDRESS, 'wsdl')).not.toMatch(/wsp:|UsingAddressing|Old/)
    expect(outline(attachedPolicies(wsdl, wsdl.endpoints[0], emptyLibrary()).endpoint)).toContain('Old')
  })

  test.each([
    ['one file', [OWN], 0],
    ['several files', SPLIT, 1],
    [
      'two bindings',
      [definitions(ABSTRACT + binding() + binding('B', 'soap12') + service(port() + port('C')))],
      0,
    ],
  ])('read back the same from %s, with equal ones shared', (_, source, home) => {
    const given = attachments(
      policy('<x:A wsp:Optional="true"><wsp:Policy><x:N/></wsp:Policy></x:A>'),
      policy('<x:M/>'),
    )
    const again = reload(publish(load(...source), given))
    for (const one of again.endpoints) {
      const { endpoint, operations } = attachedPolicies(again, one, emptyLibrary())
      const { operation, input, output, faults } = operations.get('order')
      const all = [endpoint, operation, input, output, faults.get('refused'), operations.get('ping').input]
      expect(all.map(outline)).toEqual([['A(N)', ''], [''], ['M'], ['M'], ['M'], ['']])
    }
    const { root } = again.documents[home]
    expect(policiesIn(root)).toHaveLength(2)
    expect(
      root
        .elements()
        .slice(0, 2)
        .map(({ local }) => local),
    ).toEqual(['Policy', 'Policy'])
  })

  test.each([
    [WSP12, WSP12, WSP12],
    [WSP12, WSP15, WSP15],
    [WSP15, WSP15, WSP15],
  ])('from %s and %s are written in %s', (first, second, expected) => {
    const given = attachments(
      merge(policy('<x:A/>', first), policy('<x:B/>', second)),
      policy('<x:M/>', first),
    )
    const root = parseXml(publish(load(SHOP), given)(ADDRESS, 'wsdl'))
    expect(policiesIn(root).map(({ ns }) => ns)).toEqual([expected, expected])
  })
})
