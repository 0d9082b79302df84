import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { ECHO_NS } from '../support/backend.js'
import { cleanUp, envelope, pair, payload, SOAP12, servicePort } from '../support/gateway.js'
import { accepted, echoWsdl, edit, refused } from './support.js'

const call = (operation) => envelope(payload('hi', operation))
const withAction = (action) =>
  envelope(payload(), { headers: `<Action xmlns="http://www.w3.org/2005/08/addressing">${action}</Action>` })
const unknown = (reason) => ({ code: 'UNKNOWN_OPERATION', reason })
const mismatch = (reason, headers) => ({ code: 'ACTION_MISMATCH', reason, headers })

afterAll(cleanUp)

describe('with a WSDL', () => {
  let gateway
  beforeAll(async () => {
    gateway = await servicePort({})
  })

  test.each(['echo', 'other', 'notify'])('finds %s by the Body, and states its action', async (name) => {
    const { record, forwarded } = await accepted(gateway, call(name))
    expect([record.operation, forwarded.headers.soapaction]).toEqual([name, `"${ECHO_NS}:${name}"`])
  })

  test.each([
    ['an element that it leaves out', call('erase'), /takes \{urn:soapgate:echo\}erase/],
    ['the right name in another namespace', envelope('<echo xmlns="urn:else"/>'), /takes \{urn:else\}echo/],
    ['an empty Body', envelope(''), /an empty Body/],
    ['a second Body child', envelope(payload() + payload('hi', 'other')), /second child, <e:other>/],
  ])('refuses %s', async (_, message, reason) => {
    await refused(gateway, message, unknown(reason))
  })

  test.each([
    ['SOAPAction', (action) => [envelope(), { soapaction: `"${action}"` }]],
    [
      'the media type',
      (action) => [
        envelope(payload(), { ns: SOAP12 }),
        { 'content-type': `application/soap+xml; action="${action}"` },
      ],
    ],
    ['wsa:Action', (action) => [withAction(action), { soapaction: `${ECHO_NS}:echo` }]],
  ])('demands that the action in %s agree with the Body', async (_, make) => {
    for (const action of [`${ECHO_NS}:other`, 'urn:unheard-of']) {
      const [message, headers] = make(action)
      await refused(gateway, message, mismatch(/the Body is echo/, headers))
    }
    await accepted(gateway, ...make(`${ECHO_NS}:echo`))
  })
})

test('passes no action on where the WSDL states none', async () => {
  const wsdl = echoWsdl.replace(/soapAction="[^"]*"/g, 'soapAction=""').replace(/ wsam:Action="[^"]*"/g, '')
  const gateway = await servicePort({ wsdl: 'a.wsdl' }, { files: { 'a.wsdl': wsdl } })
  const { forwarded } = await accepted(gateway, envelope(), { soapaction: 'urn:anything' })
  expect(forwarded.headers.soapaction).toBe('""')
})

describe('rpc/literal', () => {
  const rpc = edit(echoWsdl, 'style="document"', 'style="rpc"')
    .replaceAll('<soap:body use="literal"/>', '<soap:body use="literal" namespace="urn:rpc"/>')
    .replace(/name="parameters" element="tns:(?!rejected)\w+"/g, 'name="text" type="xs:string"')
  const message = (local, ns = 'urn:rpc') =>
    envelope(`<r:${local} xmlns:r="${ns}"><text>hi</text></r:${local}>`)

  test('routes by the wrapper, through both kinds of port', async () => {
    const { client, service, backend } = await pair(
      { wsdl: 'a.wsdl', policies: ['DSig', 'Encrypt'] },
      { files: { 'a.wsdl': rpc } },
    )
    backend.respond = () => ({ body: message('otherResponse') })
    const { body } = await client.call('client', message('other'))
    expect(Envelope.parse(body).payload.child('', 'text').text()).toBe('hi')
    expect(await service.records()).toMatchObject([{ operation: 'other', verdict: 'accepted' }])
  })

  test("demands the binding's namespace", async () => {
    const gateway = await servicePort({ wsdl: 'a.wsdl' }, { files: { 'a.wsdl': rpc } })
    await refused(gateway, message('echo', ECHO_NS), unknown(/no operation/))
    await accepted(gateway, message('echo'))
  })
})

test('with operations and no WSDL, takes just those, by local name', async () => {
  const gateway = await servicePort({
    wsdl: undefined,
    operations: { echo: {}, other: { action: 'urn:do-other' } },
  })
  await accepted(gateway, envelope('<echo xmlns="urn:any"/>'), { soapaction: 'urn:app/echo' })
  expect((await accepted(gateway, call('other'))).forwarded.headers.soapaction).toBe('"urn:do-other"')
  await refused(gateway, call('notify'), unknown(/takes notify/))
  await refused(gateway, call('other'), mismatch(/"urn:do-other"/, { soapaction: 'urn:app/echo' }))
  await refused(gateway, call('echo'), mismatch(/that of other/, { soapaction: 'urn:do-other' }))
  await refused(gateway, call('echo'), mismatch(/that of other/, { soapaction: 'urn:app/other' }))
})

test('with neither, takes any operation, but only one, with one action', async () => {
  const gateway = await servicePort({ wsdl: undefined })
  const { record, forwarded } = await accepted(gateway, call('anything'), { soapaction: 'urn:a' })
  expect([record.operation, forwarded.headers.soapaction]).toEqual(['anything', '"urn:a"'])
  await refused(gateway, envelope(payload() + payload()), unknown(/second child/))
  await refused(gateway, withAction('urn:b'), mismatch(/two actions/, { soapaction: 'urn:a' }))
})
