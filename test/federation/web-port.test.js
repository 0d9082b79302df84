// A web port, with sign-in responses from an independent issuer.
import { Client } from 'undici'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { hashOf } from '../../src/gateway/web/cookies.ts'
import { cleanUp, runGateway, stubServer, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { ciphertext, swap } from '../support/signer.js'
import { attributesIn, browser } from './browser.js'
import { AUDIENCE, assertion, ISSUER, identityIn, trusting } from './tokens.js'
import { T05, T13 } from './world.js'

const HOME = 'http://127.0.0.1:1/home'
const MINUTE = 60_000
let gateway
let backend
let site
let ahead = 0

beforeAll(async () => {
  backend = await stubServer()
  const issuers = [
    ...trusting({ signInUrl: HOME, title: '<Dealer>' }).issuers,
    { name: 'urn:second', cert: testKeys().tls.certFile, signInUrl: `${HOME}2` },
    { name: 'urn:soap-only', cert: testKeys().other.certFile },
  ]
  const shop = {
    path: '/shop',
    web: `${backend.url}/app`,
    key: 'service',
    audience: AUDIENCE,
    issuers,
    allow: 'role:buyer',
    limits: { size: '50KB' },
    sessionLifetime: '30m',
  }
  const ports = {
    shop,
    twin: { ...shop, path: '/twin' },
    dead: { ...shop, path: '/dead', web: 'http://127.0.0.1:1' },
  }
  gateway = await runGateway(writeConfig({ ports }), { now: () => Date.now() + ahead })
  site = gateway.url('shop')
})
beforeEach(() => {
  ahead = 0
  backend.calls.length = 0
  backend.respond = () => ({ body: 'inside' })
})
afterAll(cleanUp)

const response = (token, ns = T05) =>
  `<t:RequestSecurityTokenResponse xmlns:t="${ns}"><t:RequestedSecurityToken>${token}</t:RequestedSecurityToken></t:RequestSecurityTokenResponse>`
const recordOf = async ({ headers }) => (await gateway.records({ id: headers['soapgate-audit-id'] }))[0]

async function start(person, url = `${site}/orders?x=1&whr=${ISSUER}`) {
  return Object.fromEntries(new URL((await person.send(url)).headers.location).searchParams)
}

async function signIn(wresult = response(assertion()), person = browser(), url = undefined) {
  const { wctx, wreply } = await start(person, url)
  const form = { wa: 'wsignin1.0', wctx, wresult }
  return { person, form, page: await person.send(wreply, { form }) }
}

async function expectRefused(page, code, reason) {
  expect(await recordOf(page)).toMatchObject({
    kind: 'web',
    verdict: 'refused',
    code,
    reason: expect.stringMatching(reason),
  })
  expect(page.body).toContain(page.headers['soapgate-audit-id'])
  expect(page.cookies.join()).not.toContain('session')
  expect(backend.calls).toEqual([])
}

test('a stranger chooses a home, and is sent there', async () => {
  const person = browser()
  const page = await person.send(`${site}/orders`)
  expect(page.body).toContain('&#60;Dealer&#62;')
  expect(page.headers['content-security-policy']).toMatch(/default-src 'none'.*frame-ancestors 'none'/)
  expect(await start(person, attributesIn(page.body, 'href')[0])).toMatchObject({
    wa: 'wsignin1.0',
    wtrealm: AUDIENCE,
    wreply: `${site}/.wsfed`,
  })
  for (let tab = 0; tab < 6; tab++) await start(person)
  expect(person.jar.size).toBe(3)
  expect(backend.calls).toEqual([])
})

test.each([
  ['SAML 2.0', () => response(assertion({ data: `Recipient="${site}/.wsfed"` }))],
  [
    'SAML 1.1 in a collection',
    () =>
      `<RequestSecurityTokenResponseCollection xmlns="${T13}">${response(assertion({ version: 1 }), T13)}</RequestSecurityTokenResponseCollection>`,
  ],
  [
    'an encrypted token',
    () =>
      response(ciphertext(assertion(), { layout: 'inline', type: 'Element', reference: 'x509Data' }).data),
  ],
])('%s signs in, and leads back to the page that was wanted', async (_, wresult) => {
  const { person, page } = await signIn(wresult())
  expect(page.headers.location).toBe(`${site}/orders?x=1`)
  expect(page.cookies.at(-1)).toMatch(/session=[\w.-]{87}; Path=\/shop; HttpOnly; SameSite=Lax$/)
  person.jar.set('own', '1')
  const inside = await person.send(page.headers.location, {
    headers: {
      'soapgate-identity': 'x',
      soapgate_identity: 'x',
      'soapgate.identity': 'x',
      'x-forwarded-for': 'x',
    },
  })
  expect(inside.body).toBe('inside')
  const [{ url, headers }] = backend.calls
  expect(url).toBe('/app/orders?x=1')
  expect(identityIn({ headers })).toMatchObject({ sub: 'ann', aud: 'shop', roles: ['buyer'] })
  expect(headers).toMatchObject({
    cookie: 'own=1',
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-prefix': '/shop',
  })
  expect(Object.values(headers)).not.toContain('x')
  expect(await recordOf(inside)).toMatchObject({
    subject: 'ann',
    operation: 'GET /orders',
    outcome: 'reply',
    status: 200,
  })
})

describe('a sign-in response', () => {
  test.each([
    [
      'is forged',
      () => response(assertion({ signer: testKeys().client })),
      'TOKEN_SIGNATURE',
      /not signed by/,
    ],
    ['is altered', () => swap(response(assertion()), '>ann<', '>boss<'), 'TOKEN_SIGNATURE', /changed/],
    ['has expired', () => response(assertion({ notAfter: Date.now() - MINUTE })), 'TOKEN_EXPIRED', /expired/],
    [
      'is for another realm',
      () => response(assertion({ audience: 'urn:else' })),
      'TOKEN_AUDIENCE',
      /urn:else/,
    ],
    [
      'is for another address',
      () => response(assertion({ data: 'Recipient="http://127.0.0.1:1/"' })),
      'TOKEN_AUDIENCE',
      /Recipient/,
    ],
    [
      'is from the issuer that was not asked',
      () => response(assertion({ issuer: 'urn:second', signer: testKeys().tls })),
      'TOKEN_ISSUER',
      /was asked of/,
    ],
    [
      'is not for a bearer',
      () => response(assertion({ method: 'sender-vouches', signer: null })),
      'TOKEN_PROOF',
      /not bearer/,
    ],
    [
      'has two tokens',
      () => response(assertion({ signer: null, name: 'boss' }) + assertion()),
      'TOKEN_INVALID',
      /more than one/,
    ],
    ['has a DTD', () => `<!DOCTYPE a>${response(assertion())}`, 'DOCTYPE', /DTD/],
    ['is not XML', () => '<script>', 'MALFORMED', /./],
    ['is too large', () => 'x'.repeat(60_000), 'TOO_LARGE', /limit/],
  ])('that %s is refused', async (_, wresult, code, reason) => {
    const { page } = await signIn(wresult())
    await expectRefused(page, code, reason)
    expect(page.body).not.toContain('<script')
  })

  test('counts only in the browser that asked, and only for 15 minutes', async () => {
    const [asker, victim] = [browser(), browser()]
    const { wctx, wreply } = await start(asker)
    await start(victim)
    const form = {
      wa: 'wsignin1.0',
      wctx,
      wresult: response(assertion({ notAfter: Date.now() + 60 * MINUTE })),
    }
    await expectRefused(await victim.send(wreply, { form }), 'SIGN_IN', /did not ask/)
    ahead = 16 * MINUTE
    await expectRefused(await asker.send(wreply, { form }), 'SIGN_IN', /15 minutes/)
  })

  test('counts only from an issuer with a signInUrl, whatever the browser says that it asked', async () => {
    const issuer = 'urn:soap-only'
    const ask = Buffer.from(JSON.stringify({ issuer, state: '', at: Date.now() })).toString('base64url')
    const form = { wa: 'wsignin1.0', wctx: hashOf(ask), wresult: response(assertion({ issuer })) }
    const headers = { cookie: `soapgate.shop~ask-${form.wctx.slice(0, 12)}=${ask}` }
    await expectRefused(await browser().send(`${site}/.wsfed`, { form, headers }), 'SIGN_IN', /did not ask/)
  })

  test('is used once, and so is its token', async () => {
    const person = browser()
    const { wctx, wreply } = await start(person)
    const headers = { cookie: [...person.jar][0].join('=') }
    const form = { wa: 'wsignin1.0', wctx, wresult: response(assertion()) }
    expect((await person.send(wreply, { form })).status).toBe(303)
    await expectRefused(
      await browser().send(wreply, { form: { ...form, wresult: response(assertion()) }, headers }),
      'REPLAY',
      /used before/,
    )
    await expectRefused((await signIn(form.wresult)).page, 'REPLAY', /used before/)
  })
})

describe('a session', () => {
  test("ends with its token or the port's lifetime, and is no use at another port", async () => {
    const [short, long] = [
      await signIn(),
      await signIn(response(assertion({ notAfter: Date.now() + 600 * MINUTE }))),
    ]
    const isIn = async ({ person }, url = site) => (await person.send(url)).body === 'inside'
    const [[name, value]] = long.person.jar
    long.person.jar.set(name.replace('shop', 'twin'), value)
    expect(await isIn(long, gateway.url('twin'))).toBe(false)
    ahead = 11 * MINUTE
    expect([await isIn(short), await isIn(long)]).toEqual([false, true])
    ahead = 31 * MINUTE
    expect(await isIn(long)).toBe(false)
  })

  test("is one of at most 20 of a person's", async () => {
    const people = []
    for (let count = 0; count < 21; count++)
      people.push(
        await signIn(response(assertion({ name: 'busy', notAfter: Date.now() + 600_000 + count * 1000 }))),
      )
    expect((await people[0].person.send(site)).body).not.toBe('inside')
    expect((await people[1].person.send(site)).body).toBe('inside')
  })

  test('without the role reaches nothing', async () => {
    const { person } = await signIn(response(assertion({ claims: {} })))
    const page = await person.send(site)
    await expectRefused(page, 'FORBIDDEN', /no allow rule/)
    expect(page.status).toBe(403)
  })

  test("does not serve another site's form, and a form without one is refused", async () => {
    const { person } = await signIn()
    for (const headers of [
      { origin: 'http://else.example' },
      { origin: 'null' },
      { 'sec-fetch-site': 'same-site' },
    ]) {
      for (const url of [site, `${site}/.wsfed/signout`])
        await expectRefused(await person.send(url, { form: { a: 1 }, headers }), 'CROSS_SITE', /sent by/)
    }
    await expectRefused(await browser().send(site, { form: { a: 1 } }), 'SIGN_IN_NEEDED', /no session/)
    await person.send(site, { form: { a: 1 }, headers: { origin: gateway.urls.public } })
    expect(backend.calls).toMatchObject([{ body: 'a=1' }])
  })

  test.each(['/../x', '/%2e%2e/x', '/a/..%2fx', '/..;/x', '/%252e%252e/x', '/..\\x', '/..#'])(
    'cannot climb out by %s',
    async (path) => {
      const { person } = await signIn()
      const client = new Client(gateway.urls.public)
      const { statusCode, body } = await client.request({
        method: 'GET',
        path: `/shop${path}`,
        headers: { cookie: [...person.jar][0].join('=') },
      })
      await body.dump()
      await client.close()
      expect([statusCode, backend.calls]).toEqual([400, []])
    },
  )

  test('cannot have its identity token echoed by TRACE', async () => {
    const { person } = await signIn()
    await expectRefused(await person.send(site, { method: 'TRACE' }), 'HTTP', /TRACE/)
  })

  test('ends at sign-out, which goes on to the issuer', async () => {
    const { person } = await signIn()
    const headers = { cookie: [...person.jar][0].join('=') }
    expect((await person.send(`${site}/.wsfed/signout`)).body).toContain('Sign out?')
    expect((await person.send(`${site}/.wsfed/signout`, { form: {} })).headers.location).toContain(
      `${HOME}?wa=wsignout1.0`,
    )
    expect((await browser().send(site, { headers })).body).not.toBe('inside')
  })

  test("ends at the issuer's clean-up, which leads back only to the issuer", async () => {
    const cleanup = `${site}/.wsfed?wa=wsignoutcleanup1.0`
    const [first, second] = [await signIn(), await signIn(response(assertion({ id: '_mine' })))]
    expect((await first.person.send(`${cleanup}&wreply=${HOME}?a`)).headers.location).toBe(`${HOME}?a`)
    expect(
      (await browser().send(`${cleanup}&sid=_mine&wreply=http://else.example/home`)).headers.location,
    ).toBeUndefined()
    for (const { person } of [first, second]) expect((await person.send(site)).body).not.toBe('inside')
  })
})

test("a backend's redirect to itself is the port's, and it cannot set the gateway's cookies", async () => {
  const { person } = await signIn()
  backend.respond = () => ({
    status: 302,
    headers: { location: `${backend.url}/app/next`, 'set-cookie': ['a=1', 'soapgate.shop~session=x'] },
  })
  expect(await person.send(site)).toMatchObject({
    status: 302,
    headers: { location: `${site}/next` },
    cookies: ['a=1'],
  })
})

test('a dead backend gives a page', async () => {
  const { person } = await signIn(undefined, undefined, `${gateway.url('dead')}?whr=${ISSUER}`)
  const page = await person.send(gateway.url('dead'))
  expect([page.status, (await recordOf(page)).code]).toEqual([502, 'UNREACHABLE'])
})

test('with no publicUrl, only a loopback name is taken for ours', async () => {
  await expectRefused(
    await browser().send(site, { headers: { host: 'else.example' } }),
    'HTTP',
    /set publicUrl/,
  )
})

test('under TLS the cookies are Secure, and only the one for the response crosses sites', async () => {
  const shop = { path: '/', web: backend.url, assumeTls: true, ...trusting({ signInUrl: HOME }) }
  const { urls } = await runGateway(writeConfig({ publicUrl: 'https://shop.example', ports: { shop } }))
  const person = browser()
  const { cookies, headers } = await person.send(`${urls.public}//else.example`)
  expect(cookies[0]).toMatch(/^__Secure-.*; Secure; SameSite=None/)
  const form = {
    wa: 'wsignin1.0',
    wctx: new URL(headers.location).searchParams.get('wctx'),
    wresult: response(assertion()),
  }
  const page = await person.send(`${urls.public}/.wsfed`, { form })
  expect(page.cookies.at(-1)).toMatch(/^__Secure-.*; HttpOnly; Secure; SameSite=Lax$/)
  expect(new URL(page.headers.location).host).toBe('shop.example')
})
