// Calls that leave through an HTTP proxy, and those that must not.
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { changesBetween } from '../../src/gateway/reload/changes.ts'
import { WebProxy } from '../../src/gateway/web/proxy.ts'
import { AUDIENCE, ISSUER, trusting } from '../federation/tokens.js'
import { world } from '../federation/world.js'
import { echo } from '../support/backend.js'
import {
  cleanUp,
  clientPort,
  envelope,
  payload,
  servicePort,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { startProxy } from '../support/proxy.js'
import { WSA } from '../support/signer.js'

const keys = testKeys()
const PASSWORD = 'p@ss/wörd#1'
const SECRETS = new RegExp(`p@ss|p%40ss|${Buffer.from(`gate:${PASSWORD}`).toString('base64')}`)
const serverTls = { cert: keys.tls.certPem, key: keys.tls.keyPem }
const hostOf = ({ url }) => new URL(url).host

let proxy
let entry
beforeAll(async () => {
  proxy = await startProxy({ credentials: `gate:${PASSWORD}` })
  entry = { url: proxy.url, username: 'gate', password: PASSWORD }
})
beforeEach(() => Object.assign(proxy, { seen: [], refuse: undefined }))
afterEach(async () => {
  vi.unstubAllEnvs()
  await cleanUp()
})
afterAll(() => proxy.close())

const portsOf = (ports, defaults) =>
  loadConfig(writeConfig({ ports, defaults }), { NO_PROXY: 'a.example, .b.example' })
const clientTo = (partner, settings) => ({ path: '/out', partner, ...settings })

test('an http call is relayed, with credentials from the URL that the partner never sees', async () => {
  const partner = await stubServer()
  const url = proxy.url.replace('//', `//gate:${encodeURIComponent(PASSWORD)}@`)
  const client = await clientPort(`${partner.url}/in?x=1`, { proxy: url })
  expect((await client.call('client')).body).toContain('echoResponse')
  expect(proxy.seen).toEqual([`POST ${partner.url}/in?x=1`])
  expect(partner.calls[0].headers.host).toBe(hostOf(partner))
  expect(JSON.stringify(partner.calls[0].headers)).not.toMatch(SECRETS)
})

test('an https call has a tunnel, and mutual TLS inside it', async () => {
  const partner = await stubServer(echo, { ...serverTls, ca: keys.ca.certPem, requestCert: true })
  const client = await clientPort(partner.url, { proxy: entry, tls: { key: 'client' } })
  expect((await client.call('client')).status).toBe(200)
  expect(proxy.seen).toEqual([`CONNECT ${hostOf(partner)}`])
  expect(partner.calls[0].socket.getPeerCertificate().subject.CN).toBe('client')
  expect(JSON.stringify(partner.calls[0].headers)).not.toMatch(SECRETS)
})

test.each([
  ['is not trusted', serverTls, 'client', /certificate/],
  ['is for another host', { cert: keys.client.certPem, key: keys.client.keyPem }, 'ca', /altnames/],
])('a partner whose certificate %s gets nothing through the tunnel', async (_, tls, trusted, reason) => {
  const partner = await stubServer(echo, tls)
  const client = await clientPort(partner.url, { proxy: entry, tls: { trust: keys[trusted].certFile } })
  const { record } = await client.call('client')
  expect(record).toMatchObject({ code: 'UNREACHABLE', reason: expect.stringMatching(reason) })
  expect([proxy.seen.length, partner.calls.length]).toEqual([1, 0])
})

describe.each([
  ['http', undefined],
  ['https', serverTls],
])('on the way to an %s partner', (scheme, tls) => {
  test('a proxy that is reached by https needs its own trust, and its own name', async () => {
    const own = keys.issue('proxy', { hosts: ['127.0.0.1'], privateKey: keys.tls.privateKey })
    const secure = await startProxy({ tls: { cert: own.certPem, key: own.keyPem } })
    const partner = await stubServer(echo, tls)
    const codeWith = async (trust) => {
      const named = partner.url.replace('127.0.0.1', 'localhost')
      const client = await clientPort(named, { proxy: { url: secure.url, trust } })
      return (await client.call('client')).record.code
    }
    const codes = [await codeWith(undefined), await codeWith(keys.ca.certFile)]
    secure.close()
    expect([codes, secure.seen.length, partner.calls.length]).toEqual([['UNREACHABLE', null], 1, 1])
  })

  test.each([
    [407, 'UNREACHABLE', /HTTP 407, so it wants another username or password/],
    [403, scheme === 'http' ? 'BAD_REPLY' : 'UNREACHABLE', /HTTP 403/],
    ['hang', 'TIMEOUT', /did not answer/],
  ])('the answer %s names the proxy but no secret, and nothing goes around it', async (how, code, reason) => {
    const partner = await stubServer(echo, tls)
    const client = await clientPort(partner.url, { proxy: entry, timeout: how === 'hang' ? '200ms' : '30s' })
    proxy.refuse = how
    const { record, body } = await client.call('client')
    expect(record).toMatchObject({ code, reason: expect.stringMatching(reason) })
    expect(record.reason).toContain(`through the proxy at ${proxy.url}`)
    expect(JSON.stringify([body, await client.records()])).not.toMatch(SECRETS)
    expect(partner.calls).toEqual([])
    proxy.refuse = undefined
    if (how !== 'hang') expect((await client.call('client')).status).toBe(200)
  })
})

test('variables of the environment pick no proxy', async () => {
  for (const name of ['HTTP_PROXY', 'http_proxy', 'HTTPS_PROXY', 'https_proxy', 'ALL_PROXY'])
    vi.stubEnv(name, proxy.url)
  for (const tls of [undefined, serverTls]) {
    const client = await clientPort((await stubServer(echo, tls)).url, {})
    expect((await client.call('client')).status).toBe(200)
  }
  expect(proxy.seen).toEqual([])
})

test("a port's own proxy carries its backend's calls", async () => {
  const gateway = await servicePort({ proxy: entry })
  expect((await gateway.call('service')).status).toBe(200)
  expect(proxy.seen).toEqual([`POST ${gateway.backend.url}/`])
})

test("and a web backend's, whose visitors are not asked for the proxy's password", async () => {
  const backend = await stubServer(() => ({ body: 'inside' }))
  const home = trusting({ signInUrl: `${backend.url}/home` })
  const { ports } = portsOf({ shop: { path: '/shop', web: backend.url, proxy: entry, ...home } })
  const web = new WebProxy(ports[0])
  const request = {
    method: 'GET',
    rest: '/a',
    query: '?b',
    headers: {},
    body: Buffer.alloc(0),
    home: new URL(`${backend.url}/shop`),
  }
  expect(await (await web.pass(request, {})).body.text()).toBe('inside')
  expect(proxy.seen).toEqual([`GET ${backend.url}/a?b`])
  proxy.refuse = 407
  await expect(web.pass(request, {})).rejects.toMatchObject({ code: 'UNREACHABLE' })
  await web.close()
})

test('a proxy in defaults carries a callback, and not the call to the backend', async () => {
  const caller = await stubServer(() => ({ status: 202 }))
  const gateway = await servicePort({ callbacks: caller.url }, { config: { defaults: { proxy: entry } } })
  const wsa = (name, content) => `<a:${name} xmlns:a="${WSA}">${content}</a:${name}>`
  const headers = [
    wsa('Action', 'urn:soapgate:echo:echo'),
    wsa('MessageID', 'urn:1'),
    wsa('ReplyTo', wsa('Address', `${caller.url}/back`)),
  ].join('')
  expect((await gateway.call('service', envelope(payload(), { headers }))).status).toBe(202)
  await vi.waitFor(() => expect(caller.calls).toHaveLength(1), 20_000)
  expect(proxy.seen).toEqual([`POST ${caller.url}/back`])
})

test('a token service is called through the proxy of its own port', async () => {
  const { call, sts } = await world(['DSig', 'Federation'], { via: { proxy: entry } })
  expect((await call()).status).toBe(200)
  expect(proxy.seen).toEqual([`POST ${sts.url('sts')}`])
})

test('keys are fetched through a tunnel, and those without TLS never leave the machine', async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256')
  const set = JSON.stringify({ keys: [await exportJWK(publicKey)] })
  const token = await new SignJWT({ iss: ISSUER, aud: AUDIENCE, sub: 'ann' })
    .setExpirationTime('10m')
    .setProtectedHeader({ alg: 'ES256' })
    .sign(privateKey)
  const recordWith = async (server, jwksTrust) => {
    const issuers = [{ name: ISSUER, jwks: server.url, jwksTrust }]
    const port = { policies: 'Federation', assumeTls: true, audience: AUDIENCE, issuers }
    const gateway = await servicePort(port, { config: { defaults: { proxy: entry } } })
    const { record } = await gateway.call('service', envelope(), {
      headers: { authorization: `Bearer ${token}` },
    })
    expect(gateway.backend.calls).toHaveLength(record.code ? 0 : 1)
    return record
  }
  const secure = await stubServer(() => ({ body: set }), serverTls)
  expect((await recordWith(await stubServer(() => ({ body: set })))).subject).toBe('ann')
  expect((await recordWith(secure, keys.ca.certFile)).subject).toBe('ann')
  expect(proxy.seen).toEqual([`CONNECT ${hostOf(secure)}`])
  expect((await recordWith(secure)).reason).toMatch(/cannot be fetched: .*certificate/)
  proxy.refuse = 407
  expect((await recordWith(secure, keys.ca.certFile)).reason).toMatch(/through the proxy.*HTTP 407/)
})

describe('the setting', () => {
  const PARTNER = 'http://127.0.0.1:1'
  const proxiesWith = (settings, defaults) =>
    portsOf({ a: clientTo(PARTNER, settings) }, defaults).ports[0].proxies

  test('leaves out the hosts in except, and the names under them', () => {
    const except = [`\${NO_PROXY}`, '*.C.example:443', '::1', '[::2]:81', '192.0.2.1']
    const { outside } = proxiesWith({ proxy: { url: proxy.url, except } })
    const direct = (hosts) => hosts.filter((host) => !outside(new URL(`https://${host}`)))
    const listed = [
      'a.example:8',
      'x.a.example',
      'b.example',
      'x.c.example',
      '[::1]',
      '[::2]:81',
      '192.0.2.1',
    ]
    expect(direct(listed)).toEqual(listed)
    expect(direct(['xa.example', 'a.example.org', 'c.example:8', '[::2]', '192.0.2.11'])).toEqual([])
  })

  test.each(['none', { url: `\${HTTPS_PROXY:-none}`, except: `\${UNSET:-}` }])(
    'as %j turns off that of defaults',
    (own) => expect(proxiesWith({ proxy: own }, { proxy: entry }).outside(new URL(PARTNER))).toBeUndefined(),
  )

  test.each([
    ['gate:hunter2@proxy.example:3128', /is not the URL of an HTTP proxy/],
    ['socks5://gate:hunter2@proxy.example', /is not the URL of an HTTP proxy/],
    ['http://gate:123/hunter2@proxy.example', /is not the URL of an HTTP proxy/],
    [{ url: 'http://proxy.example', password: 'hunter2' }, /a password and no user/],
    [{ url: 'http://proxy.example', username: 'gate:hunter2' }, /has a colon/],
    [{ url: 'http://proxy.example', except: '10.0.0.0/8' }, /"10.0.0.0\/8", which is not a host/],
    [{ url: 'http://proxy.example', trust: 'ca.crt' }, /not reached by https/],
  ])('as %j is a mistake, which shows no password', (own, message) => {
    expect(() => proxiesWith({ proxy: own })).toThrow(message)
    expect(() => proxiesWith({ proxy: own })).not.toThrow(/hunter2/)
  })

  test('is named by a reload that adds it, without its credentials', () => {
    const [before, after] = [undefined, entry].map((one) => portsOf({ a: clientTo(PARTNER, { proxy: one }) }))
    const changes = changesBetween(before, after).join('\n')
    expect(changes).toContain(`now has the target ${PARTNER}/ (through the proxy at ${proxy.url})`)
    expect(changes).not.toMatch(SECRETS)
  })
})
