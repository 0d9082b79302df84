// A supplier's order as stacks wrote it in 2005, with line breaks around its URIs.
import { fileURLToPath } from 'node:url'
import { decodeJwt } from 'jose'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { cleanUp, servicePort } from '../support/gateway.js'
import { addressing, cut, encrypt, signed, swap, unsigned, usernameToken } from '../support/signer.js'
import { accepts, CLIENT, MASKED, refuses } from './verdicts.js'

const JOE = 'CN=Joe, OU=ordering-system,O=supplier.com, C=US'
const ORDER = `<w:warehouseOrder xmlns:w="http://supplier.example/warehouse">
  <w:Date>2005-10-01</w:Date>
  <w:Originator>
    http://www.supplier.com/sales-id=67
  </w:Originator>
  <w:CustomerId>751-CarM</w:CustomerId>
  <w:ItemNo>72519-GFa</w:ItemNo>
  <w:Qty>50</w:Qty>
</w:warehouseOrder>`

const CONTENT = {
  body: ORDER,
  tokens: usernameToken({ name: JOE, type: 'none' }),
  headers: addressing(
    {
      Action: '\n  http://supplier.example/placeOrder\n  ',
      To: '\n  http://supplier.example/orders-svc\n  ',
    },
    'http://schemas.xmlsoap.org/ws/2004/08/addressing',
  ),
}

function seal(xml) {
  const sealed = encrypt(xml, { cipher: 'tripledes-cbc', transport: 'rsa-1_5', layout: 'list' })
  return swap(
    sealed,
    /(?<=(?:EncryptionMethod Algorithm|DataReference URI| Type)=")[^"]+/g,
    (uri) => `\n  ${uri} `,
  )
}

// With no Timestamp, two orders would have one signature, so each has a MessageID.
let count = 0
function order() {
  const id = addressing(
    { MessageID: `urn:order:${++count}` },
    'http://schemas.xmlsoap.org/ws/2004/08/addressing',
  )
  return seal(
    signed({ ...CONTENT, headers: CONTENT.headers + id, time: false, signature: 'sha1', digest: 'sha1' }),
  )
}

const policies = [fileURLToPath(new URL('legacy.xml', import.meta.url))]
const port = (settings, config) =>
  servicePort({ wsdl: undefined, policies, allowLegacy: true, ...settings }, { config })

let gateway
beforeAll(async () => {
  gateway = await port()
})
afterAll(cleanUp)

test('it works under a legacy policy, once', async () => {
  const message = order()
  const { forwarded, record } = await accepts(gateway, message)
  expect(forwarded.body).toContain(ORDER)
  expect(forwarded.headers.soapaction).toBe('"http://supplier.example/placeOrder"')
  expect(record.operation).toBe('warehouseOrder')
  await refuses(gateway, message, 'REPLAY', /is a replay/)
})

test('it works when the EncryptedData does not name the only key', async () => {
  const message = order()
  const { forwarded } = await accepts(gateway, swap(message, cut(cut(message, 's:Body'), 'ds:KeyInfo'), ''))
  expect(forwarded.body).toContain(ORDER)
})

test('the policy does not load without allowLegacy', () =>
  expect(port({ allowLegacy: undefined })).rejects.toThrow(/TripleDesRsa15.*allowLegacy/s))

test('DSig and Encrypt refuse it, whatever allowLegacy says', async () =>
  refuses(await port({ policies: ['DSig', 'Encrypt'] }), order(), 'ALGORITHM', /rsa-sha1/))

test('it is refused unsigned', () =>
  refuses(gateway, seal(unsigned(CONTENT)), 'POLICY_UNMET', /no valid signature/, MASKED))

test('it is refused when its key reference points at the UsernameToken', () => {
  const message = order()
  const bad = swap(message, cut(message, 'ds:X509Data'), '<wsse:Reference URI="#user"/>')
  return refuses(gateway, bad, 'KEY_UNKNOWN', /does not name a certificate/)
})

test('the name with no password proves no identity', async () => {
  const config = { users: { [JOE]: { password: 'secret', roles: ['buyer'] } } }
  const { forwarded, record } = await accepts(await port({}, config), order())
  expect(record.subject).toBe(CLIENT)
  expect(decodeJwt(forwarded.headers['soapgate-identity'])).toMatchObject({ sub: CLIENT, roles: [] })
  const guarded = await port({ allow: [`user:${JOE}`, `subject:${JOE}`, 'role:buyer'] }, config)
  await refuses(guarded, order(), 'FORBIDDEN', /"CN=client/)
})
