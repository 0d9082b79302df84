// Published attacks that the tests of each feature do not already make. docs/security.md maps all of them.
import { createHmac, hash, privateDecrypt, X509Certificate } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { toCanonical } from '../../src/xml/index.ts'
import { ENCRYPTED, SIGNED, symmetric, TIMESTAMP, X509 } from '../assertions/policy.js'
import { expectAccepted, link, named } from '../assertions/rig.js'
import { cleanUp, payload, post, SOAP12, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addressing, contentOf, cut, signed, swap } from '../support/signer.js'
import { accepts, refuses } from './verdicts.js'

const ECHO = 'urn:soapgate:echo:echo'
const OTHER = 'urn:soapgate:echo:other'
const keys = testKeys()

let gateway
beforeAll(async () => {
  gateway = await servicePort({ policies: ['DSig'] })
})
afterAll(cleanUp)

function canonicalSignedInfo(xml) {
  const security = Envelope.parse(xml)
    .headers()
    .find(({ local }) => local === 'Security')
  return toCanonical(named(named(security, 'Signature'), 'SignedInfo'))
}

/** Replaces the SignatureValue with the first `bytes` of a true HMAC. */
function withHmac(xml, secret, bytes) {
  const algorithm = /#hmac-(sha\d+)/.exec(xml)[1]
  const value = createHmac(algorithm, secret).update(canonicalSignedInfo(xml)).digest().subarray(0, bytes)
  return swap(xml, /(?<=<ds:SignatureValue>)[^<]*/, value.toString('base64'))
}

describe('under a symmetric binding', () => {
  let ends
  beforeAll(async () => {
    const policy = symmetric(X509, TIMESTAMP) + SIGNED + ENCRYPTED
    ends = await link({ service: { policy }, client: { policy } })
  })

  const secretIn = (xml) =>
    privateDecrypt(
      keys.service.keyPem,
      Buffer.from(contentOf(cut(xml, 'xenc:EncryptedKey'), 'xenc:CipherValue'), 'base64'),
    )
  const stating = (xml, bits) =>
    swap(
      xml,
      /<ds:SignatureMethod [^>]*?(?:\/>|><\/ds:SignatureMethod>)/,
      (tag) =>
        `${tag.replace(/\/>$|><\/ds:SignatureMethod>$/, '>')}<ds:HMACOutputLength>${bits}</ds:HMACOutputLength></ds:SignatureMethod>`,
    )
  async function expectRefused(change, code, reason) {
    const before = ends.backend.calls.length
    ends.wire.request = change
    const { served } = await ends.call()
    expect(served).toMatchObject({ verdict: 'refused', code, reason: expect.stringMatching(reason) })
    expect(ends.backend.calls).toHaveLength(before)
  }

  test.each([0, 8, 80, 128])('a true HMAC cut to %i bits is refused, stated or not', async (bits) => {
    await expectRefused((xml) => withHmac(stating(xml, bits), secretIn(xml), bits / 8), 'ALGORITHM', /cut to/)
    await expectRefused((xml) => withHmac(xml, secretIn(xml), bits / 8), 'SIGNATURE', /SignatureValue/)
  })

  test('an HMAC that states its full length is accepted', async () => {
    ends.wire.request = (xml) => withHmac(stating(xml, /#hmac-sha1"/.test(xml) ? 160 : 256), secretIn(xml))
    await expectAccepted(ends)
  })

  test("ciphertext under another EncryptedKey than the signature's is refused", () =>
    expectRefused(
      (xml) => {
        const key = cut(xml, 'xenc:EncryptedKey')
        const [, id] = / Id="([^"]*)"/.exec(key)
        const data = cut(xml, 'xenc:EncryptedData')
        const second = swap(key, ` Id="${id}"`, ' Id="second"')
        return swap(swap(xml, key, key + second), data, swap(data, `#${id}`, '#second'))
      },
      'POLICY_UNMET',
      /signed with one key and encrypted with another/,
    ))
})

describe('key confusion', () => {
  const certificate = new X509Certificate(keys.client.certPem)

  test.each([
    ['certificate', certificate.raw],
    ['certificate in PEM', keys.client.certPem],
    ['public key', certificate.publicKey.export({ type: 'spki', format: 'der' })],
  ])("a true HMAC whose secret is the signer's %s is refused", (_, secret) =>
    refuses(
      gateway,
      withHmac(swap(signed(), '#rsa-sha256', '#hmac-sha256'), secret),
      'SIGNATURE',
      /does not fit the kind of key/,
    ),
  )

  test.each([
    ['before', (own, trusted) => own + trusted, 'CERTIFICATE', /./],
    ['after', (own, trusted) => trusted + own, 'SIGNATURE', /SignatureValue/],
  ])("a stranger's certificate %s a trusted one in KeyInfo is refused", (_, join, code, reason) => {
    const data = (key) => cut(signed({ key, reference: 'x509Data' }), 'ds:X509Data')
    const message = signed({ key: keys.stranger, reference: 'x509Data' })
    const own = cut(message, 'ds:X509Data')
    return refuses(gateway, swap(message, own, join(own, data(keys.client))), code, reason)
  })
})

test('a digest in a comment does not stand in for the signed one', async () => {
  const good = signed({ parts: ['Body', 'Timestamp'] })
  const bad = swap(good, 'hello', 'forged')
  const digestOf = (xml) => hash('sha256', toCanonical(Envelope.parse(xml).body), 'base64')
  const message = swap(bad, digestOf(good), `<!--${digestOf(bad)}-->${digestOf(good)}`)
  await refuses(gateway, message, 'SIGNATURE', /digest of <s:Body>/)
  await accepts(gateway, swap(message, 'forged', 'hello'))
})

describe('action spoofing', () => {
  const seenBy = ({ url, headers }) => JSON.stringify([url, headers.soapaction, headers['content-type']])

  test.each([
    ['SOAPAction beside SOAP 1.2', { ns: SOAP12 }, { soapaction: `"${OTHER}"` }],
    ['an action parameter beside SOAP 1.1', {}, { 'content-type': `text/xml; action="${OTHER}"` }],
    ['a second SOAPAction', {}, { soapaction: [`"${ECHO}"`, `"${OTHER}"`] }],
    [
      'a second action parameter',
      { ns: SOAP12 },
      { 'content-type': `application/soap+xml; action="${ECHO}"; action="${OTHER}"` },
    ],
  ])('%s never reaches the backend', async (_, options, headers) => {
    const before = gateway.backend.calls.length
    const { record } = await gateway.call('service', signed(options), { headers })
    const seen = gateway.backend.calls.slice(before).map(seenBy)
    expect(seen).toEqual(record.verdict === 'accepted' ? [expect.stringContaining(ECHO)] : [])
    expect(seen.join()).not.toContain(OTHER)
  })

  test("the caller's query string does not reach the backend", async () => {
    expect((await post(`${gateway.url('service')}?op=other`, signed())).status).toBe(200)
    expect(gateway.backend.calls.at(-1).url).not.toContain('other')
  })

  test.each([
    ['in the same version', undefined],
    ['in another version', 'http://schemas.xmlsoap.org/ws/2004/08/addressing'],
  ])('an unsigned second wsa:Action %s is refused', async (_, ns) => {
    const good = signed({ headers: addressing({ Action: ECHO }) })
    const extra = addressing({ Action: OTHER }, ns).replace(/ wsu:Id="[^"]*"/, '')
    const before = gateway.backend.calls.length
    const { record } = await gateway.call('service', swap(good, '</s:Header>', `${extra}</s:Header>`))
    expect(record).toMatchObject({ verdict: 'refused', reason: expect.stringMatching(/Action|version/) })
    expect(gateway.backend.calls).toHaveLength(before)
    await accepts(gateway, good)
  })

  test('a Body in the other SOAP version, beside the signed one, is refused', () =>
    refuses(
      gateway,
      swap(
        signed(),
        '</s:Envelope>',
        `<t:Body xmlns:t="${SOAP12}">${payload('x', 'other')}</t:Body></s:Envelope>`,
      ),
      'NOT_SOAP',
      /Body/,
    ))
})
