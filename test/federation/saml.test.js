// What a service port makes of assertions from an independent issuer and sender.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { accepts, CLIENT, MASKED, portTo, refuses } from '../security/verdicts.js'
import { cleanUp, servicePort, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addToSecurity, ciphertext, signed, swap, unsigned } from '../support/signer.js'
import {
  AUDIENCE,
  assertion,
  certificateInfo,
  ISSUER,
  identityIn,
  ROLE,
  SAML2,
  signAssertion,
  trusting,
} from './tokens.js'

const keys = testKeys()
const HOUR = 3_600_000
const BAD = { fault: 'InvalidSecurityToken' }
const UNKNOWN = { fault: 'FailedAuthentication' }
let gateway

beforeAll(async () => {
  const backend = await stubServer()
  const tls = (name, issuer, more) =>
    portTo(backend, name, { policies: 'Federation', assumeTls: true, ...trusting(issuer), ...more })
  const ports = {
    tls: tls('tls'),
    sha1: tls('sha1', { allowSha1: true }),
    old: tls('old', { cert: keys.expired.certFile }),
    suffix: tls('suffix', {
      subjectSuffix: '@dealer.example',
      subjectClaim: 'mail',
      organisation: 'dealer.example',
    }),
    buyers: tls(
      'buyers',
      { roles: { buyer: [{ department: 'Parts', grade: '3' }, { sub: 'boss' }] } },
      { allow: ['role:buyer', 'joe', 'role:Admin'] },
    ),
    issuer: tls('issuer', {}, { allow: `issuer:${ISSUER}` }),
  }
  const started = await servicePort(
    { policies: ['DSig', 'Federation'], ...trusting(), backend: backend.url },
    { config: { ports, roles: { buyer: 'joe' } } },
  )
  gateway = { ...started, backend }
})
afterAll(cleanUp)

/** A DSig message whose signature covers the assertion too. */
const covering = (token, options) =>
  signed({ tokens: token, parts: ['Timestamp', 'Body', 'Assertion'], ...options })
const beside = (token, options) => addToSecurity(signed(options), token)
const overTls = (token) => unsigned({ tokens: token })
const TLS = { port: 'tls' }

describe.each([2, 1])('SAML version %i', (version) => {
  const make = (options) => assertion({ version, ...options })

  test('a bearer token over TLS names the caller, with only the roles that the config maps', async () => {
    const { forwarded, record } = await accepts(gateway, overTls(make()), TLS)
    expect(identityIn(forwarded)).toMatchObject({
      sub: 'ann',
      kind: 'federated',
      issuer: ISSUER,
      roles: ['buyer'],
      claims: { [ROLE]: ['Purchasing', 'Admin'] },
    })
    expect(forwarded.body).not.toContain('Assertion')
    expect(record.subject).toBe('ann')
    expect(record.assertions[0].evidence).toMatchObject({ issuer: ISSUER, confirmation: 'bearer' })
  })

  test('a holder-of-key token is proved by the message signature', async () => {
    const token = make({ method: 'holder-of-key', keyInfo: certificateInfo(keys.client) })
    const { forwarded } = await accepts(gateway, beside(token))
    expect(identityIn(forwarded)).toMatchObject({ sub: 'ann', claims: { signer: CLIENT } })
    expect(identityIn(forwarded).claims.organisation).toBeUndefined()
    await refuses(
      gateway,
      beside(token, { key: keys.signOnly }),
      'TOKEN_PROOF',
      /not signed with the key of the holder-of-key/,
      UNKNOWN,
    )
    await refuses(gateway, overTls(token), 'TOKEN_PROOF', /not signed with the key/, { ...TLS, ...UNKNOWN })
  })

  test.each([
    [
      'is forged',
      () => make({ signer: keys.client }),
      'TOKEN_SIGNATURE',
      /not signed by a certificate of the issuer/,
      MASKED,
    ],
    ['is not signed', () => make({ signer: null }), 'TOKEN_SIGNATURE', /is not signed/, MASKED],
    [
      'is altered',
      () => swap(make(), />ann</g, '>boss<'),
      'TOKEN_SIGNATURE',
      /changed after signing/,
      MASKED,
    ],
    [
      'is from a stranger',
      () => make({ issuer: 'urn:else' }),
      'TOKEN_ISSUER',
      /"urn:else" is not among/,
      UNKNOWN,
    ],
    [
      'has expired',
      () => make({ notBefore: Date.now() - 2 * HOUR, notAfter: Date.now() - HOUR }),
      'TOKEN_EXPIRED',
      /expired at/,
      BAD,
    ],
    [
      'is not valid yet',
      () => make({ notBefore: Date.now() + HOUR }),
      'TOKEN_EXPIRED',
      /not valid until/,
      BAD,
    ],
    ['never expires', () => make({ notAfter: null }), 'TOKEN_CONDITION', /never expire/, BAD],
    [
      'is for someone else',
      () => make({ audience: 'urn:else' }),
      'TOKEN_AUDIENCE',
      /audience is "urn:else"/,
      BAD,
    ],
    ['is for anyone', () => make({ audience: null }), 'TOKEN_AUDIENCE', /names no audience/, BAD],
    [
      'has an unknown condition',
      () => make({ conditions: '<saml:Condition/>' }),
      'TOKEN_CONDITION',
      /not understood/,
      BAD,
    ],
    [
      'has an unknown method',
      () => make({ method: 'artifact' }),
      'TOKEN_PROOF',
      /confirmation method/,
      UNKNOWN,
    ],
    ['uses SHA-1', () => make({ hash: 'sha1' }), 'ALGORITHM', /allowSha1/, {}],
    ['has markup in its name', () => make({ name: 'ann<b/>x' }), 'TOKEN_INVALID', /element inside/, BAD],
    [
      'has a second assertion after it',
      () => make() + make({ signer: null, name: 'boss' }),
      'TOKEN_INVALID',
      /more than one assertion/,
      BAD,
    ],
    [
      'has a second assertion before it',
      () => make({ signer: null, name: 'boss' }) + make(),
      'TOKEN_INVALID',
      /more than one assertion/,
      BAD,
    ],
    [
      'has a twin with its id',
      () => make({ id: '_a', signer: null, name: 'boss' }) + make({ id: '_a' }),
      'DUPLICATE_ID',
      /_a/,
      {},
    ],
    ['is missing', () => '', 'POLICY_UNMET', /lacks a trusted issuer's SAML/, {}],
  ])('a token that %s is refused', async (_, token, code, reason, options) => {
    await refuses(gateway, overTls(token()), code, reason, { ...TLS, ...options })
  })

  test('a name with a comment inside it is read whole', async () => {
    const token = swap(make({ name: 'boss@corp.example.evil' }), /corp\.example/g, 'corp.example<!-- -->')
    expect((await accepts(gateway, overTls(token), TLS)).record.subject).toBe('boss@corp.example.evil')
  })

  test('a token for one use is taken once', async () => {
    const token = make({ conditions: version === 2 ? '<saml:OneTimeUse/>' : '<saml:DoNotCacheCondition/>' })
    await accepts(gateway, overTls(token), TLS)
    await refuses(gateway, overTls(token), 'REPLAY', /for one use/, TLS)
  })
})

describe('without TLS', () => {
  test('a bearer token must be covered by the signature', async () => {
    await accepts(gateway, covering(assertion({ signer: null, method: 'sender-vouches' })))
    await refuses(
      gateway,
      beside(assertion()),
      'TOKEN_PROOF',
      /bearer token must come over TLS or be covered/,
      UNKNOWN,
    )
  })

  test('a sender must be listed, and must sign its word with the Body', async () => {
    const word = () => assertion({ signer: null, method: 'sender-vouches', audience: null, notAfter: null })
    expect((await accepts(gateway, covering(word()))).record.subject).toBe('ann')
    await refuses(
      gateway,
      covering(word(), { key: keys.signOnly }),
      'TOKEN_PROOF',
      /CN=signOnly.*not among the senders/,
      UNKNOWN,
    )
    await refuses(gateway, beside(word()), 'TOKEN_PROOF', /signed together with the Body/, UNKNOWN)
    await refuses(gateway, overTls(word()), 'TOKEN_PROOF', /signed together with the Body/, {
      ...TLS,
      ...UNKNOWN,
    })
    await refuses(gateway, swap(covering(word()), '>ann<', '>boss<'), 'SIGNATURE', /Assertion/)
  })
})

describe('wrapping', () => {
  test('a signed assertion inside a forged one does not sign it', async () => {
    const good = assertion({ id: '_good' })
    const [signature] = /<Signature .*<\/Signature>/s.exec(good)
    const forged = swap(
      assertion({ signer: null, name: 'boss' }),
      '</saml:Assertion>',
      `<saml:Advice>${good.replace(signature, '')}</saml:Advice>${signature}</saml:Assertion>`,
    )
    await refuses(gateway, overTls(forged), 'TOKEN_SIGNATURE', /covers only/, { ...TLS, ...MASKED })
  })

  test('a signature over a part of the assertion is not enough', async () => {
    const token = signAssertion(assertion({ signer: null }), keys.other, {
      xpath: "//*[local-name()='Conditions']",
    })
    await refuses(gateway, overTls(token), 'TOKEN_SIGNATURE', /covers only <saml:Conditions>/, {
      ...TLS,
      ...MASKED,
    })
  })

  test('a SAML 1.1 assertion about two people is refused', async () => {
    await refuses(
      gateway,
      overTls(assertion({ version: 1, secondName: 'boss' })),
      'TOKEN_INVALID',
      /both "ann" and "boss"/,
      TLS,
    )
  })
})

test("a confirmation's own time and recipient count", async () => {
  await accepts(gateway, overTls(assertion({ data: `Recipient="${AUDIENCE}"` })), TLS)
  await refuses(
    gateway,
    overTls(assertion({ data: 'Recipient="urn:else"' })),
    'TOKEN_AUDIENCE',
    /Recipient is "urn:else"/,
    { ...TLS, ...BAD },
  )
  await refuses(
    gateway,
    overTls(assertion({ data: 'NotOnOrAfter="2020-01-01T00:00:00"' })),
    'TOKEN_EXPIRED',
    /2020-01-01T00:00:00.000Z/,
    { ...TLS, ...BAD },
  )
})

test('every audience restriction must name the port', async () => {
  const conditions =
    '<saml:AudienceRestriction><saml:Audience>urn:else</saml:Audience></saml:AudienceRestriction>'
  await refuses(gateway, overTls(assertion({ conditions })), 'TOKEN_AUDIENCE', /urn:else/, { ...TLS, ...BAD })
})

describe('an encrypted assertion', () => {
  const sealed = (text, options) =>
    `<EncryptedAssertion xmlns="${SAML2}">${ciphertext(text, { layout: 'inline', type: 'Element', reference: 'x509Data', ...options }).data}</EncryptedAssertion>`

  test.each(['aes128-cbc', 'aes256-gcm'])('is read with %s, wrapped or bare', async (cipher) => {
    expect((await accepts(gateway, overTls(sealed(assertion(), { cipher })), TLS)).record.subject).toBe('ann')
    const { data } = ciphertext(assertion({ version: 1 }), { layout: 'inline', type: 'Element', cipher })
    expect((await accepts(gateway, overTls(data), TLS)).record.subject).toBe('ann')
  })

  test.each([
    ['a wrong key', () => sealed(assertion(), { wrapFor: keys.other }), 'DECRYPTION', /./],
    ['another recipient', () => sealed(assertion(), { to: keys.other }), 'KEY_UNKNOWN', /CN=other/],
    ['other content', () => sealed('<a/>'), 'DECRYPTION', /one SAML assertion/],
    ['text beside it', () => sealed(`${assertion()}x`), 'DECRYPTION', /one SAML assertion/],
    ['a wrong audience', () => sealed(assertion({ audience: 'urn:else' })), 'TOKEN_AUDIENCE', /urn:else/],
    [
      'no signature',
      () => sealed(assertion({ signer: null, method: 'sender-vouches' })),
      'TOKEN_SIGNATURE',
      /must be signed/,
    ],
    ['a legacy algorithm', () => sealed(assertion(), { transport: 'rsa-1_5' }), 'ALGORITHM', /rsa-1_5/],
    ['a second beside it', () => sealed(assertion()) + assertion(), 'TOKEN_INVALID', /more than one/],
  ])('with %s gets the one uniform fault', async (_, token, code, reason) => {
    await refuses(gateway, overTls(token()), code, reason, { ...TLS, ...MASKED })
  })
})

describe("an issuer's settings", () => {
  test('allowSha1', () => accepts(gateway, overTls(assertion({ hash: 'sha1' })), { port: 'sha1' }))

  test('an expired certificate signs nothing', () =>
    refuses(gateway, overTls(assertion({ signer: keys.expired })), 'TOKEN_ISSUER', /valid only from/, {
      port: 'old',
      ...UNKNOWN,
    }))

  test('the subject comes from the named claim, within its suffix, and the organisation from the config', async () => {
    const claims = {
      mail: 'ann@dealer.example',
      organisation: 'rival.example',
      signer: 'CN=x',
      certificate: '00',
    }
    const { forwarded } = await accepts(gateway, overTls(assertion({ claims })), { port: 'suffix' })
    expect(identityIn(forwarded).sub).toBe('ann@dealer.example')
    expect(identityIn(forwarded).claims).toEqual({
      mail: 'ann@dealer.example',
      organisation: 'dealer.example',
    })
    await refuses(
      gateway,
      overTls(assertion({ claims: { mail: 'ann@rival.example' } })),
      'TOKEN_ISSUER',
      /may name only/,
      { port: 'suffix', ...UNKNOWN },
    )
    await refuses(gateway, overTls(assertion()), 'TOKEN_INVALID', /no claim "mail"/, { port: 'suffix' })
    await refuses(
      gateway,
      overTls(assertion({ claims: { mail: ['a@dealer.example', 'b@dealer.example'] } })),
      'TOKEN_INVALID',
      /several values/,
      { port: 'suffix' },
    )
  })

  test('claims too large for a header are refused', () =>
    refuses(
      gateway,
      overTls(assertion({ claims: { x: 'y'.repeat(20_000) } })),
      'TOKEN_INVALID',
      /claims are over/,
      TLS,
    ))

  test('allow matches mapped roles and issuers, never a bare name or an unmapped role', async () => {
    const port = { port: 'buyers' }
    await accepts(gateway, overTls(assertion({ claims: { department: 'Parts', grade: '3' } })), port)
    await accepts(gateway, overTls(assertion({ name: 'boss' })), port)
    await accepts(gateway, overTls(assertion()), { port: 'issuer' })
    for (const options of [
      { claims: { department: 'Parts' } },
      { name: 'joe' },
      { name: 'boss', claims: { homeIssuer: 'urn:partner' } },
    ]) {
      await refuses(gateway, overTls(assertion(options)), 'FORBIDDEN', /roles: none/, port)
    }
  })
})

test('an assertion is bounded in its canonical form', async () => {
  const dense = `<x xmlns:p="urn:${'u'.repeat(1000)}">${'<p:a/>'.repeat(17_000)}</x>`
  const token = swap(assertion(), '>Admin<', `>${dense}<`)
  await refuses(gateway, overTls(token), 'LIMIT', /more than 16777216 characters/, {
    ...TLS,
    fault: 'Sender',
  })
})
