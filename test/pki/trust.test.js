import { constants, generateKeyPairSync } from 'node:crypto'
import { describe, expect, test, vi } from 'vitest'
import { Asn1, der, implicit, Tag } from '../../src/pki/asn1.ts'
import { Crl, createAuthority, DistinguishedName, parseCertificate, TrustStore } from '../../src/pki/index.ts'
import { IssuerSignature } from '../../src/pki/signed.ts'
import { testKeys } from '../support/keys.js'
import { failure, pemBytes, resign } from './helpers.js'

const DAY = 86_400_000
const now = Math.floor(Date.now() / 1000) * 1000
const { ca, client } = testKeys()

// EC keys cost nothing to generate, so each certificate can have its own.
const newKey = () => generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey
const root = (subject, options) => createAuthority(subject, { privateKey: newKey(), ...options })
const issue = (issuer, subject, options) => issuer.issue(subject, { privateKey: newKey(), ...options })
const store = (trusted, crls = []) =>
  new TrustStore(
    trusted.map((one) => one.certificate),
    crls,
  )
const check = (trust, { certificate, chain }, options) =>
  trust.check(certificate, { use: 'sign', now, intermediates: chain, ...options })
const refusal = (problem, reason) => ({ problem, reason: expect.stringMatching(reason) })
const critical = (oid, value) => ({ oid, critical: true, value: value.toDer() })

const issuing = issue(ca, 'CN=issuing', { ca: true })
const end = issue(issuing, 'CN=end')

describe('paths', () => {
  test('run through RSA and EC issuers, supplied in any order or trusted themselves', () => {
    expect(check(store([ca]), end)).toBeUndefined()
    expect(
      check(store([ca]), end, { intermediates: [client.certificate, ca.certificate, issuing.certificate] }),
    ).toBeUndefined()
    expect(check(store([issuing]), end, { intermediates: [] })).toBeUndefined()
  })

  test('a missing intermediate is named, also after a call that supplied it', () => {
    const trust = store([ca])
    expect(check(trust, end)).toBeUndefined()
    expect(check(trust, end, { intermediates: [] })).toEqual(
      refusal('untrusted', /CN=end was issued by CN=issuing, which is not trusted/),
    )
  })

  test('a root that the caller supplies is not trusted', () => {
    const own = root('CN=own')
    expect(check(store([ca]), issue(own, 'CN=a'))).toEqual(refusal('untrusted', /leads to CN=own/))
    expect(check(store([ca]), own)).toEqual(refusal('untrusted', /self-signed/))
    expect(check(store([]), end)).toEqual(refusal('untrusted', /not trusted/))
  })

  test("bearing a trusted CA's name is not enough", () => {
    const namesake = root(ca.certificate.subject)
    expect(check(store([ca]), issue(namesake, 'CN=a'))).toEqual(refusal('untrusted', /not signed by the key/))
    expect(check(store([ca, namesake]), issue(namesake, 'CN=a'))).toBeUndefined()
  })

  test('a single certificate is trusted as itself, and vouches for nobody', () => {
    const single = issue(ca, 'CN=single', { keyUsage: null })
    const twin = ca.issue('CN=single', { privateKey: single.privateKey })
    expect(check(store([single]), single)).toBeUndefined()
    expect(check(store([single]), twin)?.problem).toBe('untrusted')
    for (const trusted of [single, ca]) {
      expect(check(store([trusted]), issue(single, 'CN=a'))).toEqual(
        refusal('untrusted', /CN=single, which is not a CA/),
      )
    }
  })

  test('an issuer needs keyCertSign', () => {
    const limited = issue(ca, 'CN=limited', { ca: true, keyUsage: ['digitalSignature'] })
    expect(check(store([ca]), issue(limited, 'CN=a'))).toEqual(refusal('untrusted', /keyCertSign/))
  })

  test('path length counts the CAs below, except a change of key', () => {
    const last = issue(ca, 'CN=last', { ca: true, pathLength: 0 })
    const below = (subject) => issue(issue(last, subject, { ca: true }), 'CN=a')
    expect(check(store([ca]), issue(last, 'CN=a'))).toBeUndefined()
    expect(check(store([ca]), below('CN=last'))).toBeUndefined()
    expect(check(store([ca]), below('CN=more'))).toEqual(refusal('untrusted', /path length of 0/))
    expect(check(store([last]), below('CN=more'))).toEqual(refusal('untrusted', /path length of 0/))
  })

  test('an unknown extension matters only if it is critical', () => {
    const odd = critical('1.2.3.4', der.null())
    const oddCa = issue(ca, 'CN=odd', { ca: true, extensions: [odd] })
    expect(
      check(store([ca]), issue(ca, 'CN=a', { extensions: [{ ...odd, critical: false }] })),
    ).toBeUndefined()
    expect(check(store([ca]), issue(ca, 'CN=a', { extensions: [odd] }))).toEqual(
      refusal('untrusted', /CN=a .* 1.2.3.4/),
    )
    expect(check(store([ca]), issue(oddCa, 'CN=a'))).toEqual(refusal('untrusted', /CN=odd .* 1.2.3.4/))
  })

  test('an issuer with a short key is refused', () => {
    const weak = createAuthority('CN=weak', { bits: 768 })
    expect(check(store([weak]), issue(weak, 'CN=a'))).toEqual(refusal('untrusted', /768 bits/))
  })

  test('a tangle of certificates with one name takes bounded work', () => {
    const tangle = Array.from({ length: 16 }, () => root(ca.certificate.subject))
    const isBy = vi.spyOn(IssuerSignature.prototype, 'isBy')
    const intermediates = tangle.map((one) => one.certificate)
    expect(check(store([ca]), issue(tangle[0], 'CN=a'), { intermediates })?.problem).toBe('untrusted')
    expect(isBy.mock.calls.length).toBeLessThan(100)
    expect(isBy.mock.calls.every(([key]) => key === ca.certificate.publicKey)).toBe(true)
    isBy.mockRestore()
  })

  test('a repeat verifies no signature', () => {
    const trust = store([ca])
    const isBy = vi.spyOn(IssuerSignature.prototype, 'isBy')
    for (let count = 0; count < 5; count++) check(trust, end)
    expect(isBy).toHaveBeenCalledTimes(2)
    isBy.mockRestore()
  })
})

describe('signature algorithms', () => {
  const signedWith = (hash, oid, parameters = der.null(), key = ca.privateKey) => ({
    certificate: parseCertificate(
      resign(client.certificate.der, key, { hash, algorithm: der.sequence(der.oid(oid), parameters) }),
    ),
  })

  test('SHA-1, SHA-512 and PSS are accepted', () => {
    const pss = der.sequence(
      der.wrapped(0, der.sequence(der.oid('2.16.840.1.101.3.4.2.1'))),
      der.wrapped(2, der.integer(32n)),
    )
    const pssKey = { key: ca.privateKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 }
    expect(check(store([ca]), signedWith('sha1', '1.2.840.113549.1.1.5'))).toBeUndefined()
    expect(check(store([ca]), signedWith('sha512', '1.2.840.113549.1.1.13'))).toBeUndefined()
    expect(check(store([ca]), signedWith('sha256', '1.2.840.113549.1.1.10', pss, pssKey))).toBeUndefined()
  })

  test.each([
    ['md5', '1.2.840.113549.1.1.4', /MD5/],
    ['md5', '1.2.840.113549.1.1.2', /MD2/],
    ['sha256', '1.2.3', /the algorithm 1.2.3/],
    ['sha256', '1.2.840.10045.4.3.2', /not signed by the key/],
  ])('%s named as %s is refused', (hash, oid, reason) => {
    expect(check(store([ca]), signedWith(hash, oid))).toEqual(refusal('untrusted', reason))
  })
})

describe('dates', () => {
  test('are judged at every call, both ends included', () => {
    const [notBefore, notAfter] = [Date.parse('2020-01-01T00:00:00Z'), Date.parse('2020-02-01T00:00:00Z')]
    const old = root('CN=old', { notBefore: 0 })
    const dated = issue(old, 'CN=dated', { notBefore, notAfter })
    for (const trust of [store([old]), store([dated])]) {
      const at = (now) => check(trust, dated, { now })
      expect([at(notBefore), at(notAfter)]).toEqual([undefined, undefined])
      expect(at(notBefore - 1)).toEqual(
        refusal('not-yet-valid', /CN=dated is not valid until 2020-01-01T00:00:00Z/),
      )
      expect(at(notAfter + 1)).toEqual(refusal('expired', /CN=dated expired on 2020-02-01T00:00:00Z/))
      expect(at(Number.NaN)).toBeDefined()
    }
  })

  test('an expired issuer spoils the path, unless its renewal is there too', () => {
    const lapsed = ca.issue('CN=issuing', { ca: true, privateKey: issuing.privateKey, notAfter: now - DAY })
    const expired = refusal('expired', /CN=issuing, in the chain of CN=end, expired/)
    expect(check(store([ca]), end, { intermediates: [lapsed.certificate] })).toEqual(expired)
    expect(check(store([lapsed]), end)).toEqual(expired)
    expect(check(store([lapsed, issuing]), end)).toBeUndefined()
    expect(check(store([lapsed, ca]), end)).toBeUndefined()
  })
})

describe('usage', () => {
  test('is judged at every call', () => {
    const trust = store([ca])
    const signer = issue(ca, 'CN=signer', { keyUsage: ['nonRepudiation'] })
    expect(check(trust, signer)).toBeUndefined()
    expect(check(trust, signer, { use: 'encrypt' })).toEqual(
      refusal('key-usage', /CN=signer is not for encryption/),
    )
    expect(check(trust, signer, { use: 'tls' })).toEqual(refusal('key-usage', /lacks digitalSignature/))
  })

  test('extended key usage binds TLS alone', () => {
    const mail = issue(ca, 'CN=mail', {
      extensions: [critical('2.5.29.37', der.sequence(der.oid('1.3.6.1.5.5.7.3.4')))],
    })
    expect(check(store([ca]), mail)).toBeUndefined()
    expect(check(store([ca]), mail, { use: 'tls' })).toEqual(refusal('key-usage', /extended key usage/))
  })
})

describe('name constraints', () => {
  const text = (form) => (value) => Asn1.of(implicit(form), Buffer.from(value))
  const [email, dns, uri] = [text(1), text(2), text(6)]
  const ip = (...bytes) => Asn1.of(implicit(7), Buffer.from(bytes))
  const directory = (name) => der.wrapped(4, DistinguishedName.parse(name).toAsn1())
  const otherName = der.wrapped(0, der.oid('1.2.3'), der.wrapped(0, der.null()))
  const tenNet = ip(10, 0, 0, 0, 255, 0, 0, 0)

  function allowed(field, base, name) {
    const constraints = critical('2.5.29.30', der.sequence(der.wrapped(field, der.sequence(base))))
    const bound = issue(ca, 'CN=bound', { ca: true, extensions: [constraints] })
    const holder =
      typeof name === 'string'
        ? issue(bound, name)
        : issue(bound, 'CN=a', { extensions: [critical('2.5.29.17', der.sequence(name))] })
    const found = check(store([ca]), holder)
    if (found) expect(found).toEqual(refusal('untrusted', /name constraints of CN=bound/))
    return !found
  }

  test.each([
    ['subject', directory('O=Acme,C=US'), 'CN=a,O=ACME,C=US', 'CN=a,O=Acme Two,C=US'],
    ['subject with a longer RDN', directory('O=Acme'), 'O=Acme', 'O=Acme+OU=x'],
    ['host', dns('example.com'), dns('a.Example.com'), dns('badexample.com')],
    ['host in the subject', dns('example.com'), 'CN=www.example.com', 'CN=www.example.org'],
    ['mail host', email('example.com'), email('a@example.com'), email('a@sub.example.com')],
    ['mail domain in the subject', email('.example.com'), 'E=a@sub.example.com', 'E=a@example.com'],
    ['mailbox', email('a@example.com'), email('a@example.com'), email('b@example.com')],
    ['URI', uri('example.com'), uri('https://example.com:1/x'), uri('https://example.com@example.org/')],
    ['address', tenNet, ip(10, 1, 2, 3), ip(11, 1, 2, 3)],
  ])('%s', (_, base, inside, outside) => {
    expect([allowed(0, base, inside), allowed(0, base, outside)]).toEqual([true, false])
    expect([allowed(1, base, inside), allowed(1, base, outside)]).toEqual([false, true])
  })

  test('a form that cannot be judged is refused, but only if the certificate has it', () => {
    expect([allowed(0, otherName, otherName), allowed(1, otherName, otherName)]).toEqual([false, false])
    expect(allowed(0, otherName, dns('example.com'))).toBe(true)
  })

  test('a wildcard does not reach an excluded host', () => {
    expect(allowed(1, dns('secret.example.com'), dns('*.example.com'))).toBe(false)
  })
})

describe('revocation', () => {
  const list = (issuer, revoked, options) =>
    new Crl(
      pemBytes(
        issuer.revoke(
          revoked.map((one) => one.certificate),
          options,
        ),
      ),
    )
  const withExtension = (issuer, oid, value) => {
    const extension = der.sequence(der.oid(oid), der.true(), der.octets(value.toDer()))
    const edit = (fields) => [...fields.slice(0, -1), der.wrapped(0, der.sequence(extension))]
    return new Crl(resign(pemBytes(issuer.revoke([])), issuer.privateKey, { edit }))
  }

  test('refuses what is listed, and nothing else', () => {
    const trust = store([ca], [list(issuing, [end])])
    const { serial } = end.certificate
    expect(check(trust, end)).toEqual(refusal('revoked', /CN=end was revoked by CN=issuing on \d{4}-/))
    expect(check(trust, issue(issuing, 'CN=sibling'))).toBeUndefined()
    expect(check(trust, issue(ca, 'CN=same serial, O=another issuer', { serial }))).toBeUndefined()
  })

  test('a revoked intermediate takes its certificates with it, even if it is listed as trusted', () => {
    for (const trusted of [[ca], [ca, issuing], [issuing]]) {
      expect(check(store(trusted, [list(ca, [issuing])]), end)).toEqual(
        refusal('revoked', /CN=issuing was revoked/),
      )
    }
  })

  test('a certificate that is trusted as itself can be revoked', () => {
    expect(check(store([end], [list(issuing, [end])]), end)?.problem).toBe('revoked')
    expect(check(store([end], [list(issuing, [])]), end)).toBeUndefined()
  })

  test('a stale list of any issuer in the path fails closed, unless a newer one is there', () => {
    for (const issuer of [ca, issuing]) {
      const short = list(issuer, [], { nextUpdate: now + DAY })
      const trust = store([ca], [short])
      const later = { now: now + DAY + 1 }
      expect(check(trust, end)).toBeUndefined()
      expect(check(trust, end, later)).toEqual(refusal('revocation-unknown', /went out of date on \d{4}-/))
      expect(check(store([ca], [short, list(issuer, [])]), end, later)).toBeUndefined()
    }
  })

  test('a stale list still revokes, and does not touch other issuers', () => {
    const trust = store([ca], [list(issuing, [end], { nextUpdate: now - DAY })])
    expect(check(trust, end)?.problem).toBe('revoked')
    expect(check(trust, client)).toBeUndefined()
  })

  test('a list that another key signed proves nothing', () => {
    const forged = list(root('CN=issuing'), [end])
    expect(check(store([ca], [forged]), end)).toEqual(refusal('revocation-unknown', /not signed by the key/))
    expect(check(store([ca], [forged, list(issuing, [])]), end)).toBeUndefined()
  })

  test('an issuer needs cRLSign', () => {
    const limited = root('CN=limited', { keyUsage: ['keyCertSign'] })
    expect(check(store([limited], [list(limited, [])]), issue(limited, 'CN=a'))).toEqual(
      refusal('revocation-unknown', /cRLSign/),
    )
  })

  test('a part of a list speaks only for its own certificates', () => {
    const point = (url) =>
      der.sequence(der.wrapped(0, der.wrapped(0, Asn1.of(implicit(6), Buffer.from(url)))))
    const holder = issue(ca, 'CN=a', { extensions: [critical('2.5.29.31', der.sequence(point('urn:one')))] })
    const under = (scope) => check(store([ca], [withExtension(ca, '2.5.29.28', scope)]), holder)?.problem
    const only = (field) => der.sequence(Asn1.of(implicit(field), Buffer.of(0xff)))
    expect([under(point('urn:one')), under(only(1))]).toEqual([undefined, undefined])
    expect([under(point('urn:two')), under(only(2))]).toEqual(['revocation-unknown', 'revocation-unknown'])
  })

  test.each([
    ['a delta list', '2.5.29.27', der.integer(1n), /delta/],
    ['an indirect list', '2.5.29.28', der.sequence(Asn1.of(implicit(4), Buffer.of(0xff))), /indirect/],
    ['an unknown critical extension', '1.2.3', Asn1.of(Tag.utf8, Buffer.from('x')), /1.2.3/],
  ])('%s is refused when it is read', (_, oid, value, problem) => {
    expect(failure(() => withExtension(ca, oid, value)).problem).toMatch(problem)
  })
})
