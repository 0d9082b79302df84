// A valid signature is not enough: it must cover the very nodes that the backend will act on.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, envelope, payload, SOAP11, SOAP12, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import {
  addHeader,
  addressing,
  addToSecurity,
  cut,
  sign,
  signed,
  swap,
  timestamp,
  WSA,
} from '../support/signer.js'
import { accepts, CLIENT, expectUnsigned, refuses } from './verdicts.js'

const ECHO = 'urn:soapgate:echo:echo'
const OTHER = 'urn:soapgate:echo:other'

let gateway
beforeAll(async () => {
  gateway = await servicePort({ policies: ['DSig'] })
})
afterAll(cleanUp)

describe.each([
  ['1.1', SOAP11],
  ['1.2', SOAP12],
])('in SOAP %s', (_, ns) => {
  test('a signed message is accepted, and the record says what was signed', async () => {
    const { record } = await accepts(gateway, signed({ ns }))
    expect(record).toMatchObject({ operation: 'echo', subject: CLIENT })
    expect(record.assertions).toContainEqual(
      expect.objectContaining({ name: 'SignedParts', result: 'met', evidence: { parts: ['Body'] } }),
    )
  })

  test('a plain message is refused', () =>
    refuses(gateway, envelope(payload(), { ns }), 'POLICY_UNMET', /no valid signature/))

  test('an altered Body is refused', () =>
    refuses(gateway, swap(signed({ ns }), 'hello', 'hullo'), 'SIGNATURE', /digest of <s:Body>/))
})

describe.each([
  ['a header', (xml, body) => addHeader(xml, `<w:Wrapper xmlns:w="urn:w">${body}</w:Wrapper>`)],
  ['the Header itself', addHeader],
  ['the Security header', addToSecurity],
  [
    'a ds:Object',
    (xml, body) => swap(xml, '</ds:Signature>', `<ds:Object>${body}</ds:Object></ds:Signature>`),
  ],
  ['the new Body', (xml, body) => swap(xml, '</e:echo>', `${body}</e:echo>`)],
])('the signed Body is moved into %s', (_, hide) => {
  const wrapped = (attributes) => {
    const good = signed()
    const body = cut(good, 's:Body')
    return { good, bad: hide(swap(good, body, `<s:Body${attributes}>${payload('forged')}</s:Body>`), body) }
  }

  test.each([
    ['no id', ''],
    ['another id', ' wsu:Id="new"'],
  ])('for one with %s', async (_, attributes) => {
    const { good, bad } = wrapped(attributes)
    expectUnsigned(await refuses(gateway, bad, 'POLICY_UNMET', /<s:Body>/), 's:Body')
    await accepts(gateway, good)
  })

  test.each(['wsu:Id', 'Id'])('for one with the same id in %s', async (name) => {
    const { good, bad } = wrapped(` ${name}="body"`)
    await refuses(gateway, bad, 'DUPLICATE_ID', /"body"/)
    await accepts(gateway, good)
  })
})

test.each([
  ['before', (body, forged) => forged + body],
  ['after', (body, forged) => body + forged],
])('a second Body %s the signed one is refused', async (_, join) => {
  const good = signed()
  const body = cut(good, 's:Body')
  await refuses(
    gateway,
    swap(good, body, join(body, `<s:Body>${payload('forged')}</s:Body>`)),
    'NOT_SOAP',
    /Body/,
  )
  await accepts(gateway, good)
})

test('a second child of the Body is refused, though it is signed', () =>
  refuses(gateway, signed({ body: payload() + payload('x', 'other') }), 'UNKNOWN_OPERATION', /second child/))

describe('ids', () => {
  const withItems = (attributes) => payload(attributes.map((attribute) => `<item ${attribute}/>`).join(''))

  test.each(['id', 'Id', 'ID'])("a payload's own repeated %s attributes pass", async (name) => {
    const { forwarded } = await accepts(gateway, signed({ body: withItems([`${name}="7"`, `${name}="7"`]) }))
    expect(forwarded.body.split(`<item ${name}="7"`)).toHaveLength(3)
  })

  test('a repeated wsu:Id is refused, though nothing refers to it', async () => {
    const notes = (...ids) => ids.map((id) => `<n:Note xmlns:n="urn:n" wsu:Id="${id}"/>`).join('')
    await refuses(gateway, addHeader(signed(), notes('a', 'a')), 'DUPLICATE_ID', /"a"/)
    await accepts(gateway, addHeader(signed(), notes('a', 'b')))
  })

  test.each(['id="body"', 'xml:id="body"', 'wsu:Id=" body "', 'wsu:Id="certificate"'])(
    'a header with %s is refused',
    (attribute) =>
      refuses(
        gateway,
        addHeader(signed(), `<n:Note xmlns:n="urn:n" ${attribute}/>`),
        'DUPLICATE_ID',
        /has the id/,
      ),
  )
})

describe('parts that are left unsigned', () => {
  test('the Body', () =>
    refuses(gateway, signed({ parts: ['Timestamp'] }), 'POLICY_UNMET', /<s:Body> is not signed/))

  test('the Body, though its child is signed', async () => {
    const message = signed({ parts: ['Timestamp', 'echo'] })
    expectUnsigned(await refuses(gateway, message, 'POLICY_UNMET', /<e:echo>|<s:Body>/), 's:Body')
  })

  test('the Timestamp', () =>
    refuses(gateway, signed({ parts: ['Body'] }), 'POLICY_UNMET', /Timestamp is not signed/))

  test('a Timestamp that is missing', () =>
    refuses(gateway, signed({ time: false }), 'POLICY_UNMET', /no Timestamp/))

  test('a fresh Timestamp, with the signed one moved aside', async () => {
    const good = signed()
    const old = cut(good, 'wsu:Timestamp')
    const bad = swap(good, old, `${timestamp()}<w:Wrapper xmlns:w="urn:w">${old}</w:Wrapper>`)
    await refuses(gateway, bad, 'POLICY_UNMET', /Timestamp is not signed/)
    await refuses(gateway, addToSecurity(good, timestamp()), 'SECURITY_MALFORMED', /more than one Timestamp/)
    await accepts(gateway, good)
  })

  test('a Body and a Timestamp that two signatures cover only between them', () => {
    const second = { key: testKeys().other, reference: 'x509Data', parts: ['Timestamp'] }
    return refuses(
      gateway,
      sign(signed({ parts: ['Body'] }), second),
      'POLICY_UNMET',
      /Timestamp is not signed/,
    )
  })

  test.each([
    WSA,
    'http://schemas.xmlsoap.org/ws/2004/08/addressing',
    'http://schemas.xmlsoap.org/ws/2004/03/addressing',
  ])('a header of %s', async (ns) => {
    const headers = addressing({ Action: ECHO, MessageID: 'urn:m:1', To: 'urn:service' }, ns)
    const parts = ['Body', 'Timestamp', 'Action', 'To']
    await refuses(gateway, signed({ headers, parts }), 'POLICY_UNMET', /<a:MessageID> is not signed/)
    await accepts(gateway, signed({ headers }))
  })

  test('an addressing header, with the signed one moved aside', async () => {
    const good = signed({ headers: addressing({ Action: ECHO, MessageID: 'urn:m:1' }) })
    const old = cut(good, 'a:MessageID')
    const forged = `<a:MessageID xmlns:a="${WSA}">urn:m:2</a:MessageID><w:Wrapper xmlns:w="urn:w">${old}</w:Wrapper>`
    const answer = await refuses(gateway, swap(good, old, forged), 'POLICY_UNMET', /<a:MessageID>/)
    expectUnsigned(answer, 'a:MessageID')
  })
})

describe('the signature itself', () => {
  test('a digest that was made to fit an altered Body', () => {
    const good = signed()
    const forged = signed({ body: payload('forged') })
    const bad = swap(forged, cut(forged, 'ds:SignatureValue'), cut(good, 'ds:SignatureValue'))
    return refuses(gateway, bad, 'SIGNATURE', /SignatureValue is wrong/)
  })

  test("another's certificate over our own key", () =>
    refuses(gateway, signed({ signer: testKeys().other }), 'SIGNATURE', /SignatureValue is wrong/))

  test('a second SignedInfo', () => {
    const good = signed()
    const bad = swap(good, '</ds:SignedInfo>', `</ds:SignedInfo>${cut(signed(), 'ds:SignedInfo')}`)
    return refuses(gateway, bad, 'SECURITY_MALFORMED', /more than one SignedInfo/)
  })

  test('a signed header that was removed', () => {
    const good = signed({ headers: '<n:Note xmlns:n="urn:n" wsu:Id="note">urgent</n:Note>' })
    return refuses(gateway, swap(good, cut(good, 'n:Note'), ''), 'SIGNATURE', /"#note", which is not in/)
  })
})

describe('the action must agree with the Body', () => {
  const soapAction = (action) => ({ headers: { soapaction: `"${action}"` } })
  const parameter = (action) => ({ headers: { 'content-type': `application/soap+xml; action="${action}"` } })

  test('in SOAPAction', async () => {
    await refuses(gateway, signed(), 'ACTION_MISMATCH', /the Body is echo/, soapAction(OTHER))
    await accepts(gateway, signed(), soapAction(ECHO))
  })

  test("in SOAP 1.2's Content-Type", async () => {
    await refuses(gateway, signed({ ns: SOAP12 }), 'ACTION_MISMATCH', /the Body is echo/, parameter(OTHER))
    await accepts(gateway, signed({ ns: SOAP12 }), parameter(ECHO))
  })

  test('in a signed wsa:Action', async () => {
    const message = (Action) => signed({ headers: addressing({ Action }) })
    await refuses(gateway, message(OTHER), 'ACTION_MISMATCH', /the Body is echo/, soapAction(ECHO))
    await refuses(gateway, message(ECHO), 'ACTION_MISMATCH', /the Body is echo/, soapAction(OTHER))
    await accepts(gateway, message(ECHO), soapAction(ECHO))
  })

  test("so a caller cannot borrow an open operation's policy", async () => {
    const mixed = await servicePort({ operations: { echo: { policies: ['DSig'] } } })
    await refuses(mixed, envelope(), 'POLICY_UNMET', /no valid signature/, soapAction(OTHER))
    await accepts(mixed, envelope(payload('hello', 'other')), soapAction(OTHER))
  })
})
