import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import {
  cleanUp,
  envelope,
  payload,
  post,
  runGateway,
  servicePort,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { accepted, holdAnswers, openSocket, rawPost } from './support.js'

afterEach(cleanUp)

const json = async (url) => {
  const response = await fetch(url)
  return [response.status, await response.json()]
}
const until = (check) => vi.waitFor(check, 10_000)

test('the admin listener answers /healthz, /readyz and /jwks.json, whose key outlives a restart', async () => {
  const gateway = await servicePort({})
  expect(await json(`${gateway.urls.admin}/healthz`)).toEqual([200, { status: 'ok' }])
  expect(await json(`${gateway.urls.admin}/readyz`)).toEqual([200, { status: 'ready' }])
  const keys = await json(`${gateway.urls.admin}/jwks.json`)
  expect(keys).toMatchObject([200, { keys: [{ crv: 'P-256', alg: 'ES256' }] }])
  await gateway.close()
  expect(await json(`${(await runGateway(gateway.file)).urls.admin}/jwks.json`)).toEqual(keys)
})

test('each listener serves only its own paths', async () => {
  const partner = await stubServer()
  const gateway = await servicePort(
    {},
    { config: { ports: { out: { path: '/out', partner: partner.url } } } },
  )
  const { public: open, internal, admin } = gateway.urls
  for (const url of [`${open}/out`, `${open}/echo/more`, `${internal}/echo`, `${open}/jwks.json`]) {
    expect(await post(url, envelope())).toMatchObject({ status: 404, fault: { code: 'Sender' } })
  }
  for (const url of [`${admin}/out`, `${admin}/echo`]) expect((await post(url, envelope())).status).toBe(405)
  for (const url of [`${open}/healthz`, `${open}/out?wsdl`, `${admin}/echo?wsdl`])
    expect((await fetch(url)).status).toBe(404)
  expect([partner.calls, gateway.backend.calls]).toEqual([[], []])
  expect((await post(`${internal}/out`, envelope())).status).toBe(200)
})

test('a listener that is left out is not opened, and one with a key speaks TLS', async () => {
  const listen = { public: { address: '127.0.0.1:0', key: 'tls' }, internal: undefined, admin: undefined }
  const gateway = await servicePort({}, { config: { listen } })
  expect(gateway.urls).toEqual({ public: expect.stringMatching(/^https:/) })
  await accepted(gateway, envelope())
})

test('an address that is in use stops the start, and is named', async () => {
  const taken = await stubServer()
  const start = servicePort({}, { config: { listen: { public: new URL(taken.url).host } } })
  await expect(start).rejects.toThrow(
    /gateway\.yaml:\d+: cannot listen on .* another program is using it\n {2}Fix:/,
  )
})

test('gateways with one secrets folder share their keys, and a damaged secret is named', async () => {
  const first = await servicePort({}, { config: { secrets: 'shared' } })
  const secrets = first.config.secretsDirectory
  const file = writeConfig({ secrets, ports: { service: { path: '/echo', backend: first.backend.url } } })
  const second = await runGateway(file)
  expect(await json(`${second.urls.admin}/jwks.json`)).toEqual(await json(`${first.urls.admin}/jwks.json`))
  writeFileSync(join(secrets, 'store.key'), 'short')
  await expect(runGateway(file)).rejects.toThrow(/store\.key: .*not 32 bytes/)
})

describe('a shutdown', () => {
  async function callUnderWay(request = rawPost(envelope()), respond = undefined) {
    const gateway = await servicePort({})
    if (respond) gateway.backend.respond = respond
    const release = holdAnswers(gateway.backend)
    const connection = await openSocket(gateway.urls.public)
    connection.socket.write(request)
    await until(() => expect(gateway.backend.calls).not.toEqual([]))
    return { gateway, release, connection }
  }
  const unready = (gateway) =>
    until(async () => expect((await json(`${gateway.urls.admin}/readyz`))[0]).toBe(503))

  test('finishes a call under way, though its caller would keep the connection', async () => {
    const { gateway, release, connection } = await callUnderWay()
    const closed = gateway.close()
    await unready(gateway)
    release()
    await Promise.all([closed, connection.closed])
    expect(connection.received).toMatch(/^HTTP\/1.1 200 OK.*connection: close.*echoResponse/is)
    expect(await gateway.records()).toMatchObject([{ verdict: 'accepted', outcome: 'reply' }])
  })

  test.each([1, 2])('finishes and records %i calls whose caller has hung up', async (count) => {
    const { gateway, release, connection } = await callUnderWay(rawPost(envelope()).repeat(count))
    await until(() => expect(gateway.backend.calls).toHaveLength(count))
    connection.socket.destroy()
    const closed = gateway.close()
    await unready(gateway)
    release()
    await closed
    expect((await gateway.records()).map(({ outcome }) => outcome)).toEqual(Array(count).fill('reply'))
  })

  test('lets a large reply reach a slow reader', async () => {
    const { gateway, release, connection } = await callUnderWay(undefined, () => ({
      body: envelope(payload('x'.repeat(16_000_000), 'echoResponse')),
    }))
    connection.socket.pause()
    release()
    await until(async () => expect(await gateway.records()).toHaveLength(1))
    const closed = gateway.close()
    await unready(gateway)
    connection.socket.resume()
    await Promise.all([closed, connection.closed])
    expect(connection.received.length).toBeGreaterThan(16_000_000)
  })

  test('does not wait for a connection that has sent nothing', async () => {
    const gateway = await servicePort({})
    const connection = await openSocket(gateway.urls.public)
    await accepted(gateway, envelope())
    await Promise.all([gateway.close(), connection.closed])
    expect(connection.received).toBe('')
  })
})
