import { randomBytes } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, keyEntry, payload, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { include, mtom, part } from '../support/mime.js'
import {
  addHeader,
  addToSecurity,
  ciphertext,
  contentOf,
  cut,
  DIGESTS,
  encrypt,
  sign,
  signed,
  swap,
  timestamp,
  unsigned,
} from '../support/signer.js'
import { accepts, MASKED, refuses } from './verdicts.js'

const keys = testKeys()
const port = (settings, options) => servicePort({ policies: ['DSig', 'Encrypt'], ...settings }, options)
const flip = (at) => (bytes) => Buffer.from(bytes.with(at, bytes.at(at) ^ 1))

let gateway
beforeAll(async () => {
  gateway = await port()
})
afterAll(cleanUp)

async function decrypts(options, text = 'hello') {
  const answer = await accepts(gateway, encrypt(signed({ body: payload(text) }), options))
  expect(answer.forwarded.body).toContain(payload(text))
  expect(answer.body).not.toContain('classified')
}

describe('the gateway decrypts', () => {
  test('random CBC padding of every length', async () => {
    for (let length = 1; length <= 16; length++) await decrypts({}, 'x'.repeat(length))
  })

  test.each(['key', 'list', 'inline'])('with the layout "%s"', (layout) => decrypts({ layout }))

  test.each(['issuerSerial', 'ski', 'thumbprint', 'x509Data'])(
    'with its certificate named by %s',
    (reference) => decrypts({ reference }),
  )

  test.each(Object.keys(DIGESTS))('OAEP with the digest %s, under every mask', async (digest) => {
    await decrypts({ oaep: { digest } })
    for (const mask of [undefined, ...Object.keys(DIGESTS)])
      await decrypts({ transport: 'rsa-oaep', oaep: { digest, mask } })
  })

  test.each(['sha1', 'sha256'])('OAEP with a label and %s', (digest) =>
    decrypts({ oaep: { digest, label: 'parts' } }),
  )

  test("the Body's child as an element", () => decrypts({ element: 'e:echo' }))

  test('an encrypted signature', () =>
    accepts(gateway, encrypt(encrypt(signed()), { element: 'ds:Signature' })))
})

describe('the gateway refuses', () => {
  test('a Body in the clear', () => refuses(gateway, signed(), 'POLICY_UNMET', /<s:Body> is not encrypted/))

  test('a Body that is only partly encrypted', () =>
    refuses(
      gateway,
      encrypt(signed(), { element: 'e:secret' }),
      'POLICY_UNMET',
      /<s:Body> is not encrypted/,
      MASKED,
    ))

  test('a Body that was encrypted before it was signed', () =>
    refuses(
      gateway,
      sign(encrypt(unsigned({ tokens: timestamp() }), { layout: 'inline' })),
      'SIGNATURE',
      /digest of <s:Body>/,
    ))

  test("a message for somebody else's key", () =>
    refuses(gateway, encrypt(signed(), { to: keys.other, reference: 'x509Data' }), 'KEY_UNKNOWN', /CN=other/))

  test('a CipherReference, which it does not fetch', () => {
    const message = encrypt(signed())
    const reference = `<xenc:CipherReference URI="${gateway.backend.url}/ciphertext"/>`
    const bad = swap(message, cut(cut(message, 's:Body'), 'xenc:CipherValue'), reference)
    return refuses(gateway, bad, 'SECURITY_MALFORMED', /no CipherValue/, MASKED)
  })

  test('a duplicate id that decryption reveals', () =>
    refuses(
      gateway,
      encrypt(signed(), { plaintext: payload('<x wsu:Id="body"/>') }),
      'DUPLICATE_ID',
      /"body"/,
      MASKED,
    ))
})

// Were any of these taken, the answer would show whether a stolen block decrypts to what was guessed.
describe('ciphertext that nothing signs is refused', () => {
  const beside = (place, plaintext) => {
    const good = encrypt(signed())
    const { data, header } = ciphertext(plaintext)
    return { good, bad: addToSecurity(place(good, data), header) }
  }
  const intoBody = (xml, data) => swap(xml, '</s:Body>', `${data}</s:Body>`)

  test('in a message with no signature', () =>
    refuses(
      gateway,
      encrypt(unsigned({ tokens: timestamp() })),
      'POLICY_UNMET',
      /no valid signature/,
      MASKED,
    ))

  test('in a Body that the signature leaves out', () =>
    refuses(
      gateway,
      encrypt(signed({ parts: ['Timestamp'] })),
      'POLICY_UNMET',
      /<s:Body> is not signed/,
      MASKED,
    ))

  test.each([
    ['as a header', addHeader, '<n:Note xmlns:n="urn:n"/>'],
    ['inside a header', (xml, data) => addHeader(xml, `<n:Note xmlns:n="urn:n">${data}</n:Note>`), 'text'],
    ['in the Security header', addToSecurity, '<n:Note xmlns:n="urn:n"/>'],
    ['in the Security header, with nothing in it', addToSecurity, ''],
    ['in the signed Body, with nothing in it', intoBody, ''],
    ['in the signed Body, with only a comment in it', intoBody, '<!--guess-->'],
  ])('%s', async (_, place, plaintext) => {
    const { good, bad } = beside(place, plaintext)
    await refuses(gateway, bad, 'POLICY_UNMET', /ciphertext inside/, MASKED)
    await accepts(gateway, good)
  })

  test('in place of one letter of signed text, where the policy asks for no encryption', async () => {
    const signing = await port({ policies: ['DSig'] })
    const good = signed()
    const { data, header } = ciphertext('h')
    const bad = addToSecurity(swap(good, 'hello', `${data}ello`), header)
    await refuses(signing, bad, 'POLICY_UNMET', /ciphertext inside/, MASKED)
    await accepts(signing, good)
  })
})

describe.each([
  ['Basic256Sha256', {}, {}],
  ['Basic256Sha256Rsa15', {}, { transport: 'rsa-1_5' }],
  ['Basic256GCM', { digest: 'sha1' }, { cipher: 'aes256-gcm' }],
])('under %s', (algorithmSuite, signing, sealing) => {
  test('every failure to unwrap, decrypt, unpad, parse or verify gets the same answer', async () => {
    const service = await port({ algorithmSuite, allowLegacy: true })
    const message = (options, how) => encrypt(signed({ ...signing, ...how }), { ...sealing, ...options })
    const padding = (last) => (length) => Buffer.alloc(length, last)
    const failures = [
      [message({ spoilKey: flip(-1) }), 'DECRYPTION', /does not unwrap/],
      [message({ spoilKey: (bytes) => bytes.subarray(1) }), 'DECRYPTION', /does not unwrap/],
      [message({ spoilKey: (bytes) => bytes.fill(0xff) }), 'DECRYPTION', /does not unwrap/],
      [message({ spoilKey: () => Buffer.alloc(0) }), 'DECRYPTION', /does not unwrap/],
      [message({ wrapFor: keys.other }), 'DECRYPTION', /does not unwrap/],
      [message({ spoilSecret: (bytes) => bytes.subarray(1) }), 'DECRYPTION', /does not unwrap/],
      [message({ spoilSecret: () => randomBytes(32) }), 'DECRYPTION', /padding|not XML|GCM tag/],
      [message({ spoilData: (bytes) => bytes.subarray(0, 7) }), 'DECRYPTION', /7 bytes cannot be/],
      [message({ spoilData: flip(20) }), 'DECRYPTION', /not XML|GCM tag/],
      [message({ plaintext: '<e:echo>' }), 'DECRYPTION', /not XML/],
      [message({ plaintext: Buffer.of(0x3c, 0xff, 0xfe) }), 'DECRYPTION', /not XML/],
      [message({ plaintext: '<!DOCTYPE a><a/>' }), 'DECRYPTION', /not XML/],
      [message({ plaintext: `${'<a>'.repeat(200)}${'</a>'.repeat(200)}` }), 'DECRYPTION', /cannot be used/],
      [message({ plaintext: payload('forged') }), 'SIGNATURE', /digest/],
      [message({ plaintext: '<unknown/>' }), 'SIGNATURE', /digest/],
      [message({ plaintext: '' }), 'SIGNATURE', /digest/],
      [message({}, { signer: keys.other }), 'SIGNATURE', /SignatureValue/],
      [message({ plaintext: '<unknown/>' }, { parts: ['Timestamp'] }), 'UNKNOWN_OPERATION', /unknown/],
      ...(sealing.cipher ? [] : [0, 17]).map((last) => [
        message({ padding: padding(last) }),
        'DECRYPTION',
        /padding/,
      ]),
    ]
    const answers = await Promise.all(
      failures.map(([xml, code, reason]) => refuses(service, xml, code, reason, MASKED)),
    )
    const seen = answers.map(({ status, headers: { date: _, ...headers }, body, record }) =>
      JSON.stringify([status, headers, body]).replaceAll(record.id, 'ID'),
    )
    expect([...new Set(seen)]).toHaveLength(1)
    expect(JSON.stringify(await service.records())).not.toMatch(/classified|forged/)
    await accepts(service, message())
  })
})

describe('during a key rollover', () => {
  const signerOf = ({ body }) => contentOf(body, 'wsse:BinarySecurityToken')
  const config = { keys: { next: keyEntry(keys.other) } }

  test.each(['issuerSerial', 'ski', 'thumbprint'])(
    'either key decrypts when named by %s, and signs the reply',
    async (reference) => {
      const both = await port({ key: ['next', 'service'] }, { config })
      for (const to of [keys.other, keys.service])
        expect(signerOf(await accepts(both, encrypt(signed(), { to, reference })))).toBe(
          to.certificate.base64,
        )
    },
  )

  test('the new key signs when the request names neither', async () => {
    const both = await port({ policies: ['DSig'], key: ['next', 'service'] }, { config })
    expect(signerOf(await accepts(both, signed()))).toBe(keys.other.certificate.base64)
  })

  test('the old key stops working once it is taken out', async () => {
    const after = await port({ key: ['next'] }, { config })
    await refuses(after, encrypt(signed()), 'KEY_UNKNOWN', /no certificate with the serial/)
  })
})

test("a masked fault's delay goes by a message's full size, however few its bytes on the wire", async () => {
  const spoiled = (padding) =>
    addHeader(encrypt(signed(), { spoilKey: flip(9) }), `<p xmlns="urn:p">${padding}</p>`)
  for (const { headers, body } of [
    { headers: { 'content-encoding': 'gzip' }, body: gzipSync(spoiled(' '.repeat(2_000_000))) },
    mtom(spoiled(`<a>${include('cid:a')}</a>`.repeat(100)), [part('a', Buffer.alloc(20_000))]),
  ]) {
    const from = performance.now()
    await refuses(gateway, body, 'DECRYPTION', /./, { headers })
    expect(performance.now() - from).toBeGreaterThan(490)
  }
})
