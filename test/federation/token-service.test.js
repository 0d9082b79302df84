// The token service, asked in plain text over an assumed TLS. xml-crypto and xml-encryption read what it issues.
import { createHmac, randomBytes } from 'node:crypto'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { SignedXml } from 'xml-crypto'
import xmlEncryption from 'xml-encryption'
import { cleanUp } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { contentOf, cut, signed, swap, unsigned, usernameToken } from '../support/signer.js'
import { AUDIENCE, assertion, certificateInfo, ISSUER, trusting } from './tokens.js'
import { STS, T05, T13, tokenService } from './world.js'

const keys = testKeys()
const OPTIONAL =
  '<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy"><wsp:ExactlyOne><wsp:PolicyReference URI="urn:soapgate:policy:UsernameToken"/><wsp:PolicyReference URI="urn:soapgate:policy:Federation"/><wsp:PolicyReference URI="urn:soapgate:policy:DSig"/><wsp:All/></wsp:ExactlyOne></wsp:Policy>'
const REPLY_URL = 'http://127.0.0.1:1/reply'
let sts

beforeAll(async () => {
  const relyingParties = [
    { audience: AUDIENCE, cert: keys.service.certFile, claims: 'urn:c/mail', replyUrls: REPLY_URL },
    { audience: 'urn:sealed', cert: keys.service.certFile, encrypt: true },
    { audience: 'urn:admins', allow: 'role:admin' },
    { audience: 'urn:keyless' },
  ]
  sts = await tokenService({
    port: { policies: 'any.xml', assumeTls: true, ...trusting(), audience: STS },
    service: { relyingParties },
    files: { 'any.xml': OPTIONAL },
  })
})
afterAll(cleanUp)

const appliesTo = (audience) =>
  `<p:AppliesTo xmlns:p="http://schemas.xmlsoap.org/ws/2004/09/policy"><EndpointReference xmlns="http://www.w3.org/2005/08/addressing"><Address>${audience}</Address></EndpointReference></p:AppliesTo>`

function ask(
  content,
  {
    trust = T13,
    step = 'Issue',
    audience = AUDIENCE,
    message = (body) => unsigned({ body, tokens: usernameToken() }),
  } = {},
) {
  const body = `<t:RequestSecurityToken xmlns:t="${trust}" Context="c1"><t:RequestType>${trust}/${step}</t:RequestType>${audience ? appliesTo(audience) : ''}${content}</t:RequestSecurityToken>`
  return sts.call('sts', message(body), {
    headers: { soapaction: `${trust}/RST/${step === 'Validate' ? step : 'Issue'}` },
  })
}

const BEARER = `<t:KeyType>${T13}/Bearer</t:KeyType>`
const tokenOf = ({ body }) => contentOf(body, 'wst:RequestedSecurityToken')

function verified(text) {
  const checker = new SignedXml({ publicCert: keys.other.certPem })
  checker.loadSignature(cut(text, 'ds:Signature'))
  expect(checker.checkSignature(text)).toBe(true)
  return checker.getSignedReferences()[0]
}

test.each([T13, T05])('issues a signed token in %s, and records it', async (trust) => {
  const answer = await ask(BEARER, { trust })
  expect(answer.body.includes('RequestSecurityTokenResponseCollection')).toBe(trust === T13)
  expect(answer.body).toContain('Context="c1"')
  expect(verified(tokenOf(answer))).toMatch(
    new RegExp(`Issuer>${STS}<.*>joe<.*cm:bearer.*Audience>${AUDIENCE}<.*>buyer<`, 's'),
  )
  expect(answer.record).toMatchObject({ subject: 'joe', outcome: 'reply' })
  expect(answer.record.assertions.at(-1).evidence).toEqual({
    id: / ID="([^"]+)"/.exec(answer.body)[1],
    audience: AUDIENCE,
    subject: 'joe',
  })
})

test('the symmetric key in the token is the one that both entropies give', async () => {
  const ours = randomBytes(32)
  const { body } = await ask(
    `<t:KeySize>160</t:KeySize><t:Entropy><t:BinarySecret>${ours.toString('base64')}</t:BinarySecret></t:Entropy>`,
  )
  const seed = Buffer.from(contentOf(body, 'wst:BinarySecret'), 'base64')
  const mac = (data) => createHmac('sha1', ours).update(data).digest()
  expect(
    xmlEncryption.decryptKeyInfo(
      cut(body, 'saml2:SubjectConfirmationData').replace('>', ' xmlns:saml2="urn:s">'),
      { key: keys.service.keyPem },
    ),
  ).toEqual(mac(Buffer.concat([mac(seed), seed])))
})

test('an encrypted token opens with the key of its relying party', async () => {
  const token = tokenOf(await ask(BEARER, { audience: 'urn:sealed' }))
  expect(token).not.toContain('joe')
  expect(verified(await promisify(xmlEncryption.decrypt)(token, { key: keys.service.keyPem }))).toContain(
    '>joe<',
  )
})

test('a public-key token names the UseKey, and ends no later than was asked', async () => {
  const end = new Date(Date.now() + 60_000).toISOString()
  const answer = await ask(
    `<t:KeyType>${T13}/PublicKey</t:KeyType><t:UseKey>${certificateInfo(keys.tls)}</t:UseKey><t:Lifetime><wsu:Expires>${end}</wsu:Expires></t:Lifetime>`,
  )
  expect(verified(tokenOf(answer))).toContain(keys.tls.certificate.base64)
  expect(tokenOf(answer)).toContain(`NotOnOrAfter="${end}"`)
})

const partner = (options) => assertion({ audience: STS, ...options })
const presenting = (token) => ({ message: (body) => unsigned({ body, tokens: token }) })
const SENDER = { message: (body) => signed({ body }) }
const forUser = (token) => `${BEARER}<t:OnBehalfOf>${token}</t:OnBehalfOf>`

test.each([
  [
    'its own',
    () =>
      ask(
        BEARER,
        presenting(
          partner({ claims: { roles: ['Purchasing', 'admin'], 'urn:c/mail': 'a@b', 'urn:c/grade': 'nine' } }),
        ),
      ),
  ],
  [
    "a sender's",
    () =>
      ask(
        forUser(
          partner({ claims: { roles: ['Purchasing', 'admin'], 'urn:c/mail': 'a@b', 'urn:c/grade': 'nine' } }),
        ),
        SENDER,
      ),
  ],
])(
  "exchanges a partner's token, at %s request, for one with our roles that ends no later",
  async (_, request) => {
    const text = verified(tokenOf(await request()))
    expect(text).toMatch(new RegExp(`Issuer>${STS}<.*>ann<.*>a@b<.*>buyer<.*homeIssuer.*>${ISSUER}<`, 's'))
    expect(text).not.toMatch(/admin|nine/)
    expect(Date.parse(/NotOnOrAfter="([^"]+)"/.exec(text)[1])).toBeLessThanOrEqual(Date.now() + 600_000)
  },
)

test.each([
  ['an unknown relying party', () => ask(BEARER, { audience: 'urn:else' }), 'TOKEN_SCOPE', /urn:else/],
  ['no relying party', () => ask(BEARER, { audience: null }), 'TOKEN_REQUEST', /no AppliesTo/],
  [
    'a party that the caller may not use',
    () => ask(BEARER, { audience: 'urn:admins' }),
    'FORBIDDEN',
    /role:admin/,
  ],
  ['an anonymous caller', () => ask(BEARER, presenting('')), 'FORBIDDEN', /did not prove/],
  ['a renewal', () => ask(BEARER, { step: 'Renew' }), 'TOKEN_REQUEST', /only Issue and Validate/],
  ['another type of token', () => ask('<t:TokenType>urn:x</t:TokenType>'), 'TOKEN_REQUEST', /urn:x/],
  ['another type of key', () => ask('<t:KeyType>urn:x</t:KeyType>'), 'TOKEN_REQUEST', /urn:x/],
  ['a short key', () => ask('<t:KeySize>8</t:KeySize>'), 'TOKEN_REQUEST', /KeySize/],
  [
    'a public key that is not given',
    () => ask(`<t:KeyType>${T13}/PublicKey</t:KeyType>`),
    'TOKEN_REQUEST',
    /UseKey/,
  ],
  [
    'a symmetric key for a party with no certificate',
    () => ask('', { audience: 'urn:keyless' }),
    'TOKEN_REQUEST',
    /no certificate/,
  ],
  [
    'a user, by someone who is no sender',
    () => ask(forUser(partner())),
    'FORBIDDEN',
    /"joe" is not among the senders/,
  ],
  [
    'a user, on a forged token',
    () => ask(forUser(partner({ signer: keys.tls })), SENDER),
    'TOKEN_SIGNATURE',
    /not signed by/,
  ],
  [
    'a user, on a token for someone else',
    () => ask(forUser(assertion()), SENDER),
    'TOKEN_AUDIENCE',
    /audience/,
  ],
  [
    'a token that may not be exchanged',
    () => ask(BEARER, presenting(partner({ conditions: '<saml:ProxyRestriction Count="0"/>' }))),
    'TOKEN_CONDITION',
    /forbids/,
  ],
  [
    "a sender's own bearer token, from anyone",
    () => ask(BEARER, presenting(partner({ signer: keys.client }))),
    'TOKEN_SIGNATURE',
    /not signed by/,
  ],
])('refuses %s', async (_, request, code, reason) => {
  const { record, body } = await request()
  expect(record).toMatchObject({ verdict: 'refused', code, reason: expect.stringMatching(reason) })
  expect(body).not.toContain('Assertion')
})

test.each([
  ['another partner', 'urn:rival', `urn:rival via ${ISSUER}`],
  ['nobody', '', ISSUER],
])("a partner that gives %s as a user's home is still named", async (_, homeIssuer, stated) => {
  const text = tokenOf(await ask(BEARER, presenting(partner({ claims: { homeIssuer } }))))
  expect(/homeIssuer"><[^>]*>([^<]*)/.exec(text)[1]).toBe(stated)
})

test("a home that cannot be written does not make a partner's user one of our own", async () => {
  const { record } = await ask(BEARER, presenting(partner({ claims: { homeIssuer: 'a&#13;b' } })))
  expect(record.code).toBe('CANNOT_PROTECT')
})

test("a token asked for on a sender's own word outlasts that word", async () => {
  const text = tokenOf(await ask(forUser(partner({ signer: keys.client })), SENDER))
  expect(Date.parse(/NotOnOrAfter="([^"]+)"/.exec(text)[1])).toBeGreaterThan(Date.now() + 3_000_000)
})

test('sends no symmetric key in the clear', async () => {
  const plain = await tokenService({ port: { policies: 'UsernameToken' } })
  const body = `<t:RequestSecurityToken xmlns:t="${T13}"><t:RequestType>${T13}/Issue</t:RequestType>${appliesTo(AUDIENCE)}</t:RequestSecurityToken>`
  expect((await plain.call('sts', unsigned({ body, tokens: usernameToken() }))).record.reason).toMatch(
    /cannot be sent in the clear/,
  )
})

describe.each([T13, T05])('Validate in %s', (trust) => {
  const status = async (token, audience = null) => {
    const { body } = await ask(`<t:ValidateTarget>${token}</t:ValidateTarget>`, {
      trust,
      step: 'Validate',
      audience,
    })
    return contentOf(body, 'wst:Code').replace(`${trust}/status/`, '')
  }

  test("knows its own tokens and its partners', and no others", async () => {
    const own = tokenOf(await ask(BEARER))
    expect([await status(own), await status(own, AUDIENCE), await status(partner())]).toEqual([
      'valid',
      'valid',
      'valid',
    ])
    const bad = [
      swap(own, '>joe<', '>ann<'),
      partner({ notAfter: 1000 }),
      partner({ issuer: 'urn:else' }),
      partner({ signer: null, method: 'sender-vouches' }),
      '<a/>',
    ]
    for (const token of bad) expect(await status(token)).toBe('invalid')
    expect(await status(own, 'urn:keyless')).toBe('invalid')
    expect([await status(partner(), STS), await status(partner(), AUDIENCE)]).toEqual(['valid', 'invalid'])
  })

  test('knows a token that it gave to a browser', async () => {
    const sentTo = (url) => status(assertion({ issuer: STS, data: `Recipient="${url}"` }))
    expect([await sentTo(REPLY_URL), await sentTo(`${REPLY_URL}x`)]).toEqual(['valid', 'invalid'])
  })
})

test('publishes signed metadata, and its policy', async () => {
  const sts = await tokenService({ port: { policies: 'UsernameToken', assumeTls: true } })
  const text = await (
    await fetch(`${sts.url('sts')}/FederationMetadata/2007-06/FederationMetadata.xml`)
  ).text()
  expect(verified(text)).toMatch(new RegExp(`entityID="${STS}".*Address[^>]*>https://127.0.0.1:\\d+/sts<`))
  expect(text).not.toContain('Passive')
  expect(await (await fetch(`${sts.url('sts')}?wsdl`)).text()).toMatch(/UsernameToken.*RST\/Issue/s)
})
