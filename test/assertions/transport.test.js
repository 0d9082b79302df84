// TLS on the listener and towards backends and partners, and HTTP Basic. rows/connection.js has the rest.
import { decodeJwt } from 'jose'
import { afterEach, describe, expect, test } from 'vitest'
import { echo } from '../support/backend.js'
import { cleanUp, clientPort, envelope, keyEntry, post, servicePort, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { policyFile, sp, transport } from './policy.js'
import { expectAccepted, expectRefusal, link, TLS_LISTENER } from './rig.js'
import { DEMAND_TLS } from './rows/connection.js'

afterEach(cleanUp)

const keys = testKeys()
const policies = ['policy.xml']
const filesOf = (policy) => ({ 'policy.xml': policyFile(policy) })
const tlsService = (policy, port) =>
  servicePort({ policies, ...port }, { config: TLS_LISTENER, files: filesOf(policy) })
const identity = ({ certPem, keyPem }) => ({ cert: certPem, key: keyPem })
const subjectSeenBy = (backend) => decodeJwt(backend.calls.at(-1).headers['soapgate-identity']).sub

describe.each(Object.entries(DEMAND_TLS))('%s', (_, policy) => {
  test('a call over TLS is accepted, and one without gets no answer', async () => {
    const { service, backend, ...ends } = await link({ tls: true, service: { policy }, client: { policy } })
    await expect(post(service.url('service').replace('https:', 'http:'), envelope())).rejects.toThrow()
    expect(backend.calls).toEqual([])
    await expectAccepted({ backend, ...ends })
  })

  test('a port with no TLS does not load, unless a proxy is said to provide it', async () => {
    const options = { files: filesOf(policy) }
    const partner = await stubServer()
    await expect(servicePort({ policies }, options)).rejects.toThrow(/the policy needs TLS/)
    await expect(async () => clientPort(partner.url, { policies }, options)).rejects.toThrow(/an https URL/)
    const proxied = await servicePort({ policies, assumeTls: true }, options)
    expect((await proxied.call('service')).status).toBe(200)
  })
})

describe('mutual TLS', () => {
  const policy = transport(sp.HttpsToken(sp.RequireClientCertificate()))

  test("the certificate's subject is the caller", async () => {
    const ends = await link({ tls: true, service: { policy }, client: { policy } })
    await expectAccepted(ends)
    expect(subjectSeenBy(ends.backend)).toBe(keys.client.certificate.subject)
  })

  test('tls.key is shown in place of the signing key', async () => {
    const ends = await link({ tls: true, service: { policy }, client: { policy, tls: { key: 'other' } } })
    expect((await expectAccepted(ends)).served.subject).toBe(keys.other.certificate.subject)
  })

  test('a revoked certificate is refused', async () => {
    const files = { ...filesOf(policy), 'ca.crl': keys.ca.revoke([keys.other.certificate]) }
    const service = await servicePort({ policies, crls: ['ca.crl'] }, { config: TLS_LISTENER, files })
    const { record, fault } = await service.call('service', envelope(), { tls: identity(keys.other) })
    expectRefusal(record, fault, {
      code: 'CERTIFICATE',
      fault: 'FailedAuthentication',
      unmet: ['RequireClientCertificate'],
      reason: /revoked/,
    })
    expect(service.backend.calls).toEqual([])
    expect((await service.call('service', envelope(), { tls: identity(keys.client) })).status).toBe(200)
  })

  test('a certificate that the policy does not ask for proves nothing', async () => {
    const service = await tlsService(transport())
    const { record } = await service.call('service', envelope(), { tls: identity(keys.client) })
    expect(record).toMatchObject({ verdict: 'accepted', subject: null })
  })

  test('a proxy cannot stand in for it', async () => {
    const port = servicePort({ policies, assumeTls: true }, { files: filesOf(policy) })
    await expect(port).rejects.toThrow(/does not pass through a proxy/)
  })
})

describe('HTTP Basic', () => {
  const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`

  test.each([
    ['no credentials', undefined, /no Basic credentials/],
    ['another scheme', 'Bearer abc', /no Basic credentials/],
    ['no colon', basic('joe'), /no colon/],
    ['a wrong password', basic('joe:guess'), /password/],
    ['an empty password', basic('joe:'), /password/],
    ['an unknown user', basic('ann:secret'), /ann/],
  ])('%s: 401 with a challenge', async (_, authorization, reason) => {
    const { call, backend } = await tlsService(transport(sp.HttpsToken(sp.HttpBasicAuthentication())))
    const refused = await call('service', envelope(), { headers: { authorization } })
    expect(refused.status).toBe(401)
    expect(refused.headers['www-authenticate']).toMatch(/^Basic realm=/)
    expectRefusal(refused.record, refused.fault, {
      code: 'HTTP_CREDENTIALS',
      fault: 'FailedAuthentication',
      unmet: ['HttpBasicAuthentication'],
      reason,
    })
    expect(backend.calls).toEqual([])

    const accepted = await call('service', envelope(), { headers: { authorization: basic('joe:secret') } })
    expect(accepted.status).toBe(200)
    expect(subjectSeenBy(backend)).toBe('joe')
    expect(backend.calls[0].headers).not.toHaveProperty('authorization')
  })
})

describe.each([
  ['backend', 'service', (url, port, options) => servicePort({ backend: url, ...port }, options)],
  ['partner', 'client', clientPort],
])('TLS towards a %s', (_, name, start) => {
  const trust = [keys.ca.certFile]

  async function callThrough(server, tls) {
    const target = await stubServer(echo, server)
    const gateway = await start(target.url, { tls }, { config: { keys: { other: keyEntry(keys.other) } } })
    return { ...(await gateway.call(name)), target }
  }

  function expectUnreached({ fault, record, target }, reason) {
    expect(fault.code).toBe('Receiver')
    expect(record).toMatchObject({ code: 'UNREACHABLE', reason: expect.stringMatching(reason) })
    expect(target.calls).toEqual([])
  }

  test('a certificate from the CA in tls.trust is accepted', async () => {
    expect((await callThrough(identity(keys.tls), { trust })).body).toContain('echoResponse')
  })

  test('one from another CA is refused', async () => {
    expectUnreached(
      await callThrough(identity(keys.tls), { trust: [keys.strangerCa.certFile] }),
      /certificate/,
    )
  })

  test('one for another host is refused', async () => {
    expectUnreached(await callThrough(identity(keys.other), { trust }), /altnames/)
  })

  test('tls.key is shown to a server that demands a certificate, and only then is the call taken', async () => {
    const server = { ...identity(keys.tls), ca: keys.ca.certPem, requestCert: true }
    expectUnreached(await callThrough(server, { trust }), /failed/)
    const { status, target } = await callThrough(server, { trust, key: 'other' })
    expect(status).toBe(200)
    expect(target.calls[0].socket.getPeerCertificate().subject.CN).toBe('other')
  })

  test(`the port's trust ${name === 'client' ? 'serves' : 'is about callers, and does not serve'} for it`, async () => {
    const { record } = await callThrough(identity(keys.tls), {})
    expect(record.code).toBe(name === 'client' ? null : 'UNREACHABLE')
  })
})
