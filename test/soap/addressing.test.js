import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { accepted, refused } from '../gateway/support.js'
import { cleanUp, envelope, payload, servicePort, stubServer } from '../support/gateway.js'

const W3C = 'http://www.w3.org/2005/08/addressing'
const draft = (date) => {
  const ns = `http://schemas.xmlsoap.org/ws/${date}/addressing`
  return {
    ns,
    anonymous: `${ns}/role/anonymous`,
    holder: 'ReferenceProperties',
    invalid: 'InvalidMessageInformationHeader',
    missing: 'MessageInformationHeaderRequired',
    elsewhere: 'InvalidMessageInformationHeader',
  }
}
const VERSIONS = [
  {
    ns: W3C,
    anonymous: `${W3C}/anonymous`,
    holder: 'ReferenceParameters',
    invalid: 'InvalidAddressingHeader',
    missing: 'MessageAddressingHeaderRequired',
    elsewhere: 'OnlyAnonymousAddressSupported',
  },
  draft('2004/08'),
  draft('2004/03'),
]

const header = (ns, local, content) =>
  `<a:${local} xmlns:a="${ns}" s:mustUnderstand="1">${content}</a:${local}>`
const addressed = (ns, more = '', text = 'hello') =>
  envelope(payload(text), {
    headers:
      header(ns, 'Action', '\n  urn:soapgate:echo:echo\n') + header(ns, 'MessageID', 'urn:id:1') + more,
  })
const endpoint = (ns, local, address, more = '') =>
  header(ns, local, `<a:Address>${address}</a:Address>${more}`)
const headersIn = (ns, body) =>
  Object.fromEntries(
    Envelope.parse(body)
      .headers()
      .filter((one) => one.ns === ns)
      .map((one) => [one.local, one.text()]),
  )

let gateway
let bystander
beforeAll(async () => {
  gateway = await servicePort({})
  bystander = await stubServer()
})
afterAll(cleanUp)

describe.each(VERSIONS)('$ns', ({ ns, anonymous, holder, invalid, missing, elsewhere }) => {
  test('is consumed, and answered in kind', async () => {
    const { body, forwarded } = await accepted(gateway, addressed(ns, endpoint(ns, 'ReplyTo', anonymous)))
    expect(Envelope.parse(forwarded.body).headers()).toEqual([])
    expect(headersIn(ns, body)).toEqual({
      Action: 'urn:soapgate:echo:echoResponse',
      MessageID: expect.stringMatching(/^urn:uuid:/),
      RelatesTo: 'urn:id:1',
      To: anonymous,
    })
  })

  test("echoes ReplyTo's references in a reply, and FaultTo's in a fault", async () => {
    const reference = (local) =>
      endpoint(ns, local, anonymous, `<a:${holder}><r:Key xmlns:r="urn:app">${local}</r:Key></a:${holder}>`)
    const both = reference('ReplyTo') + reference('FaultTo')
    const reply = await accepted(gateway, addressed(ns, both))
    expect(headersIn('urn:app', reply.body)).toEqual({ Key: 'ReplyTo' })
    const echoed = Envelope.parse(reply.body).header.child('urn:app', 'Key')
    expect(echoed.attr('IsReferenceParameter', ns)).toBe(ns === W3C ? 'true' : undefined)
    const fault = await accepted(gateway, addressed(ns, both, 'reject'))
    expect(headersIn('urn:app', fault.body)).toEqual({ Key: 'FaultTo' })
    expect(headersIn(ns, fault.body).Action).toBe('urn:soapgate:echo:rejected')
  })

  test.each(['ReplyTo', 'FaultTo'])('refuses a real %s, and never calls it', async (local) => {
    const message = addressed(ns, endpoint(ns, local, bystander.url))
    const { fault, body } = await refused(gateway, message, {
      code: 'REPLY_ADDRESS',
      reason: /same connection/,
      fault: elsewhere,
    })
    expect(fault.subcode.ns).toBe(ns)
    expect(headersIn(ns, body)).toMatchObject({ Action: `${ns}/fault`, RelatesTo: 'urn:id:1', To: anonymous })
    expect(bystander.calls).toEqual([])
  })

  test('refuses a repeated header, an endpoint with no address, and a missing action', async () => {
    const bad = (more, reason) =>
      refused(gateway, addressed(ns, more), { code: 'ADDRESSING_INVALID', reason, fault: invalid })
    await bad(header(ns, 'MessageID', 'urn:id:2'), /more than one wsa:MessageID/)
    await bad(header(ns, 'ReplyTo', ''), /no Address/)
    await bad(
      endpoint(ns, 'ReplyTo', anonymous, `<a:${holder}><a:To>x</a:To></a:${holder}>`),
      /cannot be a reference/,
    )
    const message = envelope(payload(), { headers: header(ns, 'MessageID', 'urn:id:1') })
    await refused(gateway, message, { code: 'ADDRESSING_REQUIRED', reason: /no wsa:Action/, fault: missing })
  })
})

test('sends no reply to the address "none"', async () => {
  const { status, body } = await accepted(gateway, addressed(W3C, endpoint(W3C, 'ReplyTo', `${W3C}/none`)))
  expect([status, body]).toEqual([202, ''])
})

test('refuses two versions in one message', async () => {
  const message = addressed(W3C, header(VERSIONS[1].ns, 'To', 'urn:x'))
  await refused(gateway, message, {
    code: 'ADDRESSING_INVALID',
    reason: /mixed/,
    fault: 'InvalidAddressingHeader',
  })
})

test('adds no addressing to the reply of a request that had none', async () => {
  expect(Envelope.parse((await accepted(gateway, envelope())).body).headers()).toEqual([])
})

test('demands the headers where the policy does', async () => {
  const strict = await servicePort({ policies: ['Addressing'] })
  const expected = {
    code: 'ADDRESSING_REQUIRED',
    reason: /demands WS-Addressing 2005/,
    fault: 'MessageAddressingHeaderRequired',
  }
  await refused(strict, envelope(), expected)
  await refused(strict, addressed(VERSIONS[1].ns), expected)
  await accepted(strict, addressed(W3C))
})
