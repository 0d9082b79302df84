import { X509Certificate } from 'node:crypto'
import { rootCertificates } from 'node:tls'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Asn1, der, Tag } from '../../src/pki/asn1.ts'
import {
  certificateFromBase64,
  PkiError,
  parseCertificate,
  parsePkcs7,
  parsePkiPath,
  TrustStore,
} from '../../src/pki/index.ts'
import { testKeys } from '../support/keys.js'
import { failure, pemBytes, pkcs7, resign } from './helpers.js'

const { ca, client } = testKeys()
const { privateKey } = client
const issue = (options) => ca.issue('CN=a', { privateKey, ...options }).certificate
const hex = (text) => text.replaceAll(':', '').toLowerCase()

test("reads each of Node's root certificates as OpenSSL does", () => {
  expect(rootCertificates.length).toBeGreaterThan(50)
  for (const pem of rootCertificates) {
    const ours = parseCertificate(pemBytes(pem))
    const theirs = new X509Certificate(pem)
    expect([ours.serial, ours.notBefore, ours.notAfter, ours.isCa, ours.rsaBits]).toEqual([
      BigInt(`0x${theirs.serialNumber}`),
      Date.parse(theirs.validFrom),
      Date.parse(theirs.validTo),
      theirs.ca,
      theirs.publicKey.asymmetricKeyDetails.modulusLength,
    ])
    expect([ours.fingerprint, ours.thumbprint.toString('hex')]).toEqual([
      hex(theirs.fingerprint256),
      hex(theirs.fingerprint),
    ])
    expect(ours.pem).toBe(theirs.toString())
    expect(ours.signature.isBy(ours.publicKey)).toBe(true)
  }
})

test.each([0n, -5n, 2n ** 159n + 1n])('keeps the serial %s', (serial) => {
  expect(issue({ serial }).serial).toBe(serial)
})

test("the key identifier is the extension's, else the SHA-1 of the key's bits", () => {
  const extensions = [{ oid: '2.5.29.14', value: der.octets(Buffer.from('mine')).toDer() }]
  expect(issue({ ski: false, extensions }).ski.toString()).toBe('mine')
  expect(issue({ ski: false }).ski).toEqual(client.certificate.ski)
  expect(client.certificate.ski).toHaveLength(20)
})

test.each([
  [null, true, true],
  [['digitalSignature'], true, false],
  [['nonRepudiation'], true, false],
  [['keyEncipherment'], false, true],
  [['dataEncipherment'], false, true],
  [['keyCertSign', 'keyAgreement'], false, false],
])('key usage %j: sign %s, encrypt %s', (keyUsage, sign, encrypt) => {
  const certificate = issue({ keyUsage })
  expect([certificate.allows('sign'), certificate.allows('encrypt')]).toEqual([sign, encrypt])
})

test('reads a version 1 certificate', () => {
  const old = parseCertificate(
    resign(client.certificate.der, ca.privateKey, { edit: (fields) => fields.slice(1, -1) }),
  )
  expect([old.subject, old.isCa, old.allows('sign')]).toEqual([client.certificate.subject, false, true])
})

test('reads an identifier made from a UUID', () => {
  const oid = Asn1.of(Tag.oid, Buffer.from('6983f09da7ebcfdee0c7a1a7b2c0948cc8f9d776', 'hex'))
  expect(oid.oid()).toBe(`2.25.${0xf81d4fae7dec11d0a76500a0c91e6bf6n}`)
})

describe('from a token', () => {
  test('whitespace is allowed, and a repeat gives the same object', () => {
    const text = `\n  ${client.certificate.base64.replace(/.{76}/g, '$&\r\n\t')} `
    expect(certificateFromBase64(text).der).toEqual(client.certificate.der)
    expect(certificateFromBase64(text)).toBe(certificateFromBase64(text))
  })

  const bytes = client.certificate.der
  const padded = Buffer.concat([Buffer.of(0x30, 0x83, 0), bytes.subarray(2)])
  test.each([
    ['nothing', '', /not base64/],
    ['stray characters', `*${client.certificate.base64}`, /not base64/],
    ['half of one', bytes.subarray(0, 400).toString('base64'), /cannot be read/],
    ['bytes after it', Buffer.concat([bytes, Buffer.of(0)]).toString('base64'), /cannot be read/],
    ['a length that is not DER', padded.toString('base64'), /not a DER structure/],
    ['endless nesting', Buffer.from('3080'.repeat(10_000), 'hex').toString('base64'), /depth/],
    ['too many bytes', 'A'.repeat(60_000), /over 32768 bytes/],
    ['too much text', ' '.repeat(200_000), /over \d+ characters/],
  ])('%s is refused', (_, text, problem) => {
    expect(failure(() => certificateFromBase64(text)).problem).toMatch(problem)
  })

  test('an extension that appears twice is refused', () => {
    const extensions = [{ oid: '2.5.29.19', value: der.sequence(der.true()).toDer() }]
    expect(failure(() => issue({ extensions })).problem).toMatch(/2.5.29.19 appears twice/)
  })

  test('no change to any byte leaves it both readable and trusted', () => {
    const trust = new TrustStore([ca.certificate])
    const verdict = (changed) => {
      try {
        return trust.check(parseCertificate(changed), { use: 'sign', now: Date.now() })?.problem
      } catch (error) {
        return error instanceof PkiError ? 'unreadable' : error
      }
    }
    expect(verdict(bytes)).toBeUndefined()
    const masks = fc.sample(fc.integer({ min: 1, max: 255 }), { seed: 1, numRuns: bytes.length })
    const verdicts = masks.map((mask, at) =>
      verdict(bytes.map((byte, index) => (index === at ? byte ^ mask : byte))),
    )
    expect(new Set(verdicts)).toEqual(new Set(['unreadable', 'untrusted']))
  })
})

describe('chains in a token', () => {
  const issuing = ca.issue('CN=issuing', { ca: true, privateKey })
  const [end, middle, root] = [issuing.issue('CN=end', { privateKey }), issuing, ca].map(
    (one) => one.certificate,
  )
  const pkiPath = (certificates) => der.sequence(...certificates.map((one) => Asn1.parse(one.der))).toDer()
  const subjects = (certificates) => certificates.map((one) => one.subject)

  test('a PKIPath is turned round', () => {
    expect(subjects(parsePkiPath(pkiPath([root, middle, end])))).toEqual(subjects([end, middle, root]))
  })

  test('PKCS#7 is put in order', () => {
    for (const order of [
      [root, end, middle],
      [middle, root, end, end],
    ]) {
      expect(subjects(parsePkcs7(pkcs7(order)))).toEqual(subjects([end, middle, root]))
    }
    expect(subjects(parsePkcs7(pkcs7([root])))).toEqual([root.subject])
  })

  test.each([
    ['an empty path', () => parsePkiPath(pkiPath([])), /no certificate/],
    ['a long path', () => parsePkiPath(pkiPath(Array(17).fill(end))), /more than 16/],
    ['a bare certificate as a path', () => parsePkiPath(end.der), /cannot be read/],
    ['a bare certificate as PKCS#7', () => parsePkcs7(end.der), /cannot be read/],
    ['two end entities', () => parsePkcs7(pkcs7([end, client.certificate])), /one end entity/],
  ])('%s is refused', (_, action, problem) => {
    expect(failure(action).problem).toMatch(problem)
  })
})
