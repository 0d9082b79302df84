import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createAuthority } from '../../src/pki/index.ts'
import { cleanUp, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { contentOf, encrypt, signed, swap } from '../support/signer.js'
import { accepts, CLIENT, refuses } from './verdicts.js'

const DAY = 86_400_000
const keys = testKeys()
// Most of these certificates share one key, since making keys is slow.
const { privateKey } = keys.other
const issue = (name, options) => keys.issue(name, { privateKey, ...options })
const dsig = (port, options) => servicePort({ policies: ['DSig'], ...port }, options)

let gateway
beforeAll(async () => {
  gateway = await dsig()
})
afterAll(cleanUp)

describe("the signer's certificate", () => {
  test.each([
    ['has expired', () => keys.expired, /expired on/],
    ['is not valid yet', () => issue('early', { notBefore: Date.now() + DAY }), /not valid until/],
    ['is from an unknown CA', () => keys.stranger, /CN=stranger/],
    ['is self-signed', () => createAuthority(CLIENT, { ca: false, privateKey }), /CN=client/],
    [
      "is from a CA that took the trusted one's name",
      () => createAuthority('CN=ca,O=soapgate tests', { privateKey }).issue(CLIENT, { privateKey }),
      /CN=client/,
    ],
    ['is only for encryption', () => issue('sealer', { keyUsage: ['keyEncipherment'] }), /not for signing/],
  ])('is refused if it %s', async (_, key, reason) => {
    const { fault, record } = await refuses(gateway, signed({ key: key() }), 'CERTIFICATE', reason)
    expect(record.subject).toBeNull()
    expect(fault.reason).not.toContain('CN=')
  })

  test.each([
    ['signing alone', ['digitalSignature']],
    ['non-repudiation alone', ['nonRepudiation']],
    ['anything, having no key usage', null],
  ])('is accepted if it is for %s', (_, keyUsage) =>
    accepts(gateway, signed({ key: issue('signer', { keyUsage }) })),
  )

  test('is refused if its key is too short', () =>
    refuses(gateway, signed({ key: keys.issue('short', { bits: 768 }) }), 'ALGORITHM', /1024/))

  test('is refused if it is not a certificate', () => {
    const good = signed()
    const bad = swap(good, contentOf(good, 'wsse:BinarySecurityToken'), 'AAAA')
    return refuses(gateway, bad, 'TOKEN_INVALID', /cannot be read/)
  })

  test('is refused once it expires, though it was accepted before', async () => {
    let now = Date.now()
    const key = issue('brief', { notAfter: now + DAY })
    const port = await dsig({}, { now: () => now })
    await accepts(port, signed({ key }))
    now += 2 * DAY
    await refuses(port, signed({ key, time: { created: now, expires: null } }), 'CERTIFICATE', /expired on/)
  })

  test('is refused if a list in crls revokes it', async () => {
    const files = { 'ca.crl': keys.ca.revoke([keys.other.certificate]) }
    const port = await dsig({ crls: ['ca.crl'] }, { files })
    await refuses(port, signed({ key: keys.other }), 'CERTIFICATE', /revoked/)
    await accepts(port, signed())
  })

  test('may be trusted by itself, which says nothing for its CA', async () => {
    const port = await dsig({ trust: [keys.client.certFile] })
    await accepts(port, signed())
    await refuses(port, signed({ key: keys.other }), 'CERTIFICATE', /CN=other/)
  })

  test('must allow encryption where the reply is encrypted to it', async () => {
    const port = await dsig({ policies: ['DSig', 'Encrypt'] })
    const key = issue('signer', { keyUsage: ['digitalSignature'] })
    await refuses(port, encrypt(signed({ key })), 'CERTIFICATE', /reply must be encrypted/)
    await accepts(port, encrypt(signed()))
  })
})

describe('a chain through an intermediate', () => {
  const middle = issue('middle', { ca: true })
  const below = (issuer) => issuer.issue('CN=leaf', { privateKey: keys.client.privateKey })
  const key = below(middle)

  test.each(['path', 'x509Data'])('is followed when the message has it, as %s', async (reference) => {
    const { record } = await accepts(gateway, signed({ key, reference, chain: [middle] }))
    expect(record.subject).toBe('CN=leaf')
    await accepts(gateway, signed({ key, reference, chain: [middle, keys.ca] }))
  })

  test('is followed when trust has it, and not when nothing does', async () => {
    await refuses(gateway, signed({ key }), 'CERTIFICATE', /CN=middle/)
    await accepts(await dsig({ trust: [keys.ca.certFile, middle.certFile] }), signed({ key }))
  })

  test.each([
    ['is no CA', () => keys.other, /CN=other/],
    ['has expired', () => issue('old', { ca: true, notAfter: Date.now() - DAY }), /CN=old.*expired/],
    ['is an unknown root', () => keys.strangerCa, /CN=strangerCa/],
  ])('is refused if the intermediate %s', (_, make, reason) => {
    const issuer = make()
    return refuses(
      gateway,
      signed({ key: below(issuer), reference: 'path', chain: [issuer] }),
      'CERTIFICATE',
      reason,
    )
  })

  test('is refused if the intermediate is revoked', async () => {
    const files = { 'ca.crl': keys.ca.revoke([middle.certificate]) }
    const port = await dsig({ crls: ['ca.crl'] }, { files })
    await refuses(port, signed({ key, reference: 'path', chain: [middle] }), 'CERTIFICATE', /revoked/)
  })
})

describe('references to a certificate', () => {
  const authority = createAuthority('emailAddress=pki@example.com,CN=Root,O=Parts\\, Inc.,ST=Texas,C=US', {
    privateKey,
  })
  const key = authority.issue('CN=buyer', { serial: 2n ** 158n + 1n })
  let knowing
  beforeAll(async () => {
    const trust = [keys.client.certFile, keys.expired.certFile, 'buyer.crt']
    knowing = await dsig({ trust }, { files: { 'buyer.crt': key.certPem } })
  })

  test.each(['direct', 'path', 'x509Data', 'ski', 'thumbprint', 'issuerSerial'])(
    'by %s',
    async (reference) => {
      const { record } = await accepts(knowing, signed({ reference }))
      expect(record.subject).toBe(CLIENT)
      await refuses(knowing, signed({ reference, key: keys.expired }), 'CERTIFICATE', /expired on/)
    },
  )

  test.each(['ski', 'thumbprint', 'issuerSerial'])('by %s, to one that the port does not hold', (reference) =>
    refuses(knowing, signed({ reference, key: keys.other }), 'KEY_UNKNOWN', /no certificate with the/),
  )

  test.each([
    [
      'Java',
      `1.2.840.113549.1.9.1=#160f${Buffer.from('pki@example.com').toString('hex')},CN=Root,O=Parts\\, Inc.,ST=Texas,C=US`,
    ],
    ["Java's RFC 1779", 'EMAILADDRESS=pki@example.com, CN=Root, O="Parts, Inc.", ST=Texas, C=US'],
    ['.NET', 'E=pki@example.com, CN=Root, O="Parts, Inc.", S=Texas, C=US'],
  ])('by issuer and a long serial, in the spelling of %s', async (_, issuer) => {
    const message = (name) => signed({ key, reference: 'issuerSerial', issuer: name })
    expect((await accepts(knowing, message(issuer))).record.subject).toBe('CN=buyer')
    await refuses(
      knowing,
      message(swap(issuer, 'Texas', 'Ohio')),
      'KEY_UNKNOWN',
      /no certificate with the serial/,
    )
  })

  test('by a serial that differs only in its last digit', () => {
    const message = signed({ key, reference: 'issuerSerial', issuer: key.certificate.issuer })
    return refuses(knowing, swap(message, `${2n ** 158n + 1n}`, `${2n ** 158n}`), 'KEY_UNKNOWN', /serial/)
  })

  test('by nothing at all', () =>
    refuses(gateway, swap(signed(), /<ds:KeyInfo>.*<\/ds:KeyInfo>/, ''), 'KEY_UNKNOWN', /no KeyInfo/))

  test('by a URL, which is not fetched', () =>
    refuses(
      gateway,
      swap(signed(), 'URI="#certificate"', `URI="${gateway.backend.url}/client.crt"`),
      'KEY_UNKNOWN',
      /not in the message/,
    ))
})
