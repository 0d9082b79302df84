// A client port hands its application only what the partner really answered to this request.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, clientPort, envelope, payload, SOAP11, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addHeader, addressing, contentOf, cut, encrypt, signed, swap } from '../support/signer.js'
import { expectUnsigned } from './verdicts.js'

const keys = testKeys()
const ANSWER = payload('answer', 'echoResponse')
const FAULT = `<s:Fault xmlns:s="${SOAP11}"><faultcode>s:Server</faultcode><faultstring>no answer today</faultstring></s:Fault>`
const reply = (options) => signed({ key: keys.service, body: ANSWER, ...options })

afterAll(cleanUp)

/** A client port with a partner of our own. Its `answer` makes the partner give that text, or a function's. */
function portWith(settings) {
  const port = {}
  beforeAll(async () => {
    const partner = await stubServer()
    const gateway = await clientPort(partner.url, settings)
    port.answer = (answer, status = 200) => {
      partner.respond = ({ body }) => ({ status, body: typeof answer === 'function' ? answer(body) : answer })
      return gateway.call('client')
    }
  })
  return port
}

async function expectDelivered(call, outcome = 'reply') {
  const { status, headers, body, record } = await call
  expect(record).toMatchObject({
    verdict: 'accepted',
    reason: null,
    outcome,
    subject: 'CN=service,O=soapgate tests',
  })
  expect(status).toBe(outcome === 'reply' ? 200 : 500)
  expect(body).toContain(outcome === 'reply' ? ANSWER : 'no answer today')
  expect(body).not.toContain('Security')
  expect(headers).not.toHaveProperty('soapgate-unverified')
}

async function expectWithheld(call, code, reason) {
  const { status, body, fault, record } = await call
  expect(record).toMatchObject({ code, reason: expect.stringMatching(reason), outcome: 'error' })
  // A reply of the wrong shape is the partner's failure, and no breach of policy.
  expect(record.verdict).toBe(code === 'BAD_REPLY' ? 'accepted' : 'refused')
  expect(status).toBe(500)
  expect(fault.reason).toContain(record.id)
  expect(body).not.toMatch(/classified|today/)
}

describe('under DSig', () => {
  const port = portWith({ policies: ['DSig'] })

  test.each(['direct', 'ski', 'thumbprint', 'issuerSerial'])(
    "the peer's reply is delivered, named by %s",
    (reference) => expectDelivered(port.answer(reply({ reference }))),
  )

  test("a signature that names no key is taken for the peer's, and for nobody else's", async () => {
    const unnamed = (key) => swap(reply({ key, reference: 'thumbprint' }), /<ds:KeyInfo>.*<\/ds:KeyInfo>/, '')
    await expectDelivered(port.answer(unnamed(keys.service)))
    await expectWithheld(port.answer(unnamed(keys.other)), 'SIGNATURE', /signature/i)
  })

  test.each([
    ['is unsigned', () => envelope(ANSWER), 'POLICY_UNMET', /no valid signature/],
    ['has an unsigned Body', () => reply({ parts: ['Timestamp'] }), 'POLICY_UNMET', /<s:Body> is not signed/],
    ['is altered', () => swap(reply(), '>answer<', '>forged<'), 'SIGNATURE', /digest of <s:Body>/],
    [
      'is from another trusted party',
      () => reply({ key: keys.other }),
      'CERTIFICATE',
      /not this port's peer/,
    ],
    ['is from a stranger', () => reply({ key: keys.stranger }), 'CERTIFICATE', /not this port's peer/],
    ['is stale', () => reply({ time: { created: Date.now() - 3_600_000 } }), 'EXPIRED', /ran out/],
    ['is signed with SHA-1', () => reply({ signature: 'sha1' }), 'ALGORITHM', /rsa-sha1/],
    [
      'is of another operation',
      () => reply({ body: payload('answer', 'otherResponse') }),
      'BAD_REPLY',
      /otherResponse/,
    ],
    ['is our own request', (request) => request, 'CERTIFICATE', /not this port's peer/],
    ['hides behind a fault', () => envelope(FAULT + ANSWER), 'BAD_REPLY', /fault/i],
  ])('a reply that %s is withheld', (_, answer, code, reason) =>
    expectWithheld(port.answer(answer), code, reason),
  )

  test('a reply whose signed Body was moved aside is withheld', async () => {
    const good = reply()
    const body = cut(good, 's:Body')
    const bad = addHeader(
      swap(good, body, `<s:Body>${ANSWER}</s:Body>`),
      `<w:Wrapper xmlns:w="urn:w">${body}</w:Wrapper>`,
    )
    const answer = await port.answer(bad)
    await expectWithheld(answer, 'POLICY_UNMET', /<s:Body>/)
    expectUnsigned(answer, 's:Body')
  })

  test('a reply is delivered once', async () => {
    const answer = reply()
    await expectDelivered(port.answer(answer))
    await expectWithheld(port.answer(answer), 'REPLAY', /is a replay/)
  })

  test.each([500, 200])('an unsigned fault with HTTP %i is passed on, marked', async (code) => {
    const { status, headers, fault, record } = await port.answer(envelope(FAULT), code)
    expect([status, fault.reason, headers['soapgate-unverified']]).toEqual([500, 'no answer today', 'true'])
    expect(record).toMatchObject({ outcome: 'unverified-fault', subject: null })
  })

  test('a fault whose Body is not signed is marked too', async () => {
    const { headers, record } = await port.answer(reply({ body: FAULT, parts: ['Timestamp'] }), 500)
    expect(headers['soapgate-unverified']).toBe('true')
    expect(record).toMatchObject({ outcome: 'unverified-fault', subject: null })
  })

  test('a signed fault is not marked', () =>
    expectDelivered(port.answer(reply({ body: FAULT }), 500), 'fault'))

  test('a signed fault that was altered is withheld', () =>
    expectWithheld(
      port.answer(swap(reply({ body: FAULT }), 'no answer', 'an answer'), 500),
      'SIGNATURE',
      /digest/,
    ))
})

describe('with no peer, but trust that takes in our own certificate', () => {
  const port = portWith({ policies: ['DSig'], peer: undefined, wsdl: undefined })

  test('our own request is no reply', async () => {
    await expectWithheld(
      port.answer((request) => request),
      'REPLAY',
      /our own request/,
    )
    await expectDelivered(port.answer(reply()))
  })
})

describe('with Addressing', () => {
  const port = portWith({ policies: ['DSig', 'Addressing'] })
  const Action = 'urn:soapgate:echo:echoResponse'
  const related = (options) => (request) =>
    reply({ headers: addressing({ Action, RelatesTo: contentOf(request, 'wsa:MessageID') }), ...options })

  test('a reply to this request is delivered', () => expectDelivered(port.answer(related())))

  test.each([
    ['another request', { Action, RelatesTo: 'urn:m:earlier' }, /relates to "urn:m:earlier"/],
    ['no request', { Action }, /relates to "nothing"/],
  ])('a reply or a signed fault to %s is withheld', async (_, headers, reason) => {
    for (const body of [ANSWER, FAULT])
      await expectWithheld(port.answer(reply({ body, headers: addressing(headers) })), 'REPLAY', reason)
  })

  test('a reply whose RelatesTo is not signed is withheld', () =>
    expectWithheld(
      port.answer(related({ parts: ['Body', 'Timestamp', 'Action'] })),
      'POLICY_UNMET',
      /RelatesTo> is not signed/,
    ))
})

describe('with Encrypt', () => {
  const port = portWith({ policies: ['DSig', 'Encrypt'] })
  const seal = (xml, options) => encrypt(xml, { to: keys.client, ...options })

  test('a protected reply is delivered', () => expectDelivered(port.answer(seal(reply()))))

  test('a protected fault is not marked', () =>
    expectDelivered(port.answer(seal(reply({ body: FAULT })), 500), 'fault'))

  test('a reply in the clear is withheld', () =>
    expectWithheld(port.answer(reply()), 'POLICY_UNMET', /not encrypted/))

  test('a reply with other plaintext is withheld', () =>
    expectWithheld(
      port.answer(seal(reply(), { plaintext: payload('x', 'echoResponse') })),
      'SIGNATURE',
      /digest/,
    ))

  test('a fault that is encrypted and not signed is withheld', () =>
    expectWithheld(
      port.answer(seal(reply({ body: FAULT, parts: ['Timestamp'] })), 500),
      'POLICY_UNMET',
      /not signed/,
    ))
})
