import { X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createSecureContext } from 'node:tls'
import { describe, expect, test } from 'vitest'
import {
  Authority,
  createAuthority,
  loadKeyPair,
  PkiError,
  TrustStore,
  toPkcs12,
} from '../../src/pki/index.ts'
import { testKeys } from '../support/keys.js'

const keys = testKeys()
const { ca, client } = keys
const { privateKey } = client

describe('the development CA, as OpenSSL reads its work', () => {
  test('issues a certificate for the new key, signed by the root', () => {
    const root = new X509Certificate(ca.certPem)
    const issued = new X509Certificate(client.certPem)
    expect([root.ca, issued.ca]).toEqual([true, false])
    expect(issued.subject).toBe('O=soapgate tests\nCN=client')
    expect(issued.checkIssued(root)).toBe(true)
    expect(issued.verify(root.publicKey)).toBe(true)
    expect(issued.checkPrivateKey(privateKey)).toBe(true)
    expect(client.chain).toEqual([ca.certificate])
  })

  test('names hosts and addresses', () => {
    const hosts = ['localhost', 'bücher.example', '127.0.0.1', '::1', '::ffff:10.0.0.1']
    const issued = new X509Certificate(ca.issue('CN=tls', { hosts, privateKey }).certPem)
    expect(issued.subjectAltName).toBe(
      'DNS:localhost, DNS:xn--bcher-kva.example, IP Address:127.0.0.1, IP Address:0:0:0:0:0:0:0:1, IP Address:0:0:0:0:0:FFFF:A00:1',
    )
  })

  test('writes dates on both sides of 2050, and a serial whose top bit is set', () => {
    const notBefore = new Date('1999-12-31T23:59:59Z')
    const notAfter = Date.parse('2050-01-01T00:00:00Z')
    const issued = new X509Certificate(
      ca.issue('CN=a', { notBefore, notAfter, serial: 0xffn, privateKey }).certPem,
    )
    expect([Date.parse(issued.validFrom), Date.parse(issued.validTo)]).toEqual([
      notBefore.getTime(),
      notAfter,
    ])
    expect(issued.serialNumber).toBe('FF')
  })

  test.each(['changeit', 'pässwörd 密码'])('writes PKCS#12 under the password %s', (passphrase) => {
    const pfx = toPkcs12(client, passphrase, 'client')
    expect(() => createSecureContext({ pfx, passphrase })).not.toThrow()
    expect(() => createSecureContext({ pfx, passphrase: 'wrong' })).toThrow(/mac verify failure/)
  })
})

test('an authority is rebuilt from its files and goes on issuing', () => {
  const again = new Authority(loadKeyPair({ cert: ca.certFile, key: ca.keyFile }))
  const { certificate } = again.issue('CN=later', { privateKey })
  expect(
    new TrustStore([ca.certificate]).check(certificate, { use: 'sign', now: Date.now() }),
  ).toBeUndefined()
  expect(again.keyPem).toBe(readFileSync(ca.keyFile, 'utf8'))
})

test.each([
  ['a subject that is no name', () => createAuthority('just words')],
  ['an unknown key usage', () => ca.issue('CN=a', { keyUsage: ['signing'], privateKey })],
  ['a host with a port', () => ca.issue('CN=a', { hosts: ['localhost:8080'], privateKey })],
])('%s is refused', (_, make) => {
  expect(make).toThrow(PkiError)
})

test('the shared test keys are what their names say', () => {
  const trust = new TrustStore([ca.certificate])
  const problem = (name, use) => trust.check(keys[name].certificate, { use, now: Date.now() })?.problem
  expect(problem('service', 'encrypt')).toBeUndefined()
  expect(problem('tls', 'tls')).toBeUndefined()
  expect(problem('stranger', 'sign')).toBe('untrusted')
  expect(problem('expired', 'sign')).toBe('expired')
  expect(problem('signOnly', 'encrypt')).toBe('key-usage')
  expect(problem('encryptOnly', 'sign')).toBe('key-usage')
  expect(loadKeyPair({ pkcs12: client.p12File, password: 'changeit' }).certificate.subject).toBe(
    'CN=client,O=soapgate tests',
  )
})
