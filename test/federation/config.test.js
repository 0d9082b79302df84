import { afterAll, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { findingsOf } from '../../src/gateway/ports/findings.ts'
import { cleanUp, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { trusting } from './tokens.js'
import { tokenService } from './world.js'

afterAll(cleanUp)

const keys = testKeys()
const NOWHERE = 'http://127.0.0.1:1'
const FEDERATED = ['DSig', 'Federation']
const SHARED = { policies: [...FEDERATED, 'SecureConversation'], conversation: { reauthenticate: true } }
const service = (more) => ({
  path: '/s',
  backend: NOWHERE,
  key: 'service',
  policies: FEDERATED,
  ...trusting(),
  ...more,
})
const client = (more) => ({
  path: '/c',
  partner: NOWHERE,
  key: 'client',
  peer: keys.service.certFile,
  policies: FEDERATED,
  ...more,
})
const web = (more) => ({ path: '/w', web: NOWHERE, ...trusting({ signInUrl: NOWHERE }), ...more })
const sts = (party, more) => ({
  path: '/t',
  key: 'service',
  policies: 'DSig',
  tokenService: { issuer: 'urn:t', relyingParties: [{ audience: 'urn:a', ...party }] },
  ...more,
})
const load = (ports, config, files) => loadConfig(writeConfig({ ports, ...config }, files))

test.each([
  ['no issuers', { s: service({ issuers: undefined }) }, /trusts no issuer/],
  ['no audience', { s: service({ audience: undefined }) }, /no audience/],
  ['neither a binding nor TLS', { s: service({ policies: 'Federation' }) }, /nothing protects the token/],
  ['an issuer with no name', { s: service(trusting({ name: undefined })) }, /has no name/],
  ['an issuer with no keys', { s: service({ issuers: [{ name: 'urn:i' }] }) }, /nothing can show/],
  [
    'an issuer listed twice',
    { s: service({ issuers: [...trusting().issuers, ...trusting().issuers] }) },
    /listed twice/,
  ],
  ['a misspelt key of an issuer', { s: service(trusting({ certs: 'x' })) }, /cert/],
  ['keys fetched in the clear', { s: service(trusting({ jwks: 'http://keys.example/' })) }, /without TLS/],
  ['keys that are no JWKS', { s: service(trusting({ jwks: keys.ca.certFile })) }, /not a JSON Web Key Set/],
  ['no way to get a token', { c: client() }, /no way to get one/],
  ['nobody to vouch for', { c: client({ token: { vouchAs: 'urn:i' } }) }, /nobody to vouch for/],
  ['an unknown token service', { c: client({ token: { service: 'x' } }) }, /no client port "x"/],
  ['a token service that needs its own token', { c: client({ token: { service: 'c' } }) }, /its own token/],
  [
    'users from an unknown port',
    { c: client({ token: { vouchAs: 'urn:i', usersFrom: 'x' } }) },
    /no service or web port "x"/,
  ],
  [
    'users and no name to vouch under',
    {
      s: service(),
      t: client({ path: undefined, policies: 'DSig' }),
      c: client({ token: { service: 't', usersFrom: 's' } }),
    },
    /vouchAs/,
  ],
  [
    'reauthenticate with no conversation',
    { s: service({ conversation: SHARED.conversation }) },
    /reauthenticate needs a conversation/,
  ],
  [
    'reauthenticate with no token',
    { s: service({ ...SHARED, policies: ['DSig', 'SecureConversation'] }) },
    /SAML token in each message/,
  ],
  [
    'reauthenticate with no senders',
    { s: service({ ...SHARED, ...trusting({ senders: undefined }) }) },
    /only with sender-vouches/,
  ],
  [
    'reauthenticate with issued tokens',
    { t: client({ path: undefined, policies: 'DSig' }), c: client({ ...SHARED, token: { service: 't' } }) },
    /only with sender-vouches/,
  ],
  [
    'reauthenticate with no users',
    { c: client({ ...SHARED, username: 'joe', token: { vouchAs: 'urn:i' } }) },
    /only with identity propagation/,
  ],
  ['a token service with no key', { t: sts({}, { key: undefined }) }, /needs an RSA key/],
  ['a token service with a backend', { t: sts({}, { backend: NOWHERE }) }, /both backend and tokenService/],
  ['encryption with no certificate', { t: sts({ encrypt: true }) }, /no certificate to encrypt to/],
  [
    'a certificate that cannot encrypt',
    { t: sts({ cert: keys.signOnly.certFile }) },
    /nothing can be encrypted/,
  ],
  ['a reply address in the clear', { t: sts({ replyUrls: 'http://shop.example/' }) }, /in the clear/],
  ['a web port with nowhere to sign in', { w: web(trusting()) }, /nowhere to sign in/],
  [
    'a place to sign in whose tokens cannot be checked',
    { w: web(trusting({ signInUrl: NOWHERE, cert: undefined })) },
    /no certificate/,
  ],
  ['two web ports a slash apart', { w: web(), x: web({ path: '/w/' }) }, /already has the path/],
  [
    "a port on a token service's sign-in address",
    { t: sts({ replyUrls: NOWHERE }), w: web({ path: '/t/wsfed' }) },
    /already has the path/,
  ],
  [
    'a token service that is reached for users',
    {
      s: service(),
      t: client({ token: { vouchAs: 'urn:i', usersFrom: 's' }, path: undefined }),
      c: client({ token: { service: 't' } }),
    },
    /"t" speaks only for users/,
  ],
  ['a web port with no realm', { w: web({ audience: undefined }) }, /no realm/],
  ['a web port with policies', { w: web({ policies: 'DSig' }) }, /carries no SOAP/],
  ['a web port on the path of a service', { s: service(), w: web({ path: '/s' }) }, /already has the path/],
])('%s stops the load, at a line', (_, ports, message) => {
  expect(() => load(ports)).toThrow(message)
  expect(() => load(ports)).toThrow(/gateway\.yaml:\d+/)
})

test.each([
  ['{"keys":[]}', /no public RSA/],
  ['{"keys":[{"kty":"rsa","n":"AQAB","e":"AQAB"}]}', /no public RSA/],
  ['{"keys":[],}', /JSON at position/],
])('the key set %s stops the load, with the cause', (text, message) => {
  expect(() => load({ s: service(trusting({ jwks: 'k.json' })) }, {}, { 'k.json': text })).toThrow(message)
})

test('browsers away from loopback need TLS and a public address', () => {
  const listen = { public: '0.0.0.0:0' }
  expect(() => load({ w: web() }, { listen })).toThrow(/publicUrl/)
  expect(() => load({ w: web() }, { listen, publicUrl: 'http://shop.example' })).toThrow(/in the clear/)
  expect(
    load({ w: web({ assumeTls: true }) }, { listen, publicUrl: 'https://shop.example' }).ports[0].kind,
  ).toBe('web')
})

test('check is silent on a sound port, and warns of what would surprise', () => {
  const findings = (port) => findingsOf(load({ port }).ports[0], Date.now()).join('\n')
  expect(findings(service({ allow: 'role:buyer' }))).toBe('')
  expect(findings(service({ policies: 'DSig' }))).toMatch(/attach Federation/)
  expect(findings(service({ allow: 'issuer:urn:x' }))).toMatch(/none of the port's issuers/)
  expect(findings(service(trusting({ senders: keys.stranger.certFile })))).toMatch(
    /CN=stranger.*cannot sign calls/,
  )
  expect(findings(service(trusting({ cert: keys.expired.certFile })))).toMatch(/CN=expired.*expired on/)
  expect(findings(sts())).toMatch(/tokens travel in the clear/)
})

test("a token service's metadata makes it an issuer, unless the file has been changed", async () => {
  const running = await tokenService({ party: { replyUrls: NOWHERE } })
  const text = await (
    await fetch(`${running.url('sts')}/FederationMetadata/2007-06/FederationMetadata.xml`)
  ).text()
  const from = (metadata) => load({ w: web({ issuers: [{ metadata: 'm.xml' }] }) }, {}, { 'm.xml': metadata })
  const [issuer] = from(`\ufeff${text}`).ports[0].party.federation.issuers
  expect([issuer.name, issuer.signInUrl.href, issuer.certificates[0].subject]).toEqual([
    'urn:test:sts',
    `${running.url('sts')}/wsfed`,
    'CN=other,O=soapgate tests',
  ])
  expect(() => from(text.replace('/sts/wsfed', '/else'))).toThrow(/m\.xml:1.*changed after signing/s)
  expect(() => from('<a/>')).toThrow(/not federation metadata/)
})
