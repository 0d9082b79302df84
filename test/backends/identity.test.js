import { generateKeyPair, SignJWT, UnsecuredJWT } from 'jose'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { gatewayIdentity, gatewayKeys } from '../../src/backends/kit/index.ts'
import { example, NOW, post, start, startIssuer } from './support.js'

const GOOD = { sub: 'joe', aud: 'port', iss: 'soapgate', exp: NOW / 1000 + 60 }

function verifier(jwksUrl) {
  const authenticate = gatewayIdentity(gatewayKeys(jwksUrl), ['port'], () => NOW)
  return async (token) => authenticate({ 'soapgate-identity': await token })
}

describe('Soapgate-Identity', () => {
  it('names the caller', async () => {
    const issuer = await startIssuer()
    const claims = { organisation: 'dealer.example', email: 'joe@dealer.example' }
    expect(
      await verifier(issuer.jwksUrl)(
        issuer.sign({ ...GOOD, issuer: 'urn:dealer', roles: ['buyer'], claims }),
      ),
    ).toEqual({
      subject: 'joe',
      issuer: 'urn:dealer',
      roles: ['buyer'],
      claims,
      organisation: 'dealer.example',
    })
  })

  it.each([
    ['is no JWT', () => 'joe', 'Invalid Compact JWS'],
    ['has expired', ({ sign }) => sign({ ...GOOD, exp: NOW / 1000 - 60 }), '"exp"'],
    ['never expires', ({ sign }) => sign({ ...GOOD, exp: undefined }), '"exp"'],
    ['is for another port', ({ sign }) => sign({ ...GOOD, aud: 'other' }), '"aud"'],
    ['is for no port', ({ sign }) => sign({ ...GOOD, aud: undefined }), '"aud"'],
    ['has no subject', ({ sign }) => sign({ ...GOOD, sub: undefined }), 'no subject'],
    [
      'is signed by another key',
      async ({ sign }) => sign(GOOD, (await generateKeyPair('ES256')).privateKey),
      'signature',
    ],
    ['is not signed', () => new UnsecuredJWT(GOOD).encode(), '"alg"'],
    [
      'is not ES256',
      () => new SignJWT(GOOD).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.alloc(32)),
      '"alg"',
    ],
    ['names an unknown key', async () => (await startIssuer()).sign(GOOD), 'no applicable key'],
  ])('is refused if it %s', async (_name, token, why) => {
    const issuer = await startIssuer()
    await expect(verifier(issuer.jwksUrl)(token(issuer))).rejects.toMatchObject({
      code: 'Sender',
      reason: expect.stringContaining(why),
    })
  })
})

describe("the gateway's keys", () => {
  it('are located and fetched at the first call, and only then', async () => {
    let issuer
    const verify = verifier(() => issuer.jwksUrl)
    issuer = await startIssuer()
    await verify(issuer.sign(GOOD))
    await verify(issuer.sign(GOOD))
    expect(issuer.fetches).toBe(1)
  })

  it("are the service's fault while they cannot be had, and are then tried again", async () => {
    const issuer = await startIssuer()
    const verify = verifier(issuer.jwksUrl)
    issuer.failing = true
    await expect(verify(issuer.sign(GOOD))).rejects.toMatchObject({ code: 'Receiver' })
    issuer.failing = false
    expect(await verify(issuer.sign(GOOD))).toMatchObject({ subject: 'joe' })
  })

  it('are fetched again for a new key', async () => {
    const issuer = await startIssuer()
    const verify = verifier(issuer.jwksUrl)
    await verify(issuer.sign(GOOD))
    await issuer.rotate()
    vi.setSystemTime(Date.now() + 2000)
    onTestFinished(() => vi.useRealTimers())
    expect(await verify(issuer.sign(GOOD))).toMatchObject({ subject: 'joe' })
  })
})

describe.each([
  ['/partOrder-svc', 'car-parts/request-order-list.xml', ['part-orders']],
  ['/inventory-svc', 'car-parts/request-inventory-list.xml', ['inventory', 'inventory-conversation']],
  ['/spv', 'service-packs/validate.xml', ['service-packs']],
])('%s', (path, file, audiences) => {
  const admitted = async (options) => {
    const { call } = await start(options)
    const ports = ['part-orders', 'inventory', 'inventory-conversation', 'service-packs', 'mine']
    const replies = await Promise.all(ports.map((aud) => call(path, example(file), { aud })))
    return ports.filter((_port, at) => replies[at].status === 200)
  }

  it('refuses a call with no identity', async () => {
    const { url } = await start()
    expect((await post(url + path, example(file))).fault.reason).toContain('there is no Soapgate-Identity')
  })

  it('admits the callers of its own ports only', async () => {
    expect(await admitted()).toEqual(audiences)
  })

  it('can be given other ports', async () => {
    const mine = ['mine']
    expect(await admitted({ audiences: { partOrders: mine, inventory: mine, servicePacks: mine } })).toEqual(
      mine,
    )
  })
})
