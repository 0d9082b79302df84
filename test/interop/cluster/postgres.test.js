// Gateway processes that share one PostgreSQL, behind a balancer that the tests steer.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest'
import { readRecords } from '../../../src/audit/index.ts'
import { loadConfig } from '../../../src/gateway/config/load.ts'
import { killAll, serve } from '../../conversation/processes.js'
import { CLIENT, CONVERSATION, expectEcho, history, identityIn } from '../../conversation/support.js'
import {
  cleanUp,
  clientPort,
  ECHO_WSDL,
  envelope,
  post,
  servicePort,
  stubServer,
  writeConfig,
} from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { startPostgres } from '../postgres/server.js'

let postgres
beforeAll(async () => {
  postgres = await startPostgres()
})
afterAll(() => postgres?.close())
afterEach(async () => {
  // A client port cancels its conversation as it stops, so the gateways must outlive it.
  await cleanUp()
  await killAll()
  await postgres.start()
})

/** A gateway process, with a data folder of its own. */
async function member(config) {
  const file = writeConfig(config)
  const audit = join(loadConfig(file).dataDirectory, 'audit')
  const node = {
    start: async () => Object.assign(node, await serve(file)),
    ready: async () => (await fetch(`${node.urls.admin}/readyz`)).status,
    async records(filter) {
      const found = []
      for await (const record of readRecords(audit, filter)) found.push(record)
      return found
    },
    async post(url, body) {
      const result = await post(url, body)
      return { ...result, record: (await node.records({ id: result.headers['soapgate-audit-id'] }))[0] }
    },
    receive: (body) => node.post(`${node.urls.public}/echo`, body),
    call: () => node.post(`${node.urls.internal}/out`, envelope()),
  }
  return node.start()
}

/** Two like members on a new database, which start together. */
async function twins(ports) {
  const secrets = mkdtempSync(join(tmpdir(), 'soapgate-secrets-'))
  onTestFinished(() => rmSync(secrets, { recursive: true }))
  const config = { postgres: await postgres.newDatabase(), secrets, ports }
  return { config, members: await Promise.all([member(config), member(config)]) }
}

async function serviceCluster() {
  const backend = await stubServer()
  const service = {
    path: '/echo',
    backend: backend.url,
    wsdl: ECHO_WSDL,
    key: 'service',
    policies: CONVERSATION,
  }
  const { config, members } = await twins({ service })
  let target
  const balancer = await stubServer(({ body }) =>
    post(`${target.urls.public}/echo`, body).then(({ status, body }) => ({ status, body })),
  )
  const client = await clientPort(balancer.url, { policies: CONVERSATION, persistence: 'memory' })
  const route = (node) => {
    target = node
  }
  const callVia = (node) => {
    route(node)
    return client.call('client')
  }
  return { config, members, backend, balancer, client, route, callVia }
}

async function clientCluster() {
  const service = await servicePort({ policies: CONVERSATION })
  const client = {
    path: '/out',
    partner: service.url('service'),
    wsdl: ECHO_WSDL,
    key: 'client',
    peer: testKeys().service.certFile,
    policies: CONVERSATION,
  }
  return { service, ...(await twins({ client })) }
}

test('a context that one gateway issued works on the other, and ends on both when it is cancelled', async () => {
  const {
    members: [a, b],
    backend,
    balancer,
    client,
    route,
    callVia,
  } = await serviceCluster()
  expectEcho(await callVia(a))
  expectEcho(await callVia(b))
  expect(backend.calls.map((call) => identityIn(call).sub)).toEqual([CLIENT, CLIENT])
  route(b)
  await client.close()
  expect((await a.receive(balancer.calls[1].body)).fault.subcode.local).toBe('BadContextToken')
  expect(await history(a)).toEqual(['wst:Issue', 'echo', '? CONTEXT_UNKNOWN'])
  expect(await history(b)).toEqual(['echo', 'wst:Cancel'])
})

test('a handshake or a message that one accepted is a replay on the other', async () => {
  const {
    members: [a, b],
    backend,
    balancer,
    callVia,
  } = await serviceCluster()
  expectEcho(await callVia(a))
  for (const { body } of balancer.calls)
    expect((await b.receive(body)).fault.subcode.local).toBe('InvalidSecurity')
  expect(await history(b)).toEqual(['wst:Issue REPLAY', 'echo REPLAY'])
  expect(backend.calls).toHaveLength(1)
})

test('of one message sent to both at once, just one copy is accepted', async () => {
  const { members, backend, balancer, callVia } = await serviceCluster()
  await callVia(members[0])
  balancer.respond = async ({ body }) => {
    const answers = await Promise.all([...members, ...members].map((node) => node.receive(body)))
    const { status, body: reply } = answers.find(({ fault }) => !fault)
    return { status, body: reply }
  }
  for (let round = 0; round < 10; round++) expectEcho(await callVia(members[0]))
  expect(backend.calls).toHaveLength(11)
})

test('kill -9 of either gateway, or of both, loses no conversation', async () => {
  const {
    members: [a, b],
    client,
    callVia,
  } = await serviceCluster()
  expectEcho(await callVia(a))
  await a.kill()
  expectEcho(await callVia(b))
  await b.kill()
  await a.start()
  expectEcho(await callVia(a))
  expect(await history(client)).toEqual(['wst:Issue', 'echo', 'echo', 'echo'])
  expect(await history(a)).toEqual(['wst:Issue', 'echo', 'echo'])
})

test('with the database down, service ports refuse calls, and take them again with no restart', async () => {
  const { members, backend, balancer, client, callVia } = await serviceCluster()
  expectEcho(await callVia(members[0]))
  const [handshake] = balancer.calls
  await postgres.stop()
  for (const node of members) {
    expect((await callVia(node)).fault).toMatchObject({
      code: 'Receiver',
      reason: expect.stringContaining('cannot take calls now'),
    })
    expect(balancer.calls.at(-1).answer.status).toBe(503)
    expect((await node.records()).at(-1)).toMatchObject({ verdict: 'refused', code: 'STORE' })
    expect(await node.receive(handshake.body)).toMatchObject({ status: 503, record: { code: 'STORE' } })
    expect(await node.ready()).toBe(503)
  }
  expect(backend.calls).toHaveLength(1)

  await postgres.start()
  for (const node of members) {
    await expect.poll(node.ready, { timeout: 20_000 }).toBe(200)
    expectEcho(await callVia(node))
    expect((await node.receive(handshake.body)).record.code).toBe('REPLAY')
  }
  expect((await history(client)).filter((one) => one.startsWith('wst:'))).toEqual(['wst:Issue'])
})

test('client ports share one conversation, which outlives either of them', async () => {
  const {
    members: [a, b],
    service,
  } = await clientCluster()
  expectEcho(await a.call())
  await a.kill()
  expectEcho(await b.call())
  await b.kill('SIGTERM')
  await a.start()
  expectEcho(await a.call())
  expect(await history(service)).toEqual(['wst:Issue', 'echo', 'echo', 'echo'])
})

test('with the database down, client ports send nothing, and work again with no restart', async () => {
  const { members, service } = await clientCluster()
  expectEcho(await members[0].call())
  await postgres.stop()
  for (const node of members) {
    expect(await node.call()).toMatchObject({
      status: 503,
      fault: { code: 'Receiver' },
      record: { code: 'STORE', outcome: 'not-forwarded' },
    })
  }
  expect(service.backend.calls).toHaveLength(1)

  await postgres.start()
  for (const node of members) {
    await expect.poll(node.ready, { timeout: 20_000 }).toBe(200)
    expectEcho(await node.call())
  }
})

test('a gateway with secrets of its own cannot join', async () => {
  const { config } = await serviceCluster()
  await expect(member({ ...config, secrets: undefined })).rejects.toThrow(
    /exited with 2.*cannot use its postgres store.*secret/s,
  )
})
