import { basename } from 'node:path'
import { describe, expect, test } from 'vitest'
import { loadWsdl, selectEndpoints } from '../../src/soap/wsdl/index.ts'
import { mistake, SAVED_FORMS } from '../policy/helpers.js'
import { ABSTRACT, AT, binding, definitions, inside, load, port, SHOP, schema, service } from './helpers.js'

const x = (local) => ({ ns: 'urn:x', local })
const operationsOf = (xml) => load(xml).endpoints[0].operations
const filesOf = ({ documents }) => documents.map(({ file }) => basename(file))

describe('operations', () => {
  test('in document style', () => {
    const { endpoints } = load(SHOP)
    expect(endpoints).toMatchObject([
      {
        name: 'ShopPort',
        binding: { ns: 'http://shop.example/', local: 'ShopSoap' },
        portType: { local: 'Shop' },
        version: { name: '1.1' },
        address: 'http://backend.example/ShopPort',
      },
    ])
    expect(endpoints[0].operations).toMatchObject([
      {
        name: 'order',
        style: 'document',
        soapAction: 'urn:order',
        input: { name: 'orderRequest', element: x('Order'), headers: [x('Session')], action: 'urn:order' },
        output: {
          element: x('Receipt'),
          action: undefined,
          defaultAction: 'http://shop.example/Shop/orderResponse',
        },
        faults: [
          {
            name: 'refused',
            element: x('Refusal'),
            defaultAction: 'http://shop.example/Shop/order/Fault/refused',
          },
        ],
      },
      {
        name: 'ping',
        soapAction: undefined,
        input: { element: undefined, defaultAction: 'http://shop.example/Shop/ping' },
        output: undefined,
      },
    ])
  })

  test('in rpc style', () => {
    const [order, ping] = operationsOf(
      SHOP.replace('<soap:binding', '$& style="rpc"')
        .replace('<soap:body', '$& namespace="urn:x"')
        .replace('soapAction=""', 'style="document"'),
    )
    expect(order.input.element).toEqual(x('order'))
    expect(order.output.element).toEqual({ ns: 'http://shop.example/', local: 'orderResponse' })
    expect([order.style, ping.style]).toEqual(['rpc', 'document'])
  })

  test.each([
    ['parts=" session "', x('Session'), ['session']],
    ['parts=""', undefined, []],
    ['parts="body session"', x('Order'), ['body', 'session']],
  ])('with %s', (parts, element, names) => {
    const [{ input }] = operationsOf(SHOP.replace('<soap:body', `$& ${parts}`))
    expect(input.element).toEqual(element)
    expect(input.parts.map((part) => part.element.attr('name'))).toEqual(names)
  })

  test('in a MIME binding', () => {
    const mime = `<m:multipartRelated xmlns:m="http://schemas.xmlsoap.org/wsdl/mime/">
      <m:part><soap:body/></m:part><m:part><m:content part="session"/></m:part></m:multipartRelated>`
    const [{ input }] = operationsOf(SHOP.replace(/<soap:body use="literal"\/><soap:header.*?>/, mime))
    expect(input.element).toEqual(x('Order'))
    expect(input.parts).toHaveLength(1)
  })

  test('have default actions with colons in a URN namespace', () => {
    const xml = definitions(ABSTRACT.replace('<output', '$& name="done"') + binding(), 'urn:shop')
    expect(operationsOf(xml)[0].output.defaultAction).toBe('urn:shop:Shop:done')
  })

  test.each(Object.entries(SAVED_FORMS))('are the same in %s', (_, save) => {
    expect(operationsOf(save(SHOP.replaceAll('"ping"', '"réveil"'))).map(({ name }) => name)).toEqual([
      'order',
      'réveil',
    ])
  })
})

describe('imports', () => {
  const importing = (location) => definitions(`<import location="${location}"/>${binding()}`)
  const withTypes = (links) => inside(SHOP, '<definitions', `<types>${schema(links, 'urn:inline')}</types>`)

  test('are followed through folders and cycles, each file once', () => {
    const wsdl = load(importing('parts/abstract.wsdl'), {
      'parts/abstract.wsdl': definitions(
        `<import location="../main.wsdl"/><types>${schema('<xs:import namespace="urn:y"/><xs:include schemaLocation="a.xsd"/>')}</types>${ABSTRACT}`,
      ),
      'parts/a.xsd': schema('<xs:redefine schemaLocation="b.xsd"/>'),
      'parts/b.xsd': schema('<xs:include schemaLocation="./a.xsd"/>'),
    })
    expect(filesOf(wsdl)).toEqual(['main.wsdl', 'abstract.wsdl', 'a.xsd', 'b.xsd'])
    expect(wsdl.missing).toEqual([])
  })

  test.each([
    ['http://host.example/a/abstract.wsdl', 'abstract.wsdl'],
    ['http://host.example/Shop.svc?wsdl=wsdl0', 'wsdl0.wsdl'],
    ['http://host.example/Shop?WSDL=/META-INF/abstract.wsdl', 'abstract.wsdl'],
    ['src/main/abstract.wsdl', 'abstract.wsdl'],
    ['my%20parts\\abstract.wsdl', 'my parts/abstract.wsdl'],
  ])('%s is answered by %s', (location, file) => {
    expect(load(importing(location), { [file]: definitions(ABSTRACT) }).endpoints[0].operations).toHaveLength(
      2,
    )
  })

  test('a missing WSDL is an error that says where to save it', () => {
    const error = mistake(() => load(importing('http://host.example/abstract.wsdl')))
    expect(error.place.line).toBe(6)
    expect(error.fix).toContain('beside this file as abstract.wsdl')
  })

  test('a missing schema is listed, and a namesake in another namespace does not answer it', () => {
    const location = 'http://host.example/v2/common.xsd'
    const wsdl = load(withTypes(`<xs:import namespace="urn:v2" schemaLocation="${location}"/>`), {
      'common.xsd': schema('', 'urn:v1'),
    })
    expect(wsdl.missing).toMatchObject([{ location, place: { line: 5 } }])
    expect(filesOf(wsdl)).toEqual(['main.wsdl'])
  })

  test('cannot bring in other XML', () => {
    const main = withTypes('<xs:include schemaLocation="users.xml"/>')
    expect(mistake(() => load(main, { 'users.xml': '<users/>' })).problem).toMatch(/not an XML Schema/)
  })
})

describe('mistakes', () => {
  test.each([
    ['message="tns:Receipt"', 'message="tns:Gone"', /message .*Gone is not defined/],
    ['type="tns:Shop"', 'type="Shop"', /prefix for "http:\/\/shop.example\/"/],
    ['element="x:Receipt"', 'element="y:Receipt"', /add xmlns:y/],
    ['binding="tns:ShopSoap"', '', /<port> has no binding/],
    ['part="session"', 'part="token"', /no part "token".*session, body/s],
    ['name="ping"><soap', 'name="pong"><soap', /no operation "pong"/],
    ['<soap:binding', '<soap:binding style="wrapped"', /style "wrapped"/],
    ['<message name="Nothing"/>', '<message name="Order"/>', /already defined/],
  ])('%s written as %s', (right, wrong, message) => {
    const error = mistake(() => load(SHOP.replace(right, wrong)))
    expect(error.message).toMatch(message)
    expect(error.place.line).toBe(SHOP.slice(0, SHOP.indexOf(right)).split('\n').length)
  })

  test.each([
    ['<html/>', /not a WSDL/],
    ['<description xmlns="http://www.w3.org/ns/wsdl"/>', /WSDL 2.0/],
  ])('%s', (xml, problem) => {
    expect(mistake(() => load(xml)).problem).toMatch(problem)
  })

  test('a file that is not there is blamed on the config', () => {
    expect(mistake(() => loadWsdl('gone.wsdl', AT)).place).toEqual(AT)
  })
})

describe('selectEndpoints', () => {
  const names = (xml, name) =>
    selectEndpoints(load(xml), name, AT).map((one) => `${one.name} ${one.version.name}`)
  const several = (more = '') =>
    definitions(
      `${ABSTRACT}${binding()}${binding('Shop12', 'soap12')}${more}
      ${binding('Tcp').replace('http://schemas.xmlsoap.org/soap/http', 'http://schemas.microsoft.com/soap/tcp')}
      <binding name="Get" type="tns:Shop"/>${service(port('A') + port('B') + port('Rest', 'Get'))}`,
    )

  test.each([
    [undefined, ['A 1.1', 'B 1.1', 'Shop12 1.2']],
    ['B', ['B 1.1']],
    ['ShopSoap', ['A 1.1', 'B 1.1']],
    ['Shop12', ['Shop12 1.2']],
  ])('by the name %s', (name, expected) => {
    expect(names(several(), name)).toEqual(expected)
  })

  test('lists the choices', () => {
    const admin =
      '<portType name="Admin"/><binding name="AdminSoap" type="tns:Admin"><soap:binding/></binding>'
    for (const name of [undefined, 'Rest']) {
      const error = mistake(() => names(several(admin), name))
      expect(error.place).toEqual(AT)
      expect(error.fix).toMatch(
        /`wsdlPort`.*A \(binding ShopSoap, port type Shop\).*AdminSoap \(port type Admin\)/,
      )
    }
  })

  test('refuses what cannot be served only when it is selected', () => {
    const xml = several(binding('Old').replace('use="literal"', 'use="encoded"'))
    expect(names(xml, 'A')).toEqual(['A 1.1'])
    expect(mistake(() => names(xml, 'Old')).problem).toMatch(/use="encoded"/)
    expect(mistake(() => names(xml, 'Tcp')).problem).toMatch(/only HTTP/)
  })

  test('refuses overloaded operations, and a WSDL with no binding', () => {
    const twice = SHOP.replace(
      '</portType>',
      '<operation name="ping"><input message="tns:Order"/></operation>$&',
    )
    expect(mistake(() => names(twice)).problem).toMatch(/more than one operation is named "ping"/)
    expect(mistake(() => names(definitions(ABSTRACT))).problem).toMatch(/no SOAP binding/)
  })
})
