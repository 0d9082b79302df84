import { request } from 'undici'
import { afterEach, expect, test } from 'vitest'
import { cleanUp, clientPort, envelope, payload, servicePort } from '../support/gateway.js'
import { policy, splitWsdl } from './support.js'

afterEach(cleanUp)

async function get(url, headers) {
  const response = await request(url, { headers, reset: true })
  return {
    status: response.statusCode,
    type: response.headers['content-type'],
    text: await response.body.text(),
  }
}
const addressIn = ({ text }) => /address location="([^"]*)"/.exec(text)[1]

test.each(['wsdl', 'WSDL'])("?%s has the gateway's address, and not the backend's", async (query) => {
  const gateway = await servicePort({})
  const answer = await get(`${gateway.url('service')}?${query}`)
  expect([answer.status, answer.type]).toEqual([200, 'text/xml; charset=utf-8'])
  expect(addressIn(answer)).toBe(gateway.url('service'))
  expect(answer.text).not.toContain('http://127.0.0.1/echo')
  expect(answer.text).not.toContain(gateway.backend.url)
})

test.each([
  [{}, {}, 'http://front.example:81/echo'],
  [{ assumeTls: true }, {}, 'https://front.example:81/echo'],
  [{}, { publicUrl: 'https://ws.example.com/soap/' }, 'https://ws.example.com/soap/echo'],
])('with %j and %j, the address is %s', async (port, config, address) => {
  const gateway = await servicePort(port, { config })
  expect(addressIn(await get(`${gateway.url('service')}?wsdl`, { host: 'front.example:81' }))).toBe(address)
})

test('passes over a Host header that has markup in it', async () => {
  const gateway = await servicePort({})
  expect(addressIn(await get(`${gateway.url('service')}?wsdl`, { host: 'a"><b' }))).toBe(
    gateway.url('service'),
  )
})

test('serves every imported document, and no other file', async () => {
  const url = (await servicePort({ wsdl: 'main.wsdl' }, { files: splitWsdl() })).url('service')
  expect((await get(`${url}?wsdl`)).text).toContain(`location="${url}?wsdl=1"`)
  expect((await get(`${url}?wsdl=1`)).text).toContain(`schemaLocation="${url}?xsd=1"`)
  expect((await get(`${url}?xsd=1`)).text).toContain('name="Note"')
  for (const query of ['xsd=2', 'xsd=gateway.yaml', 'wsdl=main.wsdl'])
    expect((await get(`${url}?${query}`)).status).toBe(404)
})

test('publishes no private assertion', async () => {
  const vendor =
    '<v:Keys xmlns:v="urn:vendor" wsp:Ignorable="true" v:visibility="private" password="hunter2"/>'
  const gateway = await servicePort(
    { policies: ['DSig', 'Persistence', 'Vendor.xml'] },
    { files: { 'Vendor.xml': policy(vendor) } },
  )
  const { text } = await get(`${gateway.url('service')}?wsdl`)
  expect(text).toContain('AsymmetricBinding')
  expect(text).not.toMatch(/Persistence|urn:soapgate:policy|hunter2/)
})

test('says so when a port has no WSDL', async () => {
  const gateway = await servicePort({ wsdl: undefined })
  expect(await get(`${gateway.url('service')}?wsdl`)).toMatchObject({
    status: 404,
    text: expect.stringContaining('no WSDL'),
  })
})

test.each([
  { policies: ['DSig'] },
  { policies: ['DSig', 'Encrypt', 'UsernameToken', 'Addressing'] },
  { policies: ['DSig', 'Encrypt'], algorithmSuite: 'Basic128GCM', signatureAlgorithm: 'rsa-sha512' },
  {
    policies: ['DSig'],
    operations: { echo: { input: ['Encrypt'] }, other: { policies: ['Encrypt', 'UsernameToken'] } },
  },
  { policies: ['DSig'], operations: { echo: { output: ['Encrypt'] }, other: { fault: ['Encrypt'] } } },
  { policies: ['DSig', 'Encrypt', 'SecureConversation'] },
])('what is published for %j drives a client port, and a like service port', async (settings) => {
  const original = await servicePort(settings)
  const files = { 'published.wsdl': (await get(`${original.url('service')}?wsdl`)).text }
  const copy = await servicePort({ wsdl: 'published.wsdl' }, { files })
  const enforced = []
  for (const service of [original, copy]) {
    const client = await clientPort(service.url('service'), { wsdl: 'published.wsdl' }, { files })
    for (const operation of ['echo', 'other']) {
      for (const [text, outcome] of [
        ['hi', 'reply'],
        ['reject', 'fault'],
      ]) {
        const { record } = await client.call('client', envelope(payload(text, operation)))
        expect(record).toMatchObject({ verdict: 'accepted', reason: null, outcome })
      }
    }
    const results = ({ assertions }) =>
      assertions.map(({ message, name, result }) => `${message} ${name} ${result}`).sort()
    enforced.push((await service.records()).map(results))
    expect((await get(`${client.url('client')}?wsdl`)).text).not.toContain('Policy')
  }
  expect(enforced[1]).toEqual(enforced[0])
})
