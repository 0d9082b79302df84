// UsernameToken, `allow` rules, and the identity that the backend is given.
import { createHash, randomBytes, scryptSync } from 'node:crypto'
import { createLocalJWKSet, decodeJwt, jwtVerify, UnsecuredJWT } from 'jose'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, envelope, pair, payload, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { encrypt, signed, swap, unsigned, usernameToken } from '../support/signer.js'
import { accepts, CLIENT, MASKED, refuses } from './verdicts.js'

const HOUR = 3_600_000

function scryptHash(password) {
  const salt = randomBytes(16)
  const parts = [salt, scryptSync(password, salt, 32, { N: 1024 })]
  return `$scrypt$ln=10,r=8,p=1$${parts.map((bytes) => bytes.toString('base64').replace(/=+$/, '')).join('$')}`
}

const users = {
  joe: { password: 'secret', roles: ['buyer'] },
  zoë: { password: 'pässwörd' },
  ann: { passwordHash: scryptHash('hashed') },
}
const as = (token, options) => unsigned({ tokens: usernameToken(token), ...options })
const identityOf = ({ forwarded }) => decodeJwt(forwarded.headers['soapgate-identity'])

afterAll(cleanUp)

describe('a password digest', () => {
  let gateway
  beforeAll(async () => {
    gateway = await servicePort({ policies: ['UsernameToken'] }, { config: { users } })
  })

  test('proves the user, and goes no further', async () => {
    const answer = await accepts(gateway, as())
    expect(answer.record.subject).toBe('joe')
    expect(identityOf(answer)).toMatchObject({ sub: 'joe', roles: ['buyer'] })
    expect(answer.forwarded.body).not.toContain('Password')
  })

  test('is over UTF-8', () => accepts(gateway, as({ name: 'zoë', password: 'pässwörd' })))

  test('is over Created as it was written', () =>
    accepts(
      gateway,
      as({ created: `${new Date(Date.now() + HOUR).toISOString().slice(0, 19)}.1234567+01:00` }),
    ))

  test.each([
    ['a wrong password', { password: 'guess' }, 'PASSWORD', /password of "joe" is wrong/],
    ['an unknown user', { name: 'eve' }, 'PASSWORD', /"eve" is not in users/],
    ['the name of a built-in property', { name: 'constructor', password: '' }, 'PASSWORD', /not in users/],
    ['a digest in hex', { encode: (bytes) => bytes.toString('hex') }, 'PASSWORD', /in hex/],
    [
      'a hashed password',
      { password: createHash('sha1').update('secret').digest() },
      'PASSWORD',
      /passwordPrehash: sha1;/,
    ],
    ['an empty digest', { encode: () => '' }, 'PASSWORD', /is wrong/],
    ['a user who has only a passwordHash', { name: 'ann', password: 'hashed' }, 'PASSWORD', /passwordHash/],
    ['no nonce', { nonce: null }, 'TOKEN_INVALID', /without a Nonce/],
    ['an old Created', { created: Date.now() - HOUR }, 'EXPIRED', /UsernameToken ran out/],
    ['a future Created', { created: Date.now() + HOUR }, 'EXPIRED', /in the future/],
    ['no password at all', { type: 'none' }, 'POLICY_UNMET', /no password/],
  ])('is refused with %s', (_, token, code, reason) => refuses(gateway, as(token), code, reason))

  test('does not show the caller which users exist', async () => {
    const faultFor = async (token) => {
      const { body, record } = await gateway.call('service', as(token))
      return body.replaceAll(record.id, '')
    }
    expect(await faultFor({ name: 'eve' })).toBe(await faultFor({ password: 'guess' }))
  })

  test('cannot be moved to another message, nor its nonce used again', async () => {
    const token = { nonce: randomBytes(16), created: Date.now() }
    await accepts(gateway, as(token))
    await refuses(gateway, as(token, { body: payload('forged') }), 'REPLAY', /nonce/)
    await refuses(gateway, as({ ...token, created: token.created + 1 }), 'REPLAY', /nonce/)
  })

  test('is not made new by moving a byte from its nonce to its Created', async () => {
    const nonce = randomBytes(16)
    const created = new Date().toISOString()
    await accepts(gateway, as({ nonce: Buffer.concat([nonce, Buffer.from(' ')]), created }))
    await refuses(gateway, as({ nonce, created: ` ${created}` }), 'REPLAY', /nonce/)
  })

  test('is refused beside a second token', () => {
    const second = swap(usernameToken({ name: 'ann', type: 'none' }), '"user"', '"second"')
    const message = unsigned({ tokens: second + usernameToken() })
    return refuses(gateway, message, 'SECURITY_MALFORMED', /more than one UsernameToken/)
  })

  test('is demanded', () => refuses(gateway, envelope(), 'POLICY_UNMET', /no UsernameToken/))
})

describe.each([
  ['sha1', undefined],
  ['sha1-base64', 'base64'],
  ['sha1-hex', 'hex'],
])('with passwordPrehash: %s', (passwordPrehash, encoding) => {
  test('a digest is over that form of the SHA-1 and no other, at both kinds of port', async () => {
    const { service, client } = await pair({ policies: ['UsernameToken'], passwordPrehash })
    await accepts(service, as({ password: createHash('sha1').update('secret').digest(encoding) }))
    await refuses(service, as(), 'PASSWORD', /from the password itself, as with passwordPrehash: none/)
    await refuses(
      service,
      as({ password: createHash('sha1').update('guess').digest(encoding) }),
      'PASSWORD',
      /is wrong/,
    )
    expect((await client.call('client')).status).toBe(200)
  })
})

describe('a text password', () => {
  const text = (token) => ({ type: 'text', ...token })

  test('is refused in the clear, even if it is right and signed', async () => {
    const alone = await servicePort({ policies: ['UsernameToken'] })
    await refuses(alone, as(text()), 'POLICY_UNMET', /only inside TLS or an encrypted token/)
    const claim = { headers: { 'x-forwarded-proto': 'https', forwarded: 'proto=https' } }
    await refuses(alone, as(text()), 'POLICY_UNMET', /only inside TLS/, claim)
    const beside = await servicePort({ policies: ['DSig', 'UsernameToken'] })
    await refuses(beside, signed({ tokens: usernameToken(text()) }), 'POLICY_UNMET', /only inside TLS/)
  })

  test('is checked inside TLS, against a password or a passwordHash', async () => {
    const listen = { public: { address: '127.0.0.1:0', key: 'tls' } }
    const gateway = await servicePort({ policies: ['UsernameToken'] }, { config: { users, listen } })
    await accepts(gateway, as(text()))
    await accepts(gateway, as(text({ nonce: null })))
    expect((await accepts(gateway, as(text({ name: 'ann', password: 'hashed' })))).record.subject).toBe('ann')
    for (const [name, password, reason] of [
      ['joe', 'guess', /"joe" is wrong/],
      ['joe', '', /"joe" is wrong/],
      ['joe', 'hashed', /"joe" is wrong/],
      ['ann', 'guess', /"ann" is wrong/],
      ['ann', users.ann.passwordHash, /"ann" is wrong/],
      ['eve', 'hashed', /not in users/],
    ]) {
      await refuses(gateway, as(text({ name, password })), 'PASSWORD', reason)
    }
    expect(JSON.stringify(await gateway.records())).not.toMatch(/guess|hashed|scrypt/)
  })

  test('is checked inside an encrypted token', async () => {
    const gateway = await servicePort({ policies: ['DSig', 'UsernameToken'] })
    const message = (token) =>
      encrypt(signed({ tokens: usernameToken(text(token)) }), { element: 'wsse:UsernameToken' })
    const answer = await accepts(gateway, message())
    expect(identityOf(answer)).toMatchObject({ sub: 'joe', claims: { signer: CLIENT } })
    await refuses(gateway, message({ password: 'guess' }), 'PASSWORD', /is wrong/, MASKED)
  })
})

describe('allow', () => {
  const { other } = testKeys()

  test.each([CLIENT, `subject:${CLIENT}`, 'subject:cn=client, o=soapgate tests'])(
    '%s admits that subject alone',
    async (rule) => {
      const gateway = await servicePort({ policies: ['DSig'], allow: [rule] })
      await accepts(gateway, signed())
      const { record } = await refuses(
        gateway,
        signed({ key: other }),
        'FORBIDDEN',
        /CN=other.*matches no allow/,
      )
      expect(record.subject).toBe('CN=other,O=soapgate tests')
    },
  )

  test("admits by a user's role, for one operation", async () => {
    const operations = { echo: { allow: ['role:buyer'] } }
    const gateway = await servicePort({ policies: ['UsernameToken'], operations }, { config: { users } })
    const zoe = { name: 'zoë', password: 'pässwörd' }
    await accepts(gateway, as())
    await refuses(gateway, as(zoe), 'FORBIDDEN', /roles: none/)
    await accepts(gateway, as(zoe, { body: payload('hello', 'other') }))
  })

  test("admits by a certificate's role", async () => {
    const config = { roles: { supplier: [CLIENT] } }
    const gateway = await servicePort({ policies: ['DSig'], allow: ['role:supplier'] }, { config })
    expect(identityOf(await accepts(gateway, signed())).roles).toEqual(['supplier'])
    await refuses(gateway, signed({ key: other }), 'FORBIDDEN', /role:supplier/)
  })

  test('takes no account of a token that the policy does not ask for', async () => {
    const gateway = await servicePort({ policies: ['DSig'], allow: ['role:buyer'] })
    await refuses(gateway, signed({ tokens: usernameToken({ password: 'guess' }) }), 'FORBIDDEN', /CN=client/)
  })
})

describe('Soapgate-Identity', () => {
  const forged = {
    'Soapgate-Identity': new UnsecuredJWT({ sub: 'admin', aud: 'service' }).encode(),
    'Soapgate-Message-Id': 'forged',
    'Soapgate-Transaction': 'forged',
  }
  const ownHeaders = ({ forwarded }) =>
    Object.keys(forwarded.headers).filter((name) => name.startsWith('soapgate'))

  test('is a short-lived ES256 token for the port, which verifies against /jwks.json', async () => {
    const gateway = await servicePort({ policies: ['DSig'] })
    const token = (await accepts(gateway, signed())).forwarded.headers['soapgate-identity']
    const jwks = await (await fetch(`${gateway.urls.admin}/jwks.json`)).json()
    const verify = (jwt, audience) =>
      jwtVerify(jwt, createLocalJWKSet(jwks), { audience, algorithms: ['ES256'] })
    const { payload: claims } = await verify(token, 'service')
    expect(claims).toMatchObject({ sub: CLIENT, issuer: 'CN=ca,O=soapgate tests', roles: [] })
    expect(claims.exp - claims.iat).toBeLessThanOrEqual(300)
    expect(jwks.keys.filter((key) => 'd' in key)).toEqual([])
    await expect(verify(token, 'another')).rejects.toThrow(/aud/)
    const altered = Buffer.from(JSON.stringify({ ...claims, sub: 'admin' })).toString('base64url')
    await expect(verify(token.split('.').with(1, altered).join('.'), 'service')).rejects.toThrow(/signature/)
  })

  test('from a caller proves nothing, and is replaced by the real one', async () => {
    const gateway = await servicePort({ policies: ['DSig'] })
    await refuses(gateway, envelope(), 'POLICY_UNMET', /no valid signature/, { headers: forged })
    const answer = await accepts(gateway, signed(), { headers: forged })
    expect(identityOf(answer).sub).toBe(CLIENT)
    expect(answer.forwarded.headers['soapgate-message-id']).toBe(answer.record.id)
    expect(ownHeaders(answer).sort()).toEqual(['soapgate-identity', 'soapgate-message-id'])
  })

  test('from a caller is dropped by an open port', async () => {
    const answer = await accepts(await servicePort({}), envelope(), { headers: forged })
    expect(ownHeaders(answer)).toEqual(['soapgate-message-id'])
    expect(answer.record.subject).toBeNull()
  })
})
