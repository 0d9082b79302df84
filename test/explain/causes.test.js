import { createHash, sign as rsaSign } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { asText } from '../../src/cli/explain/text.ts'
import { findAccident } from '../../src/policies/security/dsig/repairs.ts'
import { describeSpan } from '../../src/policies/security/wording.ts'
import { parseXml, toCanonical } from '../../src/xml/index.ts'
import { asymmetric, ENCRYPTED, policy, SIGNED } from '../interop/stacks/policies.js'
import { cleanUp, envelope, pair, payload, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { contentOf, DS, encrypt, signed, swap, unsigned, usernameToken, WSSE } from '../support/signer.js'
import { explained, namesWith, refusedAlike } from './support.js'

const keys = testKeys()
const HOUR = 3_600_000
let gateway
beforeAll(async () => {
  gateway = await servicePort({ policies: ['DSig'] })
})
afterAll(cleanUp)

const saying = (text) => signed({ body: payload(text) })
const indentBody = (xml) => swap(xml, '<e:text>', '\n    <e:text>')

describe('a digest that does not match', () => {
  test.each([
    ['indentation', 'hello', indentBody, /it was pretty-printed/],
    ['a value on its own line', 'hello', (xml) => swap(xml, '>hello<', '>\n  hello\n<'), /pretty-printed/],
    ['an added CR', 'a\nb', (xml) => swap(xml, 'a\nb', 'a&#13;\nb'), /with a single LF/],
    ['a doubled line end', 'a\nb', (xml) => swap(xml, 'a\nb', 'a\r\r\nb'), /with a single LF/],
    ['spaces at a line end', 'a\nb', (xml) => swap(xml, 'a\nb', 'a  \nb'), /spaces were added/],
    ['a no-break space', 'a b', (xml) => swap(xml, 'a b', 'a\u00a0b'), /no-break spaces/],
    ['windows-1252', '5 €', (xml) => swap(xml, '€', 'â‚¬'), /its UTF-8 was read as/],
    ['a normal form', 'Grüße', (xml) => xml.normalize('NFD'), /another Unicode normal form/],
    ['a lost letter', 'Grüße', (xml) => swap(xml, 'ü', '\ufffd'), /U\+FFFD/],
    ['another value', 'hello', (xml) => swap(xml, '>hello<', '>bye<'), /does not mend it/],
  ])('is traced to %s', async (_, text, change, cause) => {
    const { mismatches } = await refusedAlike(gateway, change(saying(text)), 'SIGNATURE', cause)
    expect(mismatches.map(({ part }) => part)).toEqual(['s:Body'])
  })

  test('shows the very bytes of every such part, which the record never has', async () => {
    const message = swap(swap(saying('hello'), '>hello<', '>tampered<'), '<wsu:Expires>', ' <wsu:Expires>')
    const explanation = await refusedAlike(gateway, message, 'SIGNATURE', /digest of <wsu:Timestamp>/)
    expect(explanation.mismatches.map(({ part }) => part)).toEqual(['wsu:Timestamp', 's:Body'])
    for (const { canonical, computed, stated } of explanation.mismatches) {
      expect(createHash('sha256').update(canonical).digest('base64')).toBe(computed)
      expect(message).toContain(stated)
      expect(asText(explanation)).toContain(canonical)
    }
    expect(JSON.stringify(explanation.record)).not.toMatch(/tampered|classified/)
  })

  test('over ciphertext is traced in the ciphertext', async () => {
    const files = { 'own.xml': policy(asymmetric({ also: 'EncryptBeforeSigning' }), SIGNED, ENCRYPTED) }
    const { service, client, wire } = await pair({ policies: ['./own.xml'] }, { files })
    expect((await client.call('client')).status).toBe(200)
    const message = swap(wire.calls[0].body, /(?<=Body.*)<xenc:CipherData>/, '\n  <xenc:CipherData>')
    const { mismatches } = await refusedAlike(service, message, 'SIGNATURE', /Body>.*pretty-printed/)
    expect(mismatches[0].canonical).toContain('CipherValue')
  })

  test('in decrypted text is traced only offline, where nobody can time the search', async () => {
    const sealed = await servicePort({ policies: ['DSig', 'Encrypt'] })
    const message = encrypt(indentBody(signed()))
    const { record } = await sealed.call('service', message)
    expect(record).toMatchObject({
      code: 'SIGNATURE',
      reason: expect.stringMatching(/Body>.*no cause is sought/),
    })
    expect((await explained(sealed, message)).reason).toMatch(/Body>.*it was pretty-printed/)
    const outside = swap(encrypt(signed()), '<ds:SignatureMethod', '\n  <ds:SignatureMethod')
    await refusedAlike(sealed, outside, 'SIGNATURE', /SignedInfo.*pretty-printed/)
  })

  test('in a large part is traced only offline', async () => {
    const message = indentBody(saying('x'.repeat(300_000)))
    const { record } = await gateway.call('service', message)
    expect(record).toMatchObject({ code: 'SIGNATURE', reason: expect.stringMatching(/too large to try/) })
    const explanation = await explained(gateway, message)
    expect(explanation.reason).toMatch(/it was pretty-printed/)
    expect(asText(explanation).length).toBeLessThan(10_000)
  })

  test.each([
    ['comments', { comments: true }, /verifies with its comments/],
    ['every namespace', { inclusivePrefixes: ['x'] }, /other namespace declarations/],
  ])('is traced to a signer that digests %s', (_, options, cause) => {
    const element = parseXml('<a xmlns:x="urn:x"><b><!-- c --></b></a>').firstElement()
    const isSigned = (bytes) => bytes.toString() === toCanonical(element, options)
    expect(findAccident({ element, options: {} }, 10_000, isSigned)).toMatch(cause)
  })

  test('is searched within the budget', () => {
    const element = parseXml(`<a>${'<b>\n<c>ü</c>\n</b>'.repeat(100)}</a>`)
    let tried = 0
    const count = (bytes) => {
      tried += bytes.length
      return false
    }
    expect(findAccident({ element, options: {} }, 10_000, count)).toMatch(/too large/)
    expect(tried).toBeGreaterThan(0)
    expect(tried).toBeLessThan(15_000)
  })
})

describe('a SignatureValue that is wrong', () => {
  test('is traced to the key that made it', async () => {
    const message = signed({ signer: keys.service })
    await refusedAlike(gateway, message, 'SIGNATURE', /made with the key of "CN=service,/)
  })

  test('is traced to another hash', async () => {
    const message = signed()
    const [signedInfo] = parseXml(message).descendants(DS, 'SignedInfo')
    const value = rsaSign('sha1', Buffer.from(toCanonical(signedInfo)), keys.client.keyPem).toString('base64')
    const wrong = swap(message, contentOf(message, 'ds:SignatureValue'), value)
    await refusedAlike(gateway, wrong, 'SIGNATURE', /the key is right, but it was made with another hash/)
  })

  test('is traced to a pretty-printer under an HMAC too', async () => {
    const { service, client, wire } = await pair({ policies: ['DSig', 'SecureConversation'] })
    await client.call('client')
    wire.request = (xml) => swap(xml, '<ds:SignatureMethod', '\n  <ds:SignatureMethod')
    await client.call('client')
    expect((await service.records({ verdict: 'refused' }))[0].reason).toMatch(/SignedInfo.*pretty-printed/)
  })
})

test('an old message is judged at its own time as well', async () => {
  const created = Date.now() - 2.2 * HOUR
  const time = { created, expires: created + 60_000 }
  const good = await refusedAlike(gateway, signed({ time }), 'EXPIRED', /it was made 2h 12m ago/)
  expect(namesWith(good, 'unmet')).toEqual(['IncludeTimestamp'])
  expect(good.atItsOwnTime).toMatchObject({ verdict: 'accepted', at: new Date(created).toISOString() })
  expect(asText(good)).toContain(`--at ${new Date(created).toISOString()}`)
  const bad = await explained(gateway, indentBody(signed({ time })))
  expect(bad.atItsOwnTime).toMatchObject({ verdict: 'refused', code: 'SIGNATURE' })
})

test.each([
  [400, '0s'],
  [59_600, '1m'],
  [-3_725_000, '1h 2m'],
  [50 * HOUR, '2d 2h'],
])('%d ms is written %s', (ms, text) => expect(describeSpan(ms)).toBe(text))

test.each([
  ['in a draft namespace', (xml) => swap(xml, WSSE, 'urn:draft'), /is in the namespace "urn:draft"/],
  ['for another actor', (xml) => swap(xml, 's:mustUnderstand="1"', 's:actor="urn:a"'), /the actor "urn:a"/],
])('a Security header %s is named', (_, change, cause) =>
  refusedAlike(gateway, change(signed()), 'POLICY_UNMET', cause),
)

test('a renewed certificate is told from the one that the port has', async () => {
  const pinned = await servicePort({ policies: ['DSig'], trust: [keys.client.certFile] })
  const message = signed({ key: keys.issue('client') })
  await refusedAlike(pinned, message, 'CERTIFICATE', /this port has another certificate of that name/)
})

test('the wrong recipient is laid on the token that encrypts', async () => {
  const sealed = await servicePort({ policies: ['DSig', 'Encrypt'] })
  const message = encrypt(signed(), { to: keys.other, reference: 'x509Data' })
  const cause = /encrypted for "CN=other,.*decrypts with "CN=service,/
  expect(namesWith(await refusedAlike(sealed, message, 'KEY_UNKNOWN', cause), 'unmet')).toEqual([
    'RecipientToken',
  ])
})

test("a password digest over the Nonce's text is named, and only for the right password", async () => {
  const users = await servicePort({ policies: ['UsernameToken'] })
  const nonce = Buffer.from('0123456789abcdef')
  const text = Buffer.from(nonce.toString('base64'))
  const message = (more) =>
    swap(unsigned({ tokens: usernameToken({ nonce: text, ...more }) }), text.toString('base64'), `${text}`)
  await refusedAlike(users, message(), 'PASSWORD', /the Nonce's base64 text/)
  await refusedAlike(users, message({ password: 'guess' }), 'PASSWORD', /"joe" is wrong/)
  await refusedAlike(users, message({ name: 'nobody', password: '' }), 'PASSWORD', /is not in users/)
  const empty = unsigned({ tokens: usernameToken({ name: 'nobody', password: '' }) })
  await refusedAlike(users, empty, 'PASSWORD', /is not in users/)
})

test('each alternative shows what it wanted and what the message had', async () => {
  const either = await servicePort({ policies: ['UsernameToken'], assumeTls: true })
  const { alternatives } = await explained(either, unsigned({ tokens: usernameToken({ type: 'text' }) }))
  expect(alternatives.map(({ satisfied }) => satisfied)).toEqual([true, false])
  expect(alternatives.map(({ number }) => number).sort()).toEqual([1, 2])
  expect(alternatives[1].assertions.find(({ result }) => result === 'unmet')).toMatchObject({
    wanted: expect.stringContaining('a password digest'),
    had: 'a UsernameToken for "joe" with PasswordText',
    source: expect.stringMatching(/UsernameToken\.xml:\d+$/),
  })
})

test.each([
  [envelope(payload(), { ns: 'http://schemas.xmlsoap.org/soap/envelope' }), /letter for letter/],
  [envelope(payload('x', 'echoResponse')), /add --reply/],
  [envelope('<echo/>'), /takes \{urn:soapgate:echo\}echo,/],
  [`\n<?xml version="1.0"?>${envelope()}`, /before the XML declaration/],
  [`12:00:01 INFO sent ${envelope()}`, /a log's own text/],
])('a slip gets a hint (%#)', async (message, hint) => {
  expect((await explained(gateway, message)).hints.join()).toMatch(hint)
})

test("a message's own text cannot steer the terminal", async () => {
  const message = swap(
    signed({ tokens: usernameToken({ name: 'a\u009b2J\u202e' }) }),
    '>hello<',
    '>\u009b2J<',
  )
  const text = asText(await explained(gateway, message))
  expect(text).toContain('\\u009b2J')
  expect(text).not.toMatch(/[\u009b\u202e]/)
})
