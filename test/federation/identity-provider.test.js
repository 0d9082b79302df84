// Browser sign-in at a token service: with a password at the dealer, and through the dealer at a hub.

import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest'
import { reserveAddress } from '../../src/gateway/reserve.ts'
import { cleanUp, runGateway, stubServer, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { attributesIn, browser, fieldsIn } from './browser.js'
import { identityIn } from './tokens.js'

const MINUTE = 60_000
let gateway
let backend
let base
let ahead = 0

beforeAll(async () => {
  const address = await reserveAddress()
  backend = await stubServer(() => ({ body: 'inside' }))
  base = `http://${address}`
  const from = (name) => [
    {
      name: `urn:${name}`,
      cert: testKeys().service.certFile,
      signInUrl: `${base}/${name}/wsfed`,
      roles: { buyer: 'buyer' },
    },
  ]
  const party = (name, endpoint = '.wsfed', more = {}) => ({
    audience: `urn:${name}`,
    replyUrls: `${base}/${name}/${endpoint}`,
    ...more,
  })
  const sts = (name, relyingParties, more) => ({
    path: `/${name}`,
    key: 'service',
    policies: 'DSig',
    tokenService: { issuer: `urn:${name}`, relyingParties },
    ...more,
  })
  const web = (name, home) => ({
    path: `/${name}`,
    web: backend.url,
    key: 'service',
    audience: `urn:${name}`,
    issuers: from(home),
  })
  const ports = {
    dealer: sts(
      'dealer',
      [
        party('a'),
        party('b', '.wsfed', { tokenType: 'saml11', encrypt: true, cert: testKeys().service.certFile }),
        party('hub', 'wsfed'),
        party('vault', '.wsfed', { allow: 'role:admin' }),
        { audience: 'urn:soap' },
      ],
      { allow: 'role:buyer' },
    ),
    hub: sts('hub', [party('c')], { audience: 'urn:hub', issuers: from('dealer') }),
    a: web('a', 'dealer'),
    b: web('b', 'dealer'),
    c: web('c', 'hub'),
    vault: web('vault', 'dealer'),
  }
  const users = {
    joe: { password: 'secret', roles: 'buyer' },
    kim: { password: 'secret', roles: 'buyer' },
    outsider: { password: 'secret' },
  }
  gateway = await runGateway(writeConfig({ listen: { public: address }, users, ports }), {
    now: () => Date.now() + ahead,
  })
})
beforeEach(() => {
  ahead = 0
  backend.calls.length = 0
})
afterAll(cleanUp)

const recordOf = async ({ headers }) => (await gateway.records({ id: headers['soapgate-audit-id'] }))[0]
const submit = (person, page, more, options) =>
  person.go(page.url, {
    form: { ...fieldsIn(page.body), username: 'joe', password: 'secret', ...more },
    ...options,
  })

async function signedIn(site = 'a') {
  const person = browser()
  expect((await submit(person, await person.go(`${base}/${site}`))).body).toBe('inside')
  return person
}

test('one password serves every site, and one sign-out leaves them all', async () => {
  const person = await signedIn()
  expect((await person.go(`${base}/b`)).body).toBe('inside')
  expect(backend.calls.map(identityIn)).toMatchObject([
    { sub: 'joe', aud: 'a', issuer: 'urn:dealer', roles: ['buyer'] },
    { sub: 'joe', aud: 'b' },
  ])
  const page = await person.go(`${base}/a/.wsfed/signout`, { form: {} })
  const images = attributesIn(page.body, 'src')
  expect(images).toHaveLength(2)
  // Another site's image comes with no cookie.
  for (const url of images) await browser().send(url)
  for (const site of ['a', 'b']) expect((await person.go(`${base}/${site}`)).body).toContain('Sign in to')
})

test("a hub exchanges its partner's token, and takes no passwords", async () => {
  await signedIn('c')
  expect(identityIn(backend.calls[0])).toMatchObject({
    sub: 'joe',
    issuer: 'urn:hub',
    roles: ['buyer'],
    claims: { homeIssuer: 'urn:dealer' },
  })
  const page = await browser().send(`${base}/hub/wsfed?wa=wsignin1.0&wtrealm=urn:c`, {
    form: { username: 'joe', password: 'secret' },
  })
  expect((await recordOf(page)).reason).toMatch(/passwords are not taken/)
})

test.each([
  ['an unknown realm', 'wtrealm=urn:else', /not registered/],
  ['a realm with no reply address', 'wtrealm=urn:soap', /not registered/],
  [
    'an address that is not registered',
    'wtrealm=urn:a&wreply=http://else.example/',
    /address .* is not registered/,
  ],
  [
    'an address that only begins alike',
    'wtrealm=urn:a&wreply=BASE/a/.wsfed/../x',
    /address .* is not registered/,
  ],
  ["another party's address", 'wtrealm=urn:a&wreply=BASE/b/.wsfed', /address .* is not registered/],
  ['two realms', 'wtrealm=urn:a&wtrealm=urn:b', /given twice/],
  ['markup', 'wtrealm=<script>alert(1)</script>', /not registered/],
])('no token is sent for %s', async (_, query, reason) => {
  const page = await (await signedIn()).send(
    `${base}/dealer/wsfed?wa=wsignin1.0&${query.replace('BASE', base)}`,
  )
  expect(await recordOf(page)).toMatchObject({ verdict: 'refused', reason: expect.stringMatching(reason) })
  expect(page.body).not.toMatch(/wresult|<script/)
})

test('a party gets no token for someone whom it does not allow', async () => {
  const page = await (await signedIn()).go(`${base}/vault`)
  expect([page.status, (await recordOf(page)).code, backend.calls.length]).toEqual([403, 'FORBIDDEN', 1])
})

test('a refused second sign-in leaves the session, so that its sites still hear of the sign-out', async () => {
  const person = await signedIn()
  const form = await person.go(`${base}/dealer/wsfed?wa=wsignin1.0&wtrealm=urn:vault&wfresh=0`)
  expect((await recordOf(await submit(person, form))).code).toBe('FORBIDDEN')
  expect(attributesIn((await person.send(`${base}/dealer/wsfed?wa=wsignout1.0`)).body, 'src')).toHaveLength(1)
})

test('a hub says at once that a request is too long to keep', async () => {
  const page = await browser().send(`${base}/hub/wsfed?wa=wsignin1.0&wtrealm=urn:c&wctx=${'x'.repeat(2500)}`)
  expect(await recordOf(page)).toMatchObject({ code: 'SIGN_IN', reason: expect.stringMatching(/too long/) })
})

test('wctx comes back as the text that it was', async () => {
  const wctx = '"><script>é&amp;'
  const page = await (await signedIn()).send(
    `${base}/dealer/wsfed?${new URLSearchParams({ wa: 'wsignin1.0', wtrealm: 'urn:a', wctx })}`,
  )
  expect(fieldsIn(page.body).wctx).toBe(wctx)
  expect(page.body.match(/<script/g)).toHaveLength(1)
})

test('wfresh asks for the password again', async () => {
  const person = await signedIn()
  const ask = (wfresh) => person.send(`${base}/dealer/wsfed?wa=wsignin1.0&wtrealm=urn:a&wfresh=${wfresh}`)
  ahead = 2 * MINUTE
  expect((await ask(3)).body).toContain('wresult')
  for (const minutes of [0, 1, 'soon']) expect((await ask(minutes)).body).toContain('Password')
})

test('a wrong password, an unknown name and an outsider look alike', async () => {
  const person = browser()
  const form = await person.go(`${base}/a`)
  for (const [more, code] of [
    [{ password: 'x' }, 'PASSWORD'],
    [{ username: '<nobody>' }, 'PASSWORD'],
    [{ username: 'outsider' }, 'FORBIDDEN'],
  ]) {
    const page = await submit(person, form, more)
    expect([page.status, (await recordOf(page)).code]).toEqual([403, code])
    expect(page.body).toContain('The name or the password is wrong')
    expect(page.body).not.toContain('<nobody>')
  }
  expect(backend.calls).toEqual([])
})

test('five guesses, even at once, close a name for five minutes', async () => {
  const person = browser()
  const form = await person.go(`${base}/a`)
  const pages = await Promise.all(
    Array.from({ length: 8 }, () => submit(person, form, { username: 'kim', password: 'x' })),
  )
  const reasons = await Promise.all(pages.map(async (page) => (await recordOf(page)).reason))
  expect(reasons.filter((reason) => /is wrong/.test(reason))).toHaveLength(5)
  expect((await submit(person, form, { username: 'kim' })).status).toBe(403)
  ahead = 6 * MINUTE
  expect((await submit(person, form, { username: 'kim' })).body).toBe('inside')
})

test("another site's or another browser's form signs nobody in", async () => {
  const [person, other] = [browser(), browser()]
  const form = await person.go(`${base}/a`)
  await other.go(`${base}/a`)
  for (const page of [
    await submit(other, form),
    await submit(browser(), form),
    await submit(person, form, {}, { headers: { origin: 'http://else.example' } }),
  ]) {
    expect((await recordOf(page)).code).toBe('CROSS_SITE')
  }
  expect(backend.calls).toEqual([])
})
