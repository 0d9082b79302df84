import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { accepted, refused } from '../gateway/support.js'
import { echo } from '../support/backend.js'
import { cleanUp, envelope, payload, SOAP11, SOAP12, servicePort } from '../support/gateway.js'

const WSSE = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd'

let gateway
beforeAll(async () => {
  gateway = await servicePort({})
})
afterAll(cleanUp)

describe.each([
  {
    name: '1.1',
    ns: SOAP11,
    type: 'text/xml',
    actor: 'actor',
    next: 'http://schemas.xmlsoap.org/soap/actor/next',
    blame: 500,
  },
  {
    name: '1.2',
    ns: SOAP12,
    type: 'application/soap+xml',
    actor: 'role',
    next: `${SOAP12}/role/next`,
    blame: 400,
  },
])('SOAP $name', ({ name, ns, type, actor, next, blame }) => {
  const withHeader = (attributes, element = 'h:Audit xmlns:h="urn:app"') =>
    envelope(payload(), { ns, headers: `<${element} ${attributes}/>` })

  test('goes to the backend and comes back in its own version', async () => {
    const { status, headers, body, forwarded } = await accepted(gateway, envelope(payload(), { ns }))
    expect([status, headers['content-type']]).toEqual([200, `${type}; charset=utf-8`])
    const reply = Envelope.parse(body)
    expect([reply.version.name, reply.payload.local]).toEqual([name, 'echoResponse'])
    expect(Envelope.parse(forwarded.body).version.name).toBe(name)
    expect([forwarded.headers['content-type'], forwarded.headers.soapaction]).toEqual(
      name === '1.1'
        ? ['text/xml; charset=utf-8', '"urn:soapgate:echo:echo"']
        : ['application/soap+xml; charset=utf-8; action="urn:soapgate:echo:echo"', undefined],
    )
  })

  test('takes the version from the envelope, whatever the media type says', async () => {
    const other = name === '1.1' ? 'application/soap+xml' : 'text/xml'
    const { headers } = await accepted(gateway, envelope(payload(), { ns }), { 'content-type': other })
    expect(headers['content-type']).toContain(type)
  })

  test('answers a one-way call with an empty 202', async () => {
    const { status, body, record } = await accepted(gateway, envelope(payload('hi', 'notify'), { ns }))
    expect([status, body, record.outcome]).toEqual([202, '', 'one-way'])
  })

  test('passes an application fault on with its detail', async () => {
    const { status, fault, record } = await accepted(gateway, envelope(payload('reject'), { ns }))
    expect([status, fault.code, fault.detail.local, record.outcome]).toEqual([
      500,
      'Receiver',
      'rejected',
      'fault',
    ])
  })

  test('gives a fault its status even if the backend said 200', async () => {
    gateway.backend.respond = (call) => ({ ...echo(call), status: 200 })
    const { status } = await accepted(gateway, envelope(payload('reject'), { ns }))
    gateway.backend.respond = echo
    expect(status).toBe(500)
  })

  test("blames the sender in the version's own way, even for what cannot be parsed", async () => {
    const broken = envelope('<a>', { ns })
    const { status, body, fault, record } = await refused(gateway, broken, {
      code: 'MALFORMED',
      reason: /line 1/,
    })
    expect([status, Envelope.parse(body).version.name]).toEqual([blame, name])
    expect(fault.detail.text()).toBe(record.id)
  })

  test.each(['1', 'true', ' 1 '])(
    'refuses a header for the next node with mustUnderstand="%s"',
    async (flag) => {
      const message = withHeader(`s:${actor}="${next}" s:mustUnderstand="${flag}"`)
      const expected = { code: 'MUST_UNDERSTAND', reason: /\{urn:app\}Audit/, fault: 'MustUnderstand' }
      const { status, body } = await refused(gateway, message, expected)
      expect(status).toBe(500)
      const named = Envelope.parse(body)
        .headers()
        .map((header) => header.resolve(header.attr('qname')))
      expect(named).toMatchObject(name === '1.2' ? [{ ns: 'urn:app', local: 'Audit' }] : [])
    },
  )

  test.each([
    ['an optional header for the next node', `s:${actor}="${next}" s:mustUnderstand="0"`],
    ["the application's mandatory header", 's:mustUnderstand="1"'],
    ["another actor's mandatory header", `s:${actor}="urn:someone-else" s:mustUnderstand="1"`],
  ])('leaves %s to the backend', async (_, attributes) => {
    const message = withHeader(attributes)
    const [sent] = Envelope.parse(message).headers()
    const [got] = Envelope.parse((await accepted(gateway, message)).forwarded.body).headers()
    expect([got.ns, got.attr('mustUnderstand', ns)]).toEqual(['urn:app', sent.attr('mustUnderstand', ns)])
  })

  test.each([
    ['Security', WSSE],
    ['Sequence', 'http://docs.oasis-open.org/ws-rx/wsrm/200702'],
    ['CoordinationContext', 'http://docs.oasis-open.org/ws-tx/wscoor/2006/06'],
  ])(
    'refuses a mandatory %s header that no policy covers, unless it is for another actor',
    async (local, uri) => {
      const element = `h:${local} xmlns:h="${uri}"`
      await refused(gateway, withHeader('s:mustUnderstand="1"', element), {
        code: 'MUST_UNDERSTAND',
        reason: new RegExp(local),
        fault: 'MustUnderstand',
      })
      await accepted(gateway, withHeader(`s:mustUnderstand="1" s:${actor}="urn:someone-else"`, element))
    },
  )
})

test('refuses an unknown version with VersionMismatch', async () => {
  const message = envelope(payload(), { ns: 'urn:soap:3' })
  await refused(gateway, message, {
    code: 'VERSION_MISMATCH',
    reason: /urn:soap:3/,
    fault: 'VersionMismatch',
  })
})

test.each([
  ['a bare payload', payload(), /not a SOAP Envelope/],
  ['no Body', `<s:Envelope xmlns:s="${SOAP11}"/>`, /no Body/],
  ['two Bodies', envelope().replace('</s:Envelope>', '<s:Body/></s:Envelope>'), /follows the Body/],
  ['a late Header', envelope().replace('</s:Envelope>', '<s:Header/></s:Envelope>'), /follows the Body/],
  ['text in the Body', envelope(`stray${payload()}`), /text directly inside/],
])('refuses %s', async (_, message, reason) => {
  await refused(gateway, message, { code: 'NOT_SOAP', reason })
})

test('keeps prefixes in scope that only values use', async () => {
  const typed = payload().replace('<e:text>', '<e:text xsi:type="app:Code">')
  const message = `<Envelope xmlns="${SOAP11}" xmlns:app="urn:app" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
    <Body>${typed}</Body>\r\n</Envelope>`
  const text = Envelope.parse((await accepted(gateway, message)).forwarded.body).payload.firstElement()
  expect(text.resolve('app:Code')).toMatchObject({ ns: 'urn:app', local: 'Code' })
})

test('keeps line ends that are data, there and back', async () => {
  const { body } = await accepted(gateway, envelope(payload('a&#13;&#10;b\r\nc\u2028d\u0085&#9;')))
  expect(Envelope.parse(body).payload.firstElement().text()).toBe('a\r\nb\nc\u2028d\u0085\t')
})
