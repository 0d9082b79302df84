// The published WSDL by WS-MetadataExchange.
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { readAddressing } from '../../src/soap/addressing.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { WSDL, XSD } from '../../src/soap/wsdl/model.ts'
import { parseXml, toCanonical } from '../../src/xml/index.ts'
import { ECHO_NS } from '../support/backend.js'
import {
  cleanUp,
  ECHO_WSDL,
  envelope,
  post,
  SOAP11,
  SOAP12,
  servicePort,
  stubServer,
} from '../support/gateway.js'
import { GET, MEX, metadataRequest } from '../support/mex.js'
import { WSA, WSSE } from '../support/signer.js'
import { codeOf, splitWsdl } from './support.js'

let gateway
let other
beforeAll(async () => {
  other = await stubServer()
  const ports = {
    bare: { path: '/bare', backend: other.url },
    shadow: { path: '/taken/mex', backend: other.url },
    taken: { path: '/taken', backend: other.url, wsdl: ECHO_WSDL },
  }
  const port = { wsdl: 'main.wsdl', policies: ['DSig', 'Persistence'] }
  gateway = await servicePort(port, { files: splitWsdl(), config: { ports } })
})
afterEach(() => expect(gateway.backend.calls).toEqual([]))
afterAll(cleanUp)

const ask = (message, options) => post(`${gateway.url('service')}/mex`, message, options)
const sectionsIn = ({ body }) => Envelope.parse(body).payload.children(MEX, 'MetadataSection')

test.each([
  [SOAP12, WSA],
  [SOAP11, 'http://schemas.xmlsoap.org/ws/2004/08/addressing'],
])('a Get in %s with %s has each document of ?wsdl, and no schema location', async (ns, wsa) => {
  const answer = await ask(metadataRequest({ ns, wsa }))
  const reply = Envelope.parse(answer.body)
  expect([answer.status, reply.version.ns]).toEqual([200, ns])
  expect(readAddressing(reply)).toMatchObject({
    version: { ns: wsa },
    action: `${GET}Response`,
    relatesTo: 'urn:uuid:1',
  })
  const served = async (query) =>
    toCanonical(parseXml(await (await fetch(`${gateway.url('service')}?${query}`)).text())).replace(
      / schemaLocation="[^"]*"/,
      '',
    )
  expect(
    sectionsIn(answer).map((one) => [
      one.attr('Dialect'),
      one.attr('Identifier'),
      toCanonical(one.firstElement()),
    ]),
  ).toEqual([
    [WSDL, ECHO_NS, await served('wsdl')],
    [WSDL, `${gateway.url('service')}?wsdl=1`, await served('wsdl=1')],
    [XSD, ECHO_NS, await served('xsd=1')],
  ])
  expect(answer.body).toContain('AsymmetricBinding')
})

test.each([
  [{}, [WSDL, WSDL, XSD]],
  [{ Dialect: `\n ${WSDL}\n` }, [WSDL, WSDL]],
  [{ Dialect: WSDL, Identifier: ECHO_NS }, [WSDL, WSDL]],
  [{ Dialect: XSD, Identifier: ECHO_NS }, [XSD]],
  [{ Dialect: XSD, Identifier: 'urn:other' }, []],
  [{ Dialect: 'urn:unknown' }, []],
])('a GetMetadata for %j has %j', async (query, roots) => {
  const answer = await ask(metadataRequest({ query }))
  expect(readAddressing(Envelope.parse(answer.body)).action).toBe(`${MEX}/GetMetadata/Response`)
  expect(sectionsIn(answer).map((one) => one.firstElement().ns)).toEqual(roots)
})

test('a schema is in the answer or has a location, and never both', async () => {
  const schema = (ns, content) =>
    `<xs:schema xmlns:xs="${XSD}" ${ns && `targetNamespace="${ns}"`}>${content}</xs:schema>`
  const links = '<xs:include schemaLocation="same.xsd"/><xs:include schemaLocation="any.xsd"/>'
  const files = {
    ...splitWsdl(),
    'types/echo.xsd': splitWsdl()['types/echo.xsd'].replace('<xs:complexType', `${links}$&`),
    'types/same.xsd': schema(ECHO_NS, '<xs:import namespace="urn:b" schemaLocation="b.xsd"/>'),
    'types/any.xsd': schema('', '<xs:import namespace="urn:b" schemaLocation="b.xsd"/>'),
    'types/b.xsd': schema('urn:b', ''),
  }
  const url = (await servicePort({ wsdl: 'main.wsdl' }, { files })).url('service')
  const answer = await post(`${url}/mex`, metadataRequest({ query: { Dialect: XSD } }))
  expect(sectionsIn(answer).map((one) => one.attr('Identifier'))).toEqual([ECHO_NS, `${url}?xsd=2`])
  expect(answer.body.match(/(?<=schemaLocation=")[^"]*/g)).toEqual([`${url}?xsd=3`, `${url}?xsd=4`])
})

test('a request with no addressing is answered with none', async () => {
  const answer = await ask(envelope(''), { headers: { soapaction: `"${GET}"` } })
  expect([sectionsIn(answer).length, Envelope.parse(answer.body).header]).toEqual([3, undefined])
})

test.each([
  ['a call of an operation', envelope(), 'Sender', /answers only/],
  ['a Put', metadataRequest({ action: GET.replace('Get', 'Put') }), 'ActionNotSupported', /answers only/],
  [
    'a mandatory Security header',
    metadataRequest({ more: `<Security xmlns="${WSSE}" s:mustUnderstand="1"/>` }),
    'MustUnderstand',
    /<Security>/,
  ],
  ['cut XML', metadataRequest().slice(0, -3), 'Sender', /line 1/],
  ['a large request', metadataRequest({ more: ' '.repeat(70_000) }), 'Sender', /limit of 65536/],
])('%s is refused', async (_, message, code, reason) => {
  const answer = await ask(message)
  expect([answer.status, codeOf(answer)]).toEqual([500, code])
  expect(answer.fault.reason).toMatch(reason)
})

test('a reply is sent to no other address', async () => {
  const answer = await ask(metadataRequest({ replyTo: other.url }))
  expect([codeOf(answer), other.calls]).toEqual(['OnlyAnonymousAddressSupported', []])
  expect(readAddressing(Envelope.parse(answer.body)).relatesTo).toBe('urn:uuid:1')
})

test('a port with no WSDL has no metadata, and a port may have such a path for itself', async () => {
  expect((await post(`${gateway.url('bare')}/mex`, metadataRequest())).status).toBe(404)
  expect((await gateway.call('shadow')).body).toContain('echoResponse')
})
