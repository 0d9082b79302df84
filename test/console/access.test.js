import { readFileSync, writeFileSync } from 'node:fs'
import { afterEach, describe, expect, test } from 'vitest'
import { cleanUp, servicePort } from '../support/gateway.js'
import { basic, exchange, get, TOKEN, unbound } from './support.js'

afterEach(cleanUp)

const PAGES = [
  '/',
  '/ports',
  '/port?name=plain',
  '/certificates',
  '/config',
  '/conversations',
  '/sequences',
  '/backlog',
  '/dead-letters',
  '/transactions',
]
const GUARDED = [...PAGES, '/metrics', '/?live=1', '/record?id=x', '/nowhere', '/healthz/x']
const OPEN = ['/healthz', '/readyz', '/jwks.json']

/** The distinct statuses of these paths. */
async function statuses({ ask }, paths, headers) {
  const answers = await Promise.all(paths.map((path) => ask(path, headers)))
  for (const { statusCode, body } of answers)
    if (statusCode === 401 || statusCode === 403) expect(body).not.toContain('plain')
  return [...new Set(answers.map(({ statusCode }) => statusCode))]
}

// Nothing listens in these tests: the address is only in the config.
describe.each(['0.0.0.0:8082', '[::]:8082', 'gateway.example:8082'])('with the listener at %s', (address) => {
  test('and no token, all is refused but the probes, with the way to set one', async () => {
    const admin = await unbound({ listen: { admin: address } })
    for (const authorization of ['', 'Bearer ', 'Bearer undefined', basic(':')])
      expect(await statuses(admin, GUARDED, { authorization })).toEqual([403])
    expect(await admin.read('/')).toMatch(/need a token.*admin: \{ address: HOST:PORT, token:/s)
    expect(await statuses(admin, OPEN)).toEqual([200])
  })

  test('the token lets a caller in under any host name', async () => {
    const admin = await unbound({ listen: { admin: { address, token: TOKEN } } })
    expect(await statuses(admin, GUARDED)).toEqual([401])
    expect(
      await statuses(admin, [...PAGES, '/metrics'], {
        host: 'gateway.example',
        authorization: `Bearer ${TOKEN}`,
      }),
    ).toEqual([200])
  })
})

test('a token that is set is needed on loopback too, whole and exact', async () => {
  const admin = await unbound({ listen: { admin: { address: '127.0.0.1:0', token: TOKEN } } })
  const wrong = [
    '',
    TOKEN,
    `Bearer ${TOKEN}x`,
    `Bearer ${TOKEN.slice(0, -1)}`,
    `Bearer ${TOKEN.toUpperCase()}`,
    `Digest ${TOKEN}`,
    basic(TOKEN),
    basic(`${TOKEN}:`),
    'Basic !!!',
  ]
  for (const authorization of wrong) expect(await statuses(admin, GUARDED, { authorization })).toEqual([401])
  for (const authorization of [`bearer ${TOKEN}`, basic(`anyone:${TOKEN}`), basic(`:${TOKEN}`)])
    expect(await statuses(admin, ['/', '/metrics'], { authorization })).toEqual([200])
  expect((await admin.ask(`/?token=${TOKEN}`)).statusCode).toBe(401)
  expect(await statuses(admin, OPEN)).toEqual([200])
})

test.each([undefined, TOKEN])('on loopback the Host must be loopback, with the token %s', async (token) => {
  const admin = await unbound({ listen: { admin: { address: '127.0.0.1:0', token } } })
  const as = (host) => ({ host, authorization: `Bearer ${token}`, 'x-forwarded-host': 'localhost' })
  for (const host of [
    'other.example',
    'localhost.other.example:80',
    '127.0.0.1.other.example',
    'localhost:80@other.example',
  ])
    expect(await statuses(admin, GUARDED, as(host))).toEqual([403])
  for (const host of ['localhost', 'LOCALHOST:1', '127.0.0.1:8082', '[::1]:8082'])
    expect(await statuses(admin, ['/', '/metrics'], as(host))).toEqual([200])
  expect(await statuses(admin, OPEN, as('other.example'))).toEqual([200])
})

test('a reload changes the token', async () => {
  const gateway = await servicePort(
    {},
    { config: { listen: { admin: { address: '127.0.0.1:0', token: TOKEN } } } },
  )
  const status = async (token) =>
    (await get(gateway, '/metrics', { headers: { authorization: `Bearer ${token}` } })).status
  expect(await status(TOKEN)).toBe(200)
  writeFileSync(gateway.file, readFileSync(gateway.file, 'utf8').replace(TOKEN, `new-${TOKEN}`))
  await gateway.reload()
  expect([await status(TOKEN), await status(`new-${TOKEN}`)]).toEqual([401, 200])
})

test('nothing but GET and HEAD is taken', async () => {
  const { ask } = await unbound()
  for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])
    for (const path of ['/', '/metrics', '/dead-letters'])
      expect(await ask(path, {}, method)).toMatchObject({ statusCode: 405, headers: { allow: 'GET, HEAD' } })
  expect((await ask('/', {}, 'HEAD')).statusCode).toBe(200)
})

test('no page may load from elsewhere, be framed or be cached', async () => {
  const { ask, events } = await unbound()
  const record = exchange()
  events.emit('exchange', record)
  for (const path of [...PAGES, `/record?id=${record.id}`, '/nowhere', '/?live=1']) {
    const { headers } = await ask(path)
    expect(headers['content-security-policy']).toMatch(/^default-src 'none';.*frame-ancestors 'none'$/)
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|http/)
    expect(headers).toMatchObject({
      'cache-control': 'no-store',
      'cross-origin-resource-policy': 'same-origin',
    })
  }
})
