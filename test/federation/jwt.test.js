import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { accepts, MASKED, portTo, refuses } from '../security/verdicts.js'
import { cleanUp, envelope, servicePort, stubServer } from '../support/gateway.js'
import { addToSecurity, signed, unsigned } from '../support/signer.js'
import { AUDIENCE, assertion, ISSUER, identityIn, trusting } from './tokens.js'

const [good, spare, bad] = await Promise.all([1, 2, 3].map(() => generateKeyPair('ES256')))
const JWKS = JSON.stringify({
  keys: await Promise.all([spare, good].map(({ publicKey }) => exportJWK(publicKey))),
})
const claims = () => ({
  iss: ISSUER,
  aud: [AUDIENCE, 'urn:more'],
  sub: 'ann',
  exp: Math.floor(Date.now() / 1000) + 600,
  realm_access: { roles: ['Purchasing'] },
})
const jwt = (more, { privateKey } = good, alg = 'ES256') =>
  new SignJWT({ ...claims(), ...more }).setProtectedHeader({ alg }).sign(privateKey)
const bearing = (token, more) => ({ headers: { authorization: `Bearer ${token}` }, ...more })
const binary = (text) =>
  `<wsse:BinarySecurityToken wsu:Id="jwt" ValueType="urn:ietf:params:oauth:token-type:jwt">${text}</wsse:BinarySecurityToken>`
const BAD = { fault: 'InvalidSecurityToken' }
const UNKNOWN = { fault: 'FailedAuthentication' }
let gateway
let keyServer

beforeAll(async () => {
  const backend = await stubServer()
  keyServer = await stubServer(() => ({ status: 503 }))
  const issuer = { jwks: 'keys.json', roleClaim: 'realm_access.roles' }
  const ports = {
    plain: portTo(backend, 'plain', { policies: ['DSig', 'Federation'], ...trusting(issuer) }),
    remote: portTo(backend, 'remote', {
      policies: 'Federation',
      assumeTls: true,
      audience: AUDIENCE,
      issuers: [{ name: ISSUER, jwks: keyServer.url }],
    }),
  }
  const port = {
    policies: 'Federation',
    assumeTls: true,
    allow: 'role:buyer',
    backend: backend.url,
    ...trusting(issuer),
  }
  gateway = { ...(await servicePort(port, { config: { ports }, files: { 'keys.json': JWKS } })), backend }
})
afterAll(cleanUp)

test('a bearer header takes plain SOAP to the backend, which does not see the token', async () => {
  const { forwarded } = await accepts(gateway, envelope(), bearing(await jwt()))
  expect(identityIn(forwarded)).toMatchObject({
    sub: 'ann',
    issuer: ISSUER,
    roles: ['buyer'],
    claims: { 'realm_access.roles': ['Purchasing'] },
  })
  expect(forwarded.headers.authorization).toBeUndefined()
})

test('a binary token is read as it is, or from base64', async () => {
  const token = await jwt()
  for (const text of [token, Buffer.from(token).toString('base64')]) {
    expect((await accepts(gateway, unsigned({ tokens: binary(text) }))).record.subject).toBe('ann')
  }
})

test.each([
  ['signed with another key', () => jwt({}, bad), 'TOKEN_SIGNATURE', /not signed by a key/, MASKED],
  ['not signed', () => new UnsecuredJWT(claims()).encode(), 'TOKEN_SIGNATURE', /not signed by a key/, MASKED],
  [
    'signed with the public keys as a secret',
    () => jwt({}, { privateKey: Buffer.from(JWKS) }, 'HS256'),
    'TOKEN_SIGNATURE',
    /not signed by a key/,
    MASKED,
  ],
  ['from a stranger', () => jwt({ iss: 'urn:else' }), 'TOKEN_ISSUER', /urn:else/, UNKNOWN],
  ['expired', () => jwt({ exp: 1000 }), 'TOKEN_EXPIRED', /expired at 1970/, BAD],
  ['not valid yet', () => jwt({ nbf: 4e9 }), 'TOKEN_EXPIRED', /not valid until/, BAD],
  ['without an end', () => jwt({ exp: undefined }), 'TOKEN_CONDITION', /never expire/, BAD],
  ['with a time that is none', () => jwt({ nbf: 1e30 }), 'TOKEN_INVALID', /not a time/, BAD],
  ['for someone else', () => jwt({ aud: 'urn:else' }), 'TOKEN_AUDIENCE', /urn:else/, BAD],
  ['bound to a key', () => jwt({ cnf: { jkt: 'x' } }), 'TOKEN_PROOF', /cnf/, UNKNOWN],
  ['about nobody', () => jwt({ sub: undefined }), 'TOKEN_INVALID', /no subject/, BAD],
  ['without the role', () => jwt({ realm_access: undefined }), 'FORBIDDEN', /no allow rule/, {}],
  ['not a JWT', () => 'abc', 'TOKEN_INVALID', /cannot be read/, BAD],
])('a JWT that is %s is refused', async (_, token, code, reason, options) => {
  await refuses(gateway, envelope(), code, reason, bearing(await token(), options))
})

test('a JWT beside an assertion is refused', async () => {
  await refuses(
    gateway,
    unsigned({ tokens: assertion() }),
    'TOKEN_INVALID',
    /more than one/,
    bearing(await jwt()),
  )
})

test('without TLS, only a JWT that the signature covers will do', async () => {
  const [token, port] = [await jwt(), { port: 'plain', ...UNKNOWN }]
  await accepts(
    gateway,
    signed({ tokens: binary(token), parts: ['Timestamp', 'Body', "BinarySecurityToken' and @*='jwt"] }),
    { port: 'plain' },
  )
  for (const [message, options] of [
    [addToSecurity(signed(), binary(token)), port],
    [signed(), bearing(token, port)],
  ]) {
    await refuses(gateway, message, 'TOKEN_PROOF', /must come over TLS/, options)
  }
})

test('keys at a URL are fetched once, and while they cannot be, nobody is let in', async () => {
  await refuses(
    gateway,
    envelope(),
    'UNREACHABLE',
    /cannot be fetched/,
    bearing(await jwt(), { port: 'remote', fault: 'Receiver' }),
  )
  keyServer.respond = () => ({ headers: { 'content-type': 'application/json' }, body: JWKS })
  for (const sub of ['ann', 'bob'])
    await accepts(gateway, envelope(), bearing(await jwt({ sub }), { port: 'remote' }))
  expect(keyServer.calls).toHaveLength(2)
})
