import { writeFileSync } from 'node:fs'
import { PerformanceObserver } from 'node:perf_hooks'
import { afterEach, expect, test, vi } from 'vitest'
import { MAX_LEARNED } from '../../src/gateway/metrics/operations.ts'
import { cleanUp, envelope, pair, payload, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { exchange, get, PLAIN, sample, unbound } from './support.js'

afterEach(cleanUp)

const scrape = async (gateway) => (await get(gateway, '/metrics')).body
const operationsIn = (text) => [
  ...new Set(Array.from(text.matchAll(/operation="(.*?)"/g), ([, name]) => name)),
]

test('each gateway counts and times its own exchanges', async () => {
  const { service, client } = await pair({ policies: ['DSig'] })
  await client.call('client')
  await client.call('client')
  await client.call('client', envelope(payload('reject')))
  await service.call('service')
  const { headers, body } = await get(service, '/metrics')
  expect(headers['content-type']).toContain('version=0.0.4')
  const echo = 'port="service",operation="echo"'
  expect(
    [
      `exchanges_total{${echo},verdict="accepted",code="",outcome="reply"}`,
      `exchanges_total{${echo},verdict="accepted",code="",outcome="fault"}`,
      `exchanges_total{${echo},verdict="refused",code="POLICY_UNMET",outcome="not-forwarded"}`,
      `exchange_duration_seconds_count{${echo}}`,
      `upstream_duration_seconds_count{${echo}}`,
      'port_info{port="service",kind="service",mode="enforce"}',
    ].map((name) => sample(body, `soapgate_${name}`)),
  ).toEqual([2, 1, 1, 4, 3, 1])
  const total = (await service.records()).reduce((sum, { timings }) => sum + timings.total, 0)
  expect(sample(body, `soapgate_exchange_duration_seconds_sum{${echo}}`)).toBeCloseTo(total / 1000, 6)
  const { subject, fingerprint, notAfter } = testKeys().service.certificate
  expect(
    sample(
      body,
      `soapgate_certificate_expiry_timestamp_seconds{subject="${subject}",fingerprint="${fingerprint}"}`,
    ),
  ).toBe(notAfter / 1000)
  for (const name of [
    'process_resident_memory_bytes',
    'process_cpu_seconds_total',
    'nodejs_heap_size_used_bytes',
    'nodejs_eventloop_active_seconds_total',
  ])
    expect(sample(body, name), name).toBeGreaterThan(0)
  expect(body).not.toContain('port="client"')
  expect(await scrape(client)).not.toContain('port="service"')
})

test('reloads are counted, and a refused one shows until the next is applied', async () => {
  const gateway = await servicePort({})
  const state = async () => {
    const text = await scrape(gateway)
    return ['reloads_total{result="applied"}', 'reloads_total{result="refused"}', 'last_load_successful'].map(
      (name) => sample(text, `soapgate_config_${name}`),
    )
  }
  expect(await state()).toEqual([0, 0, 1])
  writeFileSync(gateway.file, 'ports: [')
  await gateway.reload()
  expect(await state()).toEqual([0, 1, 0])
  await gateway.reload(() => gateway.config)
  expect(await state()).toEqual([1, 1, 1])
})

test('callers cannot make labels without bound', async () => {
  const gateway = await servicePort({ wsdl: undefined })
  await gateway.call('service', envelope(payload('reject', 'faulted')))
  await gateway.call('service', envelope(payload('hello', 'x'.repeat(101))))
  await gateway.call('service', envelope(payload('hello', 'lookUp')))
  for (let at = 0; at < 1000; at++) {
    gateway.events.emit(
      'exchange',
      exchange({ port: 'service', operation: `wsat:x${at}`, verdict: 'refused', outcome: 'not-forwarded' }),
    )
    gateway.events.emit('exchange', exchange({ port: 'service', operation: `op${at}` }))
  }
  gateway.events.emit('exchange', exchange({ port: 'service', operation: 'wsat:Commit' }))
  const learned = Array.from({ length: MAX_LEARNED - 1 }, (_, at) => `op${at}`)
  const text = await scrape(gateway)
  expect(operationsIn(text)).toEqual(['(other)', 'lookUp', ...learned, 'wsat:Commit'])
  expect(sample(text, 'soapgate_exchange_duration_seconds_count{port="service",operation="(other)"}')).toBe(
    2002 - learned.length,
  )
})

test("listed operations all have labels, and a page's path never is one", async () => {
  const names = Array.from({ length: MAX_LEARNED + 5 }, (_, at) => `op${at}`)
  const operations = Object.fromEntries(names.map((name) => [name, {}]))
  const { events, read } = await unbound({ ports: { plain: { ...PLAIN, operations } } })
  for (const operation of names) events.emit('exchange', exchange({ operation, verdict: 'refused' }))
  events.emit('exchange', exchange({ kind: 'web', operation: 'GET /people/joe' }))
  expect(operationsIn(await read('/metrics'))).toEqual([...names, 'GET'])
})

test('a store that is down takes only its own figures away', async () => {
  const { stores, ask, read } = await unbound({
    ports: { plain: PLAIN, other: { ...PLAIN, path: '/other', persistence: 'memory' } },
  })
  await stores.all.find(({ provider }) => provider === 'sqlite').close()
  const text = await read('/metrics')
  expect(
    [
      'store_up{port="plain"}',
      'dead_letters{port="plain"}',
      'store_up{port="other"}',
      'dead_letters{port="other"}',
    ].map((name) => sample(text, `soapgate_${name}`)),
  ).toEqual([0, undefined, 1, 0])
  expect(await ask('/sequences')).toMatchObject({
    statusCode: 503,
    body: expect.stringContaining('The store is closed'),
  })
  expect(await read('/')).toContain('1 port whose store cannot be read')
})

test('nothing observes or listens once the server has closed', async () => {
  const observe = vi.spyOn(PerformanceObserver.prototype, 'observe')
  const { server, events, read } = await unbound()
  expect(await read('/metrics')).not.toContain('eventloop_lag')
  expect(events.eventNames().sort()).toEqual(['config', 'exchange'])
  await server.close()
  expect(events.eventNames()).toEqual([])
  expect(observe).not.toHaveBeenCalled()
})
