import { once } from 'node:events'
import { copyFileSync, mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { connect } from 'node:tls'
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { AuditLog } from '../../src/audit/index.ts'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { watchConfig } from '../../src/gateway/reload/watch.ts'
import { packagePath } from '../../src/paths.ts'
import { accepted, holdAnswers, refused } from '../gateway/support.js'
import { policy, sp, transport } from '../interop/stacks/policies.js'
import { FULL, link, numbers, SOON } from '../reliability/link.js'
import { cleanUp, envelope, keyEntry, pair, payload, post, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { signed, timestamp, unsigned } from '../support/signer.js'
import { world } from '../transactions/world.js'
import { configRecords, reload, rewrite, steadyLoad } from './support.js'

afterEach(() => {
  vi.restoreAllMocks()
  return cleanUp()
})

const UNSIGNED = { code: 'POLICY_UNMET', reason: /./, fault: 'InvalidSecurity' }
const unwell = (results, status) =>
  results.filter((one) => one.status !== status).map((one) => one.body ?? one)

test('puts a new policy, port and path into force, and records what changed', async () => {
  const gateway = await servicePort({})
  await accepted(gateway, envelope())
  const result = await reload(gateway, ({ ports }) => {
    ports.second = { ...ports.service, path: '/second' }
    ports.service.policies = ['DSig']
  })
  expect(result).toMatchObject({ applied: true, reason: null })
  expect(result.changes).toEqual(
    expect.arrayContaining([
      'port "second" is added',
      expect.stringMatching(/^port "service" now has the policy \w{64} for echo$/),
      `${gateway.file} is changed`,
    ]),
  )
  await refused(gateway, envelope(), UNSIGNED)
  const { record } = await accepted(gateway, signed())
  expect((await post(`${gateway.urls.public}/second`, envelope())).status).toBe(200)
  await reload(gateway, ({ ports }) => delete ports.second)
  expect((await post(`${gateway.urls.public}/second`, envelope())).status).toBe(404)
  const records = await configRecords(gateway)
  expect(records.map(({ event }) => event)).toEqual(['start', 'reload', 'reload'])
  expect(records[2].ports).toMatchObject([
    { name: 'service', mode: 'enforce', policies: { echo: record.policy } },
  ])
  expect(JSON.stringify(records)).not.toContain('secret')
})

test('still knows a replay afterwards, even in memory', async () => {
  const gateway = await servicePort({ policies: ['DSig'], persistence: 'memory' })
  const message = signed()
  await accepted(gateway, message)
  await reload(gateway)
  await refused(gateway, message, { code: 'REPLAY', reason: /./, fault: 'InvalidSecurity' })
})

describe('a config that cannot be used leaves the old one serving, and says why', () => {
  test.each([
    ['an unknown key', (it) => Object.assign(it, { prots: {} }), /gateway.yaml:\d+.*prots/s],
    ['a missing policy', (it) => it.ports.service.policies.push('Nope'), /Nope/],
    [
      'half a rollover',
      (it) => Object.assign(it.keys.service, { key: testKeys().client.keyFile }),
      /match|belong/,
    ],
    [
      'another address',
      (it) => Object.assign(it.listen, { public: '127.0.0.1:1' }),
      /"listen.public" cannot change/,
    ],
    ['a closed listener', (it) => delete it.listen.admin, /"listen.admin" cannot change/],
    ['another data folder', (it) => Object.assign(it, { data: 'other' }), /"data" cannot change.*restart/s],
    [
      'another store',
      (it) => Object.assign(it.ports.service, { persistence: 'memory' }),
      /leave its state behind/,
    ],
  ])('%s', async (_, spoil, reason) => {
    const gateway = await servicePort({ policies: ['DSig'] })
    const result = await reload(gateway, (config) => {
      config.ports.open = { path: '/open', backend: gateway.backend.url }
      spoil(config)
    })
    expect(result).toMatchObject({ applied: false, reason: expect.stringMatching(reason) })
    await accepted(gateway, signed())
    expect((await post(`${gateway.urls.public}/open`, envelope())).status).toBe(404)
    expect((await configRecords(gateway))[1]).toMatchObject({
      event: 'reload-refused',
      reason: result.reason,
    })
  })

  test('one that cannot be recorded', async () => {
    const gateway = await servicePort({ policies: ['DSig'] })
    vi.spyOn(AuditLog.prototype, 'writeConfig').mockImplementation(() => {
      throw new Error('no space left')
    })
    expect(await reload(gateway, ({ ports }) => delete ports.service.policies)).toMatchObject({
      applied: false,
      reason: 'no space left',
    })
    await refused(gateway, envelope(), UNSIGNED)
  })

  test('one that drops a port with messages to deliver', async () => {
    const { client, service, backend, send, delivered } = await link(['ReliableMsg'])
    const release = holdAnswers(backend)
    await send('1')
    await expect.poll(delivered, SOON).toEqual(['1'])
    expect(
      (await reload(service, ({ ports }) => Object.assign(ports.service, { policies: [] }))).reason,
    ).toMatch(/port "service" still has messages to deliver/)
    release()
    await expect.poll(async () => (await service.reload()).applied, SOON).toBe(true)
    expect((await client.reload()).applied).toBe(true)
  })
})

test('a call under way ends under the config that it began with, and a shutdown waits for it', async () => {
  const gateway = await servicePort({ policies: ['DSig'] })
  const release = holdAnswers(gateway.backend)
  const call = post(gateway.url('service'), signed())
  await expect.poll(() => gateway.backend.calls.length).toBe(1)
  await reload(gateway, ({ ports }) => Object.assign(ports.service, { path: '/moved', policies: [] }))
  const closed = gateway.close()
  await expect.poll(async () => (await gateway.reload()).reason).toBe('the gateway is stopping')
  release()
  expect(await call).toMatchObject({ status: 200, body: expect.stringContaining('SignatureValue') })
  await closed
  expect(await gateway.records()).toMatchObject([{ outcome: 'reply' }])
})

test('under steady load, 100 reloads and a rollover of both keys fail no call', {
  timeout: 120_000,
}, async () => {
  const { other } = testKeys()
  const next = testKeys().issue('client-next')
  const { client, service } = await pair(
    { policies: ['DSig', 'Encrypt'] },
    { config: { keys: { other: keyEntry(other), next: keyEntry(next) } } },
  )
  const stop = steadyLoad(() => post(client.url('client'), envelope()))
  const old = testKeys().service.certFile
  const steps = {
    10: [client, { peer: [old, other.certFile] }],
    30: [service, { key: ['other', 'service'] }],
    50: [client, { peer: [other.certFile, old], key: 'next' }],
    70: [service, { key: 'other' }],
    90: [client, { peer: other.certFile }],
  }
  for (let round = 0; round < 100; round++) {
    const [gateway, settings] = steps[round] ?? [round % 2 ? client : service, { timeout: `${20 + round}s` }]
    const before = service.backend.calls.length
    const { applied } = await reload(gateway, ({ ports }) => Object.assign(Object.values(ports)[0], settings))
    expect(applied).toBe(true)
    await expect.poll(() => service.backend.calls.length, { ...SOON, interval: 1 }).toBeGreaterThan(before)
  }
  const results = await stop()
  expect(unwell(results, 200)).toEqual([])
  expect(service.backend.calls).toHaveLength(results.length)
  const subjects = async (gateway) => [
    ...new Set((await gateway.records()).map(({ subject }) => subject.split(',')[0])),
  ]
  expect(await subjects(service)).toEqual(['CN=client', 'CN=client-next'])
  expect(await subjects(client)).toEqual(['CN=service', 'CN=other'])
})

test.each(['sqlite', 'memory'])(
  'a conversation and its sequence go on, with state in %s',
  async (persistence) => {
    const { client, service, send, delivered } = await link(FULL, {
      service: { persistence },
      client: { persistence },
    })
    const replies = []
    for (const text of numbers(12)) {
      const call = send(text, text % 2 ? 'notify' : 'echo')
      await Promise.all([
        reload(text % 3 ? client : service),
        call.then(({ status }) => replies.push(status)),
      ])
    }
    await expect.poll(delivered, SOON).toEqual(numbers(12))
    expect(replies).toEqual(numbers(12).map((text) => (text % 2 ? 202 : 200)))
    const steps = (await service.records())
      .map(({ operation }) => operation)
      .filter((name) => /^wst:|Sequence$/.test(name))
    expect(steps).toEqual(['wst:Issue', 'wsrm:CreateSequence'])
  },
)

test('a delivery that outlasts a lease is not made again by the new ports', async () => {
  const { service, backend, send, delivered } = await link(['ReliableMsg'])
  const release = holdAnswers(backend)
  await send('1')
  await send('2')
  await expect.poll(delivered, SOON).toEqual(['1'])
  await reload(service)
  await new Promise((resolve) => setTimeout(resolve, 3500))
  release()
  await expect.poll(delivered, SOON).toEqual(['1', '2'])
})

test('a transaction under way commits, and keeps its port from being dropped', async () => {
  const it = await world()
  it.stock.answers.prepare = async () => {
    it.stock.answers.prepare = 200
    const dropped = await it.away.reload(() => {
      const text = readFileSync(it.files.away, 'utf8')
      rewrite(it.files.away, ({ ports }) => delete ports.stock)
      const config = loadConfig(it.files.away)
      writeFileSync(it.files.away, text)
      return config
    })
    results.push(dropped, await it.home.reload(), await it.away.reload())
    return 200
  }
  const results = []
  expect((await it.buy()).status).toBe(200)
  await expect.poll(it.outcome, SOON).toEqual([1, 1, 1, 1])
  expect(results).toMatchObject([
    { reason: expect.stringContaining('still has transactions') },
    { applied: true },
    { applied: true },
  ])
})

test("a listener takes a new certificate, and begins to ask for its callers'", async () => {
  const { client, ca } = testKeys()
  const renewed = testKeys().issue('renewed', { hosts: ['127.0.0.1'] })
  const gateway = await servicePort(
    {},
    {
      config: { listen: { public: { address: '127.0.0.1:0', key: 'tls' } } },
      files: { 'mutual.xml': policy(transport({ https: sp('HttpsToken', 'RequireClientCertificate') })) },
    },
  )
  await accepted(gateway, envelope())
  await reload(gateway, ({ keys, ports }) => {
    keys.tls = keyEntry(renewed)
    ports.service.policies = ['mutual.xml']
  })
  const socket = connect({ host: '127.0.0.1', port: new URL(gateway.urls.public).port, ca: ca.certPem })
  await once(socket, 'secureConnect')
  expect(socket.getPeerCertificate().subject.CN).toBe('renewed')
  socket.destroy()
  const message = () => unsigned({ tokens: timestamp() })
  expect((await gateway.call('service', message())).record.verdict).toBe('refused')
  const { record } = await gateway.call('service', message(), {
    tls: { cert: client.certPem, key: client.keyPem },
  })
  expect(record).toMatchObject({ verdict: 'accepted', subject: 'CN=client,O=soapgate tests' })
})

describe('watching', () => {
  async function watched(port, options) {
    const gateway = await servicePort(port, options)
    const events = []
    gateway.events.on('config', ({ event, changes, reason }) =>
      events.push([event, reason ?? changes.join()]),
    )
    const stop = new AbortController()
    onTestFinished(() => stop.abort())
    return {
      gateway,
      events,
      folder: dirname(gateway.file),
      watch: () => watchConfig(gateway.self, stop.signal, 20),
    }
  }
  const event = (name, text) => [name, expect.stringContaining(text)]

  test('notices a policy that is spoilt and mended, and a file that was missing', async () => {
    const dsig = readFileSync(packagePath('policies', 'DSig.xml'))
    const { gateway, events, folder, watch } = await watched(
      { policies: ['own.xml'] },
      { files: { 'own.xml': policy() } },
    )
    await watch()
    writeFileSync(join(folder, 'own.xml'), '<')
    await expect.poll(() => events, SOON).toEqual([event('reload-refused', 'own.xml')])
    await accepted(gateway, envelope())
    writeFileSync(join(folder, 'own.xml'), dsig)
    await expect.poll(() => events.at(-1), SOON).toEqual(event('reload', 'own.xml is changed'))
    await refused(gateway, envelope(), UNSIGNED)
    rewrite(gateway.file, ({ defaults }) => defaults.trust.push('late.crt'))
    await expect.poll(() => events.at(-1), SOON).toEqual(event('reload-refused', 'late.crt'))
    copyFileSync(testKeys().strangerCa.certFile, join(folder, 'late.crt'))
    await expect.poll(() => events.at(-1), SOON).toEqual(event('reload', 'now has trust in CN=strangerCa'))
    expect(events).toHaveLength(4)
  })

  test('notices keys behind a link that is swapped', async () => {
    const { gateway, events, folder, watch } = await watched({ policies: ['DSig'] })
    const mount = (name) => {
      mkdirSync(join(folder, name))
      copyFileSync(testKeys()[name].certFile, join(folder, name, 'tls.crt'))
      copyFileSync(testKeys()[name].keyFile, join(folder, name, 'tls.key'))
      symlinkSync(name, join(folder, 'next'))
      renameSync(join(folder, 'next'), join(folder, 'live'))
    }
    mount('service')
    await reload(gateway, ({ keys }) =>
      Object.assign(keys.service, { cert: 'live/tls.crt', key: 'live/tls.key' }),
    )
    await watch()
    mount('other')
    await expect.poll(() => events.at(-1), SOON).toEqual(event('reload', 'now has the first key CN=other'))
    expect((await accepted(gateway, signed({ body: payload('again') }))).status).toBe(200)
  })
})
