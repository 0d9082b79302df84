import { readdirSync, readFileSync } from 'node:fs'
import { ServerResponse } from 'node:http'
import { join } from 'node:path'
import Database from 'libsql'
import { afterEach, expect, test, vi } from 'vitest'
import { verifyChains } from '../../src/audit/index.ts'
import { echo } from '../support/backend.js'
import { smallDisk } from '../support/disk.js'
import { cleanUp, envelope, payload, post, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { accepted, edit, protector, refused } from './support.js'

const disk = smallDisk()

afterEach(() => {
  disk.room = Infinity
  vi.restoreAllMocks()
  return cleanUp()
})

const folderOf = ({ config }) => join(config.dataDirectory, 'audit')
const onDisk = (gateway, suffix = '') =>
  readdirSync(folderOf(gateway))
    .filter((name) => name.endsWith(suffix) && !/\.(lock|checkpoint)$/.test(name))
    .map((name) => readFileSync(join(folderOf(gateway), name), 'utf8'))
    .join('')
const resultsOf = ({ assertions }, message) =>
  Object.fromEntries(
    assertions.filter((one) => one.message === message).map(({ name, result }) => [name, result]),
  )
const readiness = async ({ urls }) => {
  const response = await fetch(`${urls.admin}/readyz`)
  return [response.status, (await response.json()).failing]
}

test('records who called, and each assertion with its result and evidence', async () => {
  const policies = ['DSig', 'Encrypt']
  const gateway = await servicePort({ policies })
  const { record } = await accepted(gateway, await (await protector({ policies }))())
  expect(record).toMatchObject({
    port: 'service',
    kind: 'service',
    operation: 'echo',
    subject: 'CN=client,O=soapgate tests',
    policy: expect.stringMatching(/^[\da-f]{64}$/),
    outcome: 'reply',
    remote: '127.0.0.1',
    timings: { total: expect.any(Number), upstream: expect.any(Number) },
  })
  const names = ['InitiatorToken', 'AlgorithmSuite', 'IncludeTimestamp', 'SignedParts', 'EncryptedParts']
  const all = (result) => Object.fromEntries(names.map((name) => [name, result]))
  expect(resultsOf(record, 'request')).toMatchObject(all('met'))
  expect(resultsOf(record, 'reply')).toMatchObject(all('applied'))
  const evidence = (name) => record.assertions.find((one) => one.name === name).evidence
  expect(evidence('InitiatorToken').fingerprint).toBe(testKeys().client.certificate.fingerprint)
  expect(evidence('SignedParts').parts).toEqual(['Body'])
  expect(evidence('AlgorithmSuite').algorithms).toContain('rsa-sha256')

  const signedOnly = await (await protector({ policies: ['DSig'] }))()
  const refusal = await refused(gateway, signedOnly, {
    code: 'POLICY_UNMET',
    reason: /not encrypted/,
    fault: 'InvalidSecurity',
  })
  expect(resultsOf(refusal.record, 'request')).toMatchObject({ SignedParts: 'met', EncryptedParts: 'unmet' })
})

test('writes one record for each exchange, in a chain that verifies, with no body and no secret', async () => {
  const settings = { policies: ['DSig', 'UsernameToken'], passwordType: 'text' }
  const config = { users: { joe: { password: 'right-horse' } } }
  const gateway = await servicePort({ policies: settings.policies }, { config })
  const right = await protector({ ...settings, password: 'right-horse' })
  const wrong = await protector({ ...settings, password: 'wrong-horse' })
  const messages = [
    await right(),
    await right(envelope(payload('reject'))),
    await wrong(),
    edit(await right(), 'hello', 'jello'),
    envelope(),
    envelope('<'),
  ]
  const answers = await Promise.all(messages.map((message) => gateway.call('service', message)))
  expect(answers.map(({ record }) => record.code)).toEqual([
    null,
    null,
    'PASSWORD',
    'SIGNATURE',
    'POLICY_UNMET',
    'MALFORMED',
  ])
  await gateway.close()
  expect((await verifyChains(folderOf(gateway))).problems).toEqual([])
  expect(await gateway.records()).toHaveLength(messages.length)
  expect(onDisk(gateway)).not.toMatch(/horse|hello|jello|classified|asked to|PRIVATE KEY|eyJ/)
})

test('has the intent on disk before the backend is called, and the record before the reply leaves', async () => {
  const gateway = await servicePort({})
  const seen = []
  gateway.backend.respond = (call) => {
    seen.push(onDisk(gateway, '.journal').includes(call.headers['soapgate-message-id']))
    return echo(call)
  }
  const { writeHead } = ServerResponse.prototype
  vi.spyOn(ServerResponse.prototype, 'writeHead').mockImplementation(function (status, headers) {
    const id = headers?.['soapgate-audit-id']
    if (id) seen.push(onDisk(gateway, '.jsonl').includes(id))
    return writeHead.call(this, status, headers)
  })
  await gateway.call('service')
  await gateway.call('service', '<')
  expect(seen).toEqual([true, true, true])
})

test('forwards nothing while the log cannot be written, and resumes by itself', async () => {
  const gateway = await servicePort({})
  disk.room = 0
  const { status, fault, headers } = await post(gateway.url('service'), envelope())
  expect([status, fault.code, gateway.backend.calls]).toEqual([503, 'Receiver', []])
  expect(await readiness(gateway)).toEqual([503, ['audit']])
  disk.room = Infinity
  await accepted(gateway, envelope())
  expect(await readiness(gateway)).toEqual([200, undefined])
  expect(await gateway.records({ id: headers['soapgate-audit-id'] })).toMatchObject([
    {
      verdict: 'refused',
      code: 'AUDIT',
      reason: expect.stringMatching(/no space/),
      outcome: 'not-forwarded',
    },
  ])
})

test('withholds a reply that cannot be recorded, and later records just that', async () => {
  const gateway = await servicePort({})
  gateway.backend.respond = (call) => {
    disk.room = 0
    return echo(call)
  }
  const { status, body } = await post(gateway.url('service'), envelope())
  expect([status, body.includes('echoResponse')]).toEqual([503, false])
  disk.room = Infinity
  await gateway.close()
  expect(await gateway.records()).toMatchObject([
    { verdict: 'accepted', code: 'AUDIT', outcome: 'error', status: 503 },
  ])
})

test('forwards nothing while the store cannot be written', async () => {
  const gateway = await servicePort({ policies: ['DSig'] })
  const message = await (await protector({ policies: ['DSig'] }))()
  const database = new Database(join(gateway.config.dataDirectory, 'state.db'))
  database.exec(
    "CREATE TRIGGER broken BEFORE INSERT ON soapgate_claims BEGIN SELECT RAISE(FAIL, 'out of order'); END",
  )
  const { status, body } = await refused(gateway, message, {
    code: 'STORE',
    reason: /out of order/,
    fault: 'Receiver',
  })
  expect([status, body.includes('out of order')]).toEqual([503, false])
  database.exec('DROP TRIGGER broken')
  database.close()
  await accepted(gateway, message)
})
