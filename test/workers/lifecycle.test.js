// Starting, reloading, replacing and stopping workers.
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterEach, expect, test } from 'vitest'
import { verifyChains } from '../../src/audit/verify.ts'
import { packagePath } from '../../src/paths.ts'
import { jsonLines, soapgate } from '../cli/run.js'
import { holdAnswers } from '../gateway/support.js'
import { configRecords, rewrite, steadyLoad } from '../operating/support.js'
import { cleanUp, envelope, post, stubServer, writeConfig } from '../support/gateway.js'
import { timestamp, unsigned, usernameToken } from '../support/signer.js'
import { isAlive, SOON, serve, stopAll } from './support.js'

afterEach(cleanUp)
afterEach(stopAll)

const USERNAME_TOKEN = readFileSync(packagePath('policies', 'UsernameToken.xml'))

/** Loaded into each process. While the file `trouble` exists, it names a fault and the workers that have it. */
const TROUBLE = `
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
const file = new URL('trouble', import.meta.url)
const has = (fault) => process.send && fs.existsSync(file) && new RegExp(fs.readFileSync(file, 'utf8')).test(fault + ' ' + process.pid)
if (has('stillborn')) process.exit(7)
const { writeSync } = fs
fs.writeSync = (...all) => {
  if (has('full')) throw new Error('no space left on device')
  return writeSync(...all)
}
syncBuiltinESMExports()
process.on('message', ({ call }) => has(call) && process.kill(process.pid, 'SIGKILL'))
`

async function started(flags) {
  const backend = await stubServer()
  const ports = {
    who: { path: '/who', backend: backend.url },
    service: { path: '/echo', backend: backend.url },
  }
  const file = writeConfig(
    { workers: 2, policies: ['own'], ports },
    { 'own/User.xml': USERNAME_TOKEN, 'trouble.mjs': TROUBLE },
  )
  const beside = (...path) => join(dirname(file), ...path)
  const env = { NODE_OPTIONS: `--import=${pathToFileURL(beside('trouble.mjs'))}` }
  const gateway = await serve(file, flags, { env })
  return {
    ...gateway,
    backend,
    beside,
    trouble: (pattern) => (pattern ? writeFileSync(beside('trouble'), pattern) : rmSync(beside('trouble'))),
    loads: async () =>
      (await configRecords({ config: { dataDirectory: beside('data') } })).map(({ event }) => event).sort(),
    /** What each worker says to a call with no token. */
    statuses: async (pids) =>
      Promise.all((await gateway.connect(pids)).map(async ({ post }) => (await post('/echo')).status)),
  }
}

const demand = (policies) => (config) => Object.assign(config.ports.service, { policies })
const asJoe = () => unsigned({ tokens: timestamp() + usernameToken() })

test('a reload reaches all workers or none, with one record, and SIGTERM lets the calls of both finish', async () => {
  const {
    child,
    ended,
    file,
    backend,
    urls,
    workers,
    said,
    connect,
    statuses,
    loads,
    admin,
    metric,
    trouble,
  } = await started(['--watch'])
  const stopLoad = steadyLoad(() => post(`${urls.public}/who`, envelope()), 1)
  rewrite(file, demand('Missing'))
  expect((await said('refused')).reason).toMatch(/gateway.yaml:\d+.*Missing/s)
  expect(await statuses()).toEqual([200, 200])
  rewrite(file, demand('User'))
  await said('reloaded')
  expect(await statuses()).toEqual([500, 500])
  child.kill('SIGHUP')
  await said('reloaded', 2)
  expect(new Set((await stopLoad()).map(({ status }) => status))).toEqual(new Set([200]))

  rewrite(file, (config) => demand([])(config) && Object.assign(config, { workers: 3 }))
  expect((await said('refused', 2)).reason).toMatch(/"workers" cannot change.*restart/s)
  expect(await loads()).toEqual(['reload', 'reload', 'reload-refused', 'reload-refused', 'start'])
  expect(await metric('soapgate_config_reloads_total{result="applied"}')).toBe(2)

  // The worker that would record the reload cannot, and the other must not go ahead.
  trouble(`full ${workers[0]}`)
  rewrite(file, (config) => Object.assign(config, { workers: 2 }))
  expect((await said('the old one serves on', 3)).reason).toMatch(/no space/)
  for (const _ of workers) expect(JSON.parse((await admin('/readyz')).body).failing).toEqual(['audit'])
  trouble()
  await expect.poll(async () => (await admin('/readyz')).status, SOON).toBe(200)
  expect(await statuses()).toEqual([500, 500])

  const both = await connect()
  const before = backend.calls.length
  const release = holdAnswers(backend)
  const calls = both.map(({ post }) => post('/echo', asJoe()))
  await expect.poll(() => backend.calls.length - before, SOON).toBe(2)
  // As a terminal or a service manager sends it.
  for (const pid of [child.pid, ...workers]) process.kill(pid, 'SIGTERM')
  await said('finishing')
  expect((await admin('/readyz')).status).toBe(503)
  release()
  expect((await Promise.all(calls)).map(({ status }) => status)).toEqual([200, 200])
  expect(await ended).toMatchObject({ code: 0, stderr: '' })
  expect(workers.filter(isAlive)).toEqual([])
})

test('a killed worker is replaced by one with the config in force, and the counts and the audit log stay whole', async () => {
  const {
    child,
    ended,
    file,
    backend,
    urls,
    workers,
    beside,
    said,
    connect,
    statuses,
    loads,
    admin,
    metric,
  } = await started()
  rewrite(file, demand('User'))
  child.kill('SIGHUP')
  await said('reloaded')
  const good = readFileSync(file)
  const keys = (await admin('/jwks.json')).body
  writeFileSync(file, 'ports: [')
  renameSync(beside('own'), beside('hidden'))
  renameSync(beside('data', 'secrets'), beside('moved'))

  const both = await connect()
  for (const { post } of both) expect((await post('/echo', asJoe())).status).toBe(200)
  const served = 'soapgate_exchange_duration_seconds_count{port="service",operation="echo"}'
  const cpu = await metric('process_cpu_seconds_total')
  const before = backend.calls.length
  const release = holdAnswers(backend)
  const cut = both[0].post('/echo', asJoe()).catch(() => 'cut off')
  await expect.poll(() => backend.calls.length - before, SOON).toBe(1)
  // Of two new connections, one is on its way to the worker as that dies.
  process.kill(workers[0], 'SIGSTOP')
  const arriving = workers.map(() =>
    post(`${urls.public}/nowhere`, envelope()).then(
      ({ status }) => status,
      () => 'cut off',
    ),
  )
  await Promise.race(arriving)
  process.kill(workers[0], 'SIGKILL')
  expect(await cut).toBe('cut off')
  expect(await Promise.all(arriving)).toContain(404)
  release()
  expect(await said('will be replaced')).toMatchObject({ worker: workers[0], how: 'SIGKILL' })
  expect(await metric('process_cpu_seconds_total')).toBeGreaterThanOrEqual(cpu)
  const { worker, workers: now } = await said('is replaced')
  expect(now).toEqual([workers[1], worker])
  expect([await metric(served), await metric('soapgate_workers')]).toEqual([2, 2])
  expect(await metric('soapgate_worker_replacements_total')).toBe(1)

  expect(await statuses(now)).toEqual([500, 500])
  expect((await (await connect([worker]))[0].post('/echo', asJoe())).status).toBe(200)
  for (const _ of now) expect((await admin('/jwks.json')).body).toBe(keys)
  child.kill('SIGTERM')
  expect((await ended).code).toBe(0)

  writeFileSync(file, good)
  renameSync(beside('hidden'), beside('own'))
  renameSync(beside('moved'), beside('data', 'secrets'))
  expect(await loads()).toEqual(['reload', 'start'])
  expect(await soapgate(['audit', 'verify', file])).toMatchObject({ code: 0 })
  const { traffic } = JSON.parse((await soapgate(['audit', 'report', file, '--json'])).stdout)
  expect(traffic.ports.find(({ name }) => name === 'service')).toMatchObject({ accepted: 4, refused: 2 })
  const log = jsonLines((await soapgate(['audit', 'log', file, '--json', '--port', 'service'])).stdout)
  expect(log.map(({ outcome }) => outcome).filter((one) => one !== 'not-forwarded')).toEqual([
    'reply',
    'reply',
    'unknown',
    'reply',
  ])
})

test('workers that die are retried ever more slowly, on the same port, and none outlives a killed primary', async () => {
  const { child, ended, file, workers, beside, lines, said, statuses, trouble } = await started()
  trouble(`prepare ${workers[1]}|stillborn`)
  rewrite(file, demand('User'))
  child.kill('SIGHUP')
  expect((await said('refused')).reason).toMatch(/a worker has ended/)
  expect(await statuses([workers[0]])).toEqual([200])
  const waits = () => lines('will be replaced').map(({ waitMs }) => waitMs)
  await expect.poll(() => waits().join(), SOON).toMatch(/100,200,400/)
  expect(lines('could not start')[0].reason).toMatch(/exit code 7/)

  process.kill(workers[0], 'SIGKILL')
  await expect.poll(() => isAlive(workers[0]), SOON).toBe(false)
  child.kill('SIGHUP')
  trouble()
  const { workers: now } = await said('is replaced', 2)
  await said('reloaded')
  expect(await statuses(now)).toEqual([500, 500])

  child.kill('SIGKILL')
  // The workers hold the primary's output open for as long as they live.
  await ended
  expect((await verifyChains(beside('data', 'audit'))).problems).toEqual([])
})

test('a failed start is explained once, with exit code 2', async () => {
  const { url } = await stubServer()
  const ports = { service: { path: '/echo', backend: url } }
  const file = writeConfig({ workers: 2, listen: { internal: new URL(url).host }, ports })
  const { code, stderr, stdout } = await soapgate(['serve', file])
  expect([code, stdout]).toEqual([2, ''])
  expect(stderr).toMatch(
    /^\S*gateway.yaml:\d+: cannot listen on [\d.:]+ another program is using it\n {2}Fix: .*\n$/,
  )
})
