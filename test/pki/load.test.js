import { createCipheriv, createHmac, generateKeyPairSync, randomBytes } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createSecureContext } from 'node:tls'
import forge from 'node-forge'
import { describe, expect, test } from 'vitest'
import { Asn1, der, implicit } from '../../src/pki/asn1.ts'
import { loadCertificates, loadCrls, loadKeyPair, toPkcs12 } from '../../src/pki/index.ts'
import { toPem } from '../../src/pki/pem.ts'
import { testKeys } from '../support/keys.js'
import { failure, pemBytes, pkcs7 } from './helpers.js'

const { dir, ca, client } = testKeys()
const ecKey = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey
const issuing = ca.issue('CN=issuing', { ca: true, privateKey: ecKey })
const end = issuing.issue('CN=end', { privateKey: client.privateKey })
const PASSWORD = 'pässwörd 密码'
const JKS = Buffer.from('feedfeed0000000200000000', 'hex')

let count = 0
function file(content) {
  const path = join(dir, `file-${++count}`)
  writeFileSync(path, content)
  return path
}

const prints = (certificates) => certificates.map((one) => one.fingerprint)
const explained = (action) => {
  const { problem, fix } = failure(action)
  return `${problem} | ${fix}`
}

function expectPair(loaded, wanted, chain = wanted.chain) {
  expect(prints([loaded.certificate, ...loaded.chain])).toEqual(prints([wanted.certificate, ...chain]))
  expect(loaded.privateKey.export({ type: 'pkcs8', format: 'pem' })).toBe(wanted.keyPem)
}

describe('certificates', () => {
  const pem = client.certPem
  const p7 = pkcs7([client.certificate])
  test.each([
    ['PEM', pem],
    ['CRLF', pem.replaceAll('\n', '\r\n')],
    ['a byte-order mark', `\ufeff${pem}`],
    ['UTF-16LE', Buffer.from(`\ufeff${pem}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${pem}`, 'utf16le').swap16()],
    ['text around it', `0 s:CN = Köln\n-----\nBag Attributes\n${pem}---\nthe end`],
    ['indentation', pem.replace(/^/gm, '    ')],
    ['one line', pem.replaceAll('\n', ' ')],
    ['its key beside it', client.keyPem + pem],
    ['a repeat', pem + pem],
    ['bare base64', `\ufeff${client.certificate.base64}\r\n`],
    ['DER', client.certificate.der],
    ['PKCS#7 in DER', p7],
    ['PKCS#7 in PEM', toPem('PKCS7', p7)],
    ['PKCS#7 labelled as a certificate', toPem('CERTIFICATE', p7)],
  ])('load from a file with %s', (_, content) => {
    expect(prints(loadCertificates(file(content)))).toEqual([client.certificate.fingerprint])
  })

  test('several keep their order', () => {
    expect(prints(loadCertificates(file(ca.certPem + pem)))).toEqual(
      prints([ca.certificate, client.certificate]),
    )
  })

  test.each([
    ['a private key', client.keyPem, /holds a private key, not a certificate \| .*secret/],
    ['a DER private key', pemBytes(client.keyPem), /holds a private key/],
    ['a public key', client.certificate.publicKey.export({ type: 'spki', format: 'der' }), /bare public key/],
    ['a request', toPem('NEW CERTIFICATE REQUEST', Buffer.from('x')), /certificate request/],
    ['a revocation list', pemBytes(ca.revoke([])), /holds a revocation list/],
    ['JKS', JKS, /Java key store \(JKS\).*keytool -list -rfc/],
    ['PKCS#12', toPkcs12(client, 'x', 'a'), /PKCS#12.*openssl pkcs12/],
    ['nothing', '', /is empty/],
    ['a web page', '<html>Not found</html>', /does not hold a certificate/],
    ['an empty PKCS#7', pkcs7([]), /does not hold a certificate/],
    ['a second block that is cut short', ca.certPem + pem.slice(0, 300), /no END line/],
    [
      'a block with a line missing',
      pem.replace(/\n.{64}(?=\n.*\n-)/, ''),
      /a certificate in .* cannot be read/,
    ],
    ['a block with stray characters', pem.replace('\n', '\n> '), /not base64/],
  ])('a file with %s is explained', (_, content, message) => {
    const path = file(content)
    expect(explained(() => loadCertificates(path))).toMatch(message)
    expect(failure(() => loadCertificates(path)).problem).toContain(path)
  })

  test('a path that cannot be read is explained', () => {
    expect(explained(() => loadCertificates(join(dir, 'absent')))).toMatch(/absent: it does not exist/)
    expect(explained(() => loadCertificates(dir))).toMatch(/it is a folder/)
  })
})

describe('a certificate and a key', () => {
  const forms = [
    [client, 'pkcs1'],
    [client, 'pkcs8'],
    [issuing, 'sec1'],
    [issuing, 'pkcs8'],
  ].flatMap(([pair, type]) =>
    ['pem', 'der'].map((format) => ({ pair, type, format, kind: pair.privateKey.asymmetricKeyType })),
  )

  test.each(forms)('$kind as $type in $format', ({ pair, type, format }) => {
    const key = file(pair.privateKey.export({ type, format }))
    expectPair(loadKeyPair({ cert: file(pair.certPem), key }), pair, [])
  })

  test.each(forms.filter(({ type, format }) => type === 'pkcs8' || format === 'pem'))(
    '$kind as encrypted $type in $format',
    ({ pair, type, format }) => {
      const content = pair.privateKey.export({ type, format, cipher: 'aes-128-cbc', passphrase: PASSWORD })
      const files = {
        cert: file(pair.certPem),
        key: file(format === 'pem' ? content.replaceAll('\n', '\r\n') : content),
      }
      expectPair(loadKeyPair({ ...files, password: PASSWORD }), pair, [])
      expect(explained(() => loadKeyPair({ ...files, password: 'wrong' }))).toMatch(/password does not open/)
      expect(explained(() => loadKeyPair(files))).toMatch(/protected by a password, and none is given/)
    },
  )

  test('one file may hold the key and a chain in any order', () => {
    const all = file(ca.certPem + end.keyPem + issuing.certPem + end.certPem)
    expectPair(loadKeyPair({ cert: all, key: all }), end)
  })

  test('of two certificates for the key, the one that lasts is taken', () => {
    const lapsed = issuing.issue('CN=end', { privateKey: end.privateKey, notAfter: Date.now() - 1000 })
    expectPair(loadKeyPair({ cert: file(lapsed.certPem + end.certPem), key: client.keyFile }), end, [])
  })

  const pbes1 = der.sequence(
    der.oid('1.2.840.113549.1.5.3'),
    der.sequence(der.octets(randomBytes(8)), der.integer(1n)),
  )
  test.each([
    ['another RSA key', ca.keyPem, /does not match the certificate in .*CN=client/],
    ['an EC key', issuing.keyPem, /does not match/],
    ['the certificate again', client.certPem, /holds a certificate, not a private key/],
    ['two keys', client.keyPem + ca.keyPem, /more than one private key/],
    ['PKCS#12', toPkcs12(client, 'x', 'a'), /name it as `pkcs12`/],
    ['JKS', JKS, /keytool -importkeystore/],
    ['an OpenSSH key', toPem('OPENSSH PRIVATE KEY', Buffer.from('x')), /ssh-keygen/],
    ['a damaged key', toPem('PRIVATE KEY', pemBytes(client.keyPem).subarray(0, 500)), /cannot be read/],
    ['single DES', der.sequence(pbes1, der.octets(randomBytes(64))).toDer(), /DES, RC2 or RC4.*openssl pkey/],
  ])('%s as the key is explained', (_, content, message) => {
    expect(
      explained(() => loadKeyPair({ cert: client.certFile, key: file(content), password: 'x' })),
    ).toMatch(message)
  })
})

describe('PKCS#12', () => {
  const typed = (oid, value) => der.sequence(der.oid(oid), der.wrapped(0, value))
  const data = (content) => typed('1.2.840.113549.1.7.1', der.octets(content.toDer()))
  const keyBag = ({ keyPem }) => typed('1.2.840.113549.1.12.10.1.1', Asn1.parse(pemBytes(keyPem)))
  const certificateBag = (one) =>
    typed('1.2.840.113549.1.12.10.1.3', typed('1.2.840.113549.1.9.22.1', der.octets(one.der)))
  const unprotected = (...bags) =>
    der.sequence(der.integer(3n), data(der.sequence(data(der.sequence(...bags))))).toDer()

  /** What OpenSSL 1, Java 8 and Windows write: a 3DES key, certificates under RC2 or 3DES, and a SHA-1 MAC. */
  function oldStore(pair, password, certificateCipher) {
    const salt = randomBytes(8)
    const derive = (id, size) =>
      forge.pkcs12
        .generateKey(password, forge.util.createBuffer(salt.toString('latin1')), id, 10, size)
        .getBytes()
    const bytes = (text) => Buffer.from(text, 'latin1')
    const algorithm = (arc) =>
      der.sequence(der.oid(`1.2.840.113549.1.12.1.${arc}`), der.sequence(der.octets(salt), der.integer(10n)))
    const tripleDes = (plain) => {
      const cipher = createCipheriv('des-ede3-cbc', bytes(derive(1, 24)), bytes(derive(2, 8)))
      return [algorithm(3), Buffer.concat([cipher.update(plain), cipher.final()])]
    }
    const rc2 = (plain) => {
      const cipher = forge.rc2.createEncryptionCipher(derive(1, 5), 40)
      cipher.start(derive(2, 8))
      cipher.update(forge.util.createBuffer(plain.toString('latin1')))
      cipher.finish()
      return [algorithm(6), bytes(cipher.output.getBytes())]
    }
    const [keyAlgorithm, key] = tripleDes(pemBytes(pair.keyPem))
    const bags = der.sequence(...[...pair.chain, pair.certificate].map(certificateBag))
    const [bagsAlgorithm, sealed] = { rc2, tripleDes }[certificateCipher](bags.toDer())
    const encrypted = der.sequence(
      der.oid('1.2.840.113549.1.7.1'),
      bagsAlgorithm,
      Asn1.of(implicit(0), sealed),
    )
    const safes = der.sequence(
      typed('1.2.840.113549.1.7.6', der.sequence(der.integer(0n), encrypted)),
      data(der.sequence(typed('1.2.840.113549.1.12.10.1.2', der.sequence(keyAlgorithm, der.octets(key))))),
    )
    const mac = der.octets(
      createHmac('sha1', bytes(derive(3, 20)))
        .update(safes.toDer())
        .digest(),
    )
    const macData = der.sequence(
      der.sequence(der.sequence(der.oid('1.3.14.3.2.26'), der.null()), mac),
      der.octets(salt),
      der.integer(10n),
    )
    return der.sequence(der.integer(3n), data(safes), macData).toDer()
  }

  test.each(['changeit', PASSWORD, ''])('old and new files open with the password %j', (password) => {
    const old = oldStore(end, password, 'tripleDes')
    expect(() => createSecureContext({ pfx: old, passphrase: password })).not.toThrow()
    for (const store of [old, oldStore(end, password, 'rc2'), toPkcs12(end, password, 'end')]) {
      expectPair(loadKeyPair({ pkcs12: file(store), password }), end)
      expect(explained(() => loadKeyPair({ pkcs12: file(store), password: 'wrong' }))).toMatch(
        /password does not open/,
      )
    }
  })

  test('a file with no password opens without one', () => {
    expectPair(loadKeyPair({ pkcs12: file(oldStore(end, null, 'rc2')) }), end)
    expectPair(
      loadKeyPair({ pkcs12: file(unprotected(keyBag(end), certificateBag(end.certificate))) }),
      end,
      [],
    )
  })

  test('an EC key loads, also from base64', () => {
    const store = toPkcs12(issuing, 'x', 'ec')
    expectPair(loadKeyPair({ pkcs12: file(store), password: 'x' }), issuing)
    expectPair(loadKeyPair({ pkcs12: file(store.toString('base64')), password: 'x' }), issuing)
  })

  test.each([
    ['a password that is not given', toPkcs12(end, 'x', 'a'), /none is given/],
    ['JKS', JKS, /keytool -importkeystore/],
    ['PEM', client.certPem, /use `cert` and `key`/],
    ['half a store', toPkcs12(end, 'x', 'a').subarray(0, 900), /does not hold a PKCS#12 key store/],
    ['no key', unprotected(certificateBag(ca.certificate)), /no private key/],
    ['two keys', unprotected(keyBag(ca), keyBag(end)), /2 private keys.*-srcalias/],
    [
      'a key without its certificate',
      unprotected(keyBag(end), certificateBag(ca.certificate)),
      /no certificate .* matches/,
    ],
  ])('a file with %s is explained', (_, content, message) => {
    expect(explained(() => loadKeyPair({ pkcs12: file(content) }))).toMatch(message)
  })
})

describe('revocation lists', () => {
  const pem = ca.revoke([client.certificate], { nextUpdate: Date.parse('2099-01-01T00:00:00Z') })

  test('load from PEM and DER', () => {
    for (const content of [pem, pemBytes(pem)]) {
      const [crl] = loadCrls(file(content))
      expect([crl.issuer, crl.nextUpdate]).toEqual([
        ca.certificate.subject,
        Date.parse('2099-01-01T00:00:00Z'),
      ])
      expect(crl.revokedAt(client.certificate)).toBe(crl.thisUpdate)
      expect(crl.revokedAt(issuing.certificate)).toBeUndefined()
    }
    expect(loadCrls(file(pem + issuing.revoke([])))).toHaveLength(2)
  })

  test('anything else is explained', () => {
    expect(explained(() => loadCrls(ca.certFile))).toMatch(/holds a certificate, not a revocation list/)
    expect(explained(() => loadCrls(file(toPem('X509 CRL', ca.certificate.der))))).toMatch(/cannot be read/)
  })
})
