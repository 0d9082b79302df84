// A client port gets tokens from our token service and presents them. test/interop/federation has CXF at either end.
import { afterEach, describe, expect, test } from 'vitest'
import {
  asymmetric,
  policy,
  supporting,
  symmetric,
  transport,
  wss11,
  x509,
} from '../interop/stacks/policies.js'
import { cleanUp } from '../support/gateway.js'
import { swap } from '../support/signer.js'
import { ISSUER, identityIn, trusting } from './tokens.js'
import { issuedToken, protectedBy, STS, T05, T13, world } from './world.js'

afterEach(cleanUp)

const MINUTE = 60_000
const DERIVED = { nested: '<sp:RequireDerivedKeys/>' }
const SYMMETRIC = protectedBy(symmetric({ protection: issuedToken('SymmetricKey') }))
const FEDERATED = ['DSig', 'Federation']

async function expectReply({ call, backend }, who, options) {
  const { record, body } = await call(options)
  expect(record, record.reason ?? body).toMatchObject({ verdict: 'accepted', outcome: 'reply' })
  expect(body).toContain('classified')
  expect(identityIn(backend.calls.at(-1))).toMatchObject({ kind: 'federated', issuer: STS, ...who })
}

describe.each([
  ['2.0', '1.3', 'false'],
  ['1.1', '2005/02', 'false'],
  ['2.0', '1.3', 'true'],
  ['1.1', '1.3', 'cbc'],
])('SAML %s over WS-Trust %s, encrypt: %s', (version, trust, encrypt) => {
  const token = (keyType, more) => issuedToken(keyType, { version, ...more })
  test.each([
    [
      'a symmetric protection token',
      protectedBy(
        symmetric({
          protection: token('SymmetricKey', DERIVED),
          also: ['EncryptSignature', 'ProtectTokens'],
          layout: 'Strict',
        }),
      ),
    ],
    ['a public initiator token', protectedBy(asymmetric({ initiator: token('PublicKey') }))],
    [
      'a symmetric endorsing token',
      protectedBy(
        symmetric(),
        supporting('SignedEndorsingEncrypted', token('SymmetricKey')),
        wss11('RequireSignatureConfirmation'),
      ),
    ],
    [
      'a public token that endorses under TLS',
      policy(transport(), supporting('Endorsing', token('PublicKey'))),
    ],
    [
      'a signed and encrypted bearer token',
      protectedBy(
        asymmetric({ initiator: x509('AlwaysToRecipient') }),
        supporting('SignedEncrypted', token('Bearer')),
      ),
    ],
  ])('%s', async (_, text) => {
    const all = await world(text, {
      token: { version: trust },
      sts: { party: { encrypt } },
      both: { assumeTls: text.includes('Transport') },
    })
    await expectReply(all, { sub: 'joe', roles: ['buyer'] })
    expect(await all.issued()).toMatchObject([
      { operation: trust === '1.3' ? 'Issue' : 'Issue2005', subject: 'joe' },
    ])
    if (encrypt !== 'false') expect(all.wire.calls[0].body).not.toContain('>joe<')
  })
})

test.each(['bearer', 'public'])('Federation beside DSig takes a %s token', async (keyType) => {
  const all = await world(FEDERATED, { token: { keyType, tokenType: 'saml11' } })
  await expectReply(all, { sub: 'joe' })
  expect(all.wire.calls[0].body).toContain(keyType === 'public' ? '1.0:cm:holder-of-key' : '1.0:cm:bearer')
})

test('a token service that only signs encrypts the proof key to the caller', async () => {
  const policies = ['DSig', 'UsernameToken']
  await expectReply(await world(SYMMETRIC, { sts: { port: { policies } }, via: { policies } }), {
    sub: 'joe',
  })
})

test('a token service may itself hold a conversation', async () => {
  const policies = ['DSig', 'Encrypt', 'UsernameToken', 'SecureConversation']
  await expectReply(await world(SYMMETRIC, { sts: { port: { policies } }, via: { policies } }), {
    sub: 'joe',
  })
})

test("another holder's symmetric token is no use", async () => {
  const [ours, theirs] = [await world(SYMMETRIC), await world(SYMMETRIC)]
  await theirs.call()
  const ASSERTION = /<saml2:Assertion .*<\/saml2:Assertion>/s
  const [stolen] = ASSERTION.exec(theirs.wire.calls[0].body)
  const idOf = (text) => / ID="([^"]+)"/.exec(text)[1]
  ours.wire.request = (body) => swap(body, ASSERTION, stolen).replaceAll(idOf(body), idOf(stolen))
  await ours.call()
  expect(await ours.service.records()).toMatchObject([{ verdict: 'refused', code: 'SIGNATURE' }])
  expect(ours.backend.calls).toEqual([])
})

test.each([
  [
    'key type',
    policy(transport(), supporting('Endorsing', issuedToken('PublicKey'))),
    'SymmetricKey',
    /key type is public, and the policy demands symmetric/,
  ],
  [
    'version',
    policy(transport(), supporting('Signed', issuedToken('Bearer', { version: '1.1' }))),
    'V2.0',
    /is SAML 1.1, and the policy demands SAML 2.0/,
  ],
  [
    'issuer',
    policy(transport(), supporting('Signed', issuedToken('Bearer'))),
    'issuer',
    /the policy demands "urn:else"/,
  ],
  [
    'claims',
    policy(transport(), supporting('Signed', issuedToken('Bearer'))),
    'claims',
    /lacks the claim urn:shoe-size/,
  ],
])("a token of another %s than the policy's is refused", async (_, sent, change, reason) => {
  const demanded = {
    SymmetricKey: () => swap(sent, 'PublicKey', change),
    'V2.0': () => swap(sent, 'V1.1', change),
    issuer: () => swap(sent, '<sp:Request', '<sp:IssuerName>urn:else</sp:IssuerName><sp:Request'),
    claims: () =>
      swap(sent, '</t:KeyType>', '</t:KeyType><t:Claims><ClaimType Uri="urn:shoe-size"/></t:Claims>'),
  }[change]()
  const all = await world(demanded, {
    both: { assumeTls: true },
    client: { policies: 'sent.xml' },
    files: { 'sent.xml': sent },
  })
  await all.call()
  expect(await all.service.records()).toMatchObject([
    { verdict: 'refused', reason: expect.stringMatching(reason) },
  ])
  expect(all.backend.calls).toEqual([])
})

test('one token serves many calls, is replaced before it expires, and serves on while the service is down', async () => {
  let ahead = 0
  const all = await world(SYMMETRIC, { now: () => Date.now() + ahead })
  await Promise.all(Array.from({ length: 5 }, () => all.call()))
  ahead = 44 * MINUTE
  await expectReply(all)
  expect(await all.issued()).toHaveLength(1)
  ahead = 46 * MINUTE
  await expectReply(all)
  expect(await all.issued()).toHaveLength(2)
  await all.sts.close()
  ahead = 100 * MINUTE
  await expectReply(all)
  ahead = 107 * MINUTE
  const before = all.wire.calls.length
  expect((await all.call()).record).toMatchObject({
    verdict: 'refused',
    code: 'NO_TOKEN',
    reason: expect.stringContaining('port "sts"'),
  })
  expect(all.wire.calls).toHaveLength(before)
})

test('a token that the partner refuses is not used again', async () => {
  const all = await world(FEDERATED)
  all.wire.request = (body) => swap(body, '>joe<', '>ann<')
  expect((await all.call()).record.outcome).toBe('unverified-fault')
  all.wire.request = undefined
  await expectReply(all)
  expect(await all.issued()).toHaveLength(2)
})

test("the application is told of the token service's refusal, and the partner is not called", async () => {
  const all = await world(FEDERATED, { via: { password: 'wrong' } })
  expect((await all.call()).fault.reason).toMatch(/No token could be had.*FailedCheck/)
  expect(all.wire.calls).toEqual([])
})

describe('speaking for users', () => {
  const VOUCH = { service: null, vouchAs: STS, usersFrom: 'front' }

  test.each(['saml20', 'saml11'])(
    'by sender-vouches in %s, with only the claims that are named',
    async (tokenType) => {
      const all = await world([...FEDERATED, 'Encrypt'], {
        token: { ...VOUCH, tokenType, claims: ['urn:c/mail'] },
      })
      const claims = { 'urn:c/mail': 'a@b', 'urn:c/secret': 'x', roles: 'Purchasing' }
      await expectReply(
        all,
        { sub: 'ann & <co>', roles: ['buyer'] },
        await all.as('ann &amp; &lt;co>', 'front', { claims }),
      )
      const seen = identityIn(all.backend.calls[0]).claims
      expect(seen).toMatchObject({ 'urn:c/mail': 'a@b', organisation: 'dealer.example', homeIssuer: ISSUER })
      expect(Object.keys(seen)).not.toContain('urn:c/secret')
      expect(all.wire.calls[0].body).toContain('STR-Transform')
    },
  )

  test('by OnBehalfOf, with a token for each', async () => {
    const port = {
      policies: ['DSig', 'Encrypt'],
      ...trusting({ name: 'urn:app', cert: undefined, roles: { buyer: 'buyer' } }),
      audience: STS,
    }
    const all = await world(SYMMETRIC, {
      sts: { port },
      via: { policies: port.policies, audience: STS },
      token: { vouchAs: 'urn:app', usersFrom: 'front' },
    })
    for (const sub of ['ann', 'bob', 'ann'])
      await expectReply(all, { sub, roles: ['buyer'] }, await all.as(sub))
    const issued = await all.issued()
    expect(issued.map(({ assertions }) => assertions.at(-1).evidence.subject)).toEqual(['ann', 'bob'])
  })

  test('not for one whose issuer forbids it', async () => {
    const all = await world(FEDERATED, { token: VOUCH })
    const user = await all.as('ann', 'front', { conditions: '<saml:ProxyRestriction Count="0"/>' })
    expect((await all.call(user)).record).toMatchObject({ verdict: 'refused', code: 'TOKEN_CONDITION' })
    expect(all.wire.calls).toEqual([])
  })

  test("a missing, forged, expired or other port's identity is refused", async () => {
    let ahead = 0
    const all = await world(FEDERATED, { token: VOUCH, now: () => Date.now() + ahead })
    const [good, side] = [await all.as('ann'), await all.as('ann', 'side')]
    const [head, , tail] = good.headers['soapgate-identity'].split('.')
    const forged = {
      headers: {
        'soapgate-identity': [
          head,
          Buffer.from(JSON.stringify({ ...identityIn(good), sub: 'boss' })).toString('base64url'),
          tail,
        ].join('.'),
      },
    }
    for (const [options, reason] of [
      [undefined, /no Soapgate-Identity/],
      [forged, /signature/],
      [side, /"aud"/],
      [good, /"exp"/],
    ]) {
      if (options === good) ahead = 3 * MINUTE
      expect((await all.call(options)).record).toMatchObject({
        code: 'USER_UNKNOWN',
        reason: expect.stringMatching(reason),
      })
    }
    expect(all.wire.calls).toEqual([])
  })

  const handshakes = ({ wire }) =>
    wire.calls.filter(({ body }) => body.includes(`${T13}/RST/SCT<`) || body.includes(`${T05}/RST/SCT<`))
  const CONVERSATION = [...FEDERATED, 'Encrypt', 'SecureConversation']

  test('each user has a conversation of their own', async () => {
    const all = await world(CONVERSATION, { token: VOUCH })
    for (const sub of ['ann', 'bob', 'ann'])
      await expectReply(all, { sub, roles: ['buyer'] }, await all.as(sub))
    expect(handshakes(all)).toHaveLength(2)
    expect(all.wire.calls.at(-1).body).not.toContain('Assertion')
  })

  test('with reauthenticate they share one, and each message names its own', async () => {
    const all = await world(CONVERSATION, { token: VOUCH, both: { conversation: { reauthenticate: true } } })
    for (const sub of ['ann', 'bob', 'ann']) await expectReply(all, { sub }, await all.as(sub))
    expect(handshakes(all)).toHaveLength(1)
    all.wire.request = (body) => body.replace('>ann<', '>boss<')
    await all.call(await all.as('ann'))
    expect(all.backend.calls).toHaveLength(3)
  })

  test('a shared conversation of a trusted caller who is no listed sender speaks for nobody', async () => {
    const all = await world(CONVERSATION, {
      token: VOUCH,
      both: { conversation: { reauthenticate: true } },
      client: { key: 'tls' },
    })
    await all.call(await all.as('ann'))
    expect((await all.service.records()).at(-1)).toMatchObject({
      code: 'TOKEN_PROOF',
      reason: expect.stringMatching(/CN=tls.*not among the senders/),
    })
    expect(all.backend.calls).toEqual([])
  })
})

test('an issued token bootstraps a conversation, which ends with it', async () => {
  let ahead = 0
  const all = await world(SYMMETRIC, {
    sts: { service: { lifetime: '10m' } },
    both: { policies: ['p.xml', 'SecureConversation'] },
    now: () => Date.now() + ahead,
  })
  await expectReply(all, { sub: 'joe', roles: ['buyer'] })
  await expectReply(all)
  expect(all.wire.calls.map(({ body }) => body.includes('Assertion'))).toEqual([true, false, false])
  ahead = 11 * MINUTE
  await expectReply(all, { sub: 'joe' })
  expect(await all.issued()).toHaveLength(2)
})
