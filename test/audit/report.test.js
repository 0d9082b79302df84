import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { failing, findingsFor } from '../../src/gateway/report/findings.ts'
import { buildReport } from '../../src/gateway/report/report.ts'
import {
  asymmetric,
  ENCRYPTED,
  parts,
  policyFile,
  SECRET,
  SIGNED,
  sp,
  TIMESTAMP,
} from '../assertions/policy.js'
import { cleanUp, ECHO_WSDL, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { exchange, range, writeAll } from './samples.js'

afterEach(cleanUp)

const DAY = 86_400_000
const PORT = {
  path: '/echo',
  backend: 'http://127.0.0.1:9/',
  wsdl: ECHO_WSDL,
  key: 'service',
  policies: ['DSig'],
}
const configWith = (port) => loadConfig(writeConfig({ ports: { purchase: { ...PORT, ...port } } }))
const classesOf = (port, now = Date.now()) => [
  ...new Set(
    findingsFor(configWith(port).ports, { ports: [] }, now).map(
      ({ severity, kind }) => `${severity} ${kind}`,
    ),
  ),
]

test.each([
  [{}, []],
  [{ policies: [] }, ['high open']],
  [{ policies: [], allow: ['role:buyer'] }, expect.arrayContaining(['low open'])],
  [{ mode: 'monitor' }, ['high monitor']],
  [{ algorithmSuite: 'Basic128' }, ['medium weak']],
  [{ algorithmSuite: 'Basic256Sha256Rsa15', allowLegacy: true }, ['high weak']],
  [{ persistence: 'memory' }, ['medium memory']],
  [{ conversation: { lifetime: '1h' } }, ['low config']],
])('a port with %j has the findings %j', (port, expected) => {
  expect(classesOf(port)).toEqual(expected)
})

test.each([
  ['EncryptBeforeSigning', asymmetric(TIMESTAMP, sp.EncryptBeforeSigning()) + ENCRYPTED],
  ['ContentEncryptedElements', asymmetric(TIMESTAMP) + parts('ContentEncryptedElements', SECRET)],
])('%s is a finding with CBC, and not with GCM', (name, policy) => {
  const textsUnder = (algorithmSuite) => {
    const ports = { purchase: { ...PORT, policies: ['own.xml'], algorithmSuite } }
    const config = loadConfig(writeConfig({ ports }, { 'own.xml': policyFile(policy + SIGNED) }))
    return findingsFor(config.ports, { ports: [] }, Date.now())
      .map(({ text }) => text)
      .join()
  }
  expect(textsUnder('Basic256')).toContain(`${name} with CBC`)
  expect(textsUnder('Basic256GCM')).not.toContain('CBC')
})

test('a certificate is a finding near its end, and a worse one after it', () => {
  const end = Math.min(...[testKeys().service, testKeys().ca].map(({ certificate }) => certificate.notAfter))
  expect(classesOf({}, end - DAY)).toEqual(['medium certificate'])
  expect(classesOf({}, end + DAY)).toContain('high certificate')
})

test.each([
  [[], []],
  [['high'], ['open']],
  [['medium'], ['open', 'weak']],
  [
    ['config', 'high'],
    ['open', 'config'],
  ],
  [['monitor'], []],
])('failing on %j picks %j', (words, kinds) => {
  const findings = Object.entries({ open: 'high', weak: 'medium', config: 'low' }).map(
    ([kind, severity]) => ({ kind, severity }),
  )
  expect(failing(findings, words).map(({ kind }) => kind)).toEqual(kinds)
})

test('callers who make up names cannot grow the tables, and every call is still counted', async () => {
  const config = configWith({})
  const records = range(300).map((n) =>
    exchange(n, { verdict: 'would-refuse', operation: `o${n}`, subject: `s${n}` }),
  )
  await writeAll(join(config.dataDirectory, 'audit'), records)
  const { total, ports, wouldBreak, unlistedCalls } = (await buildReport(config, {})).traffic
  expect([total['would-refuse'], wouldBreak.length, unlistedCalls]).toEqual([300, 100, 200])
  expect(ports[0].operations.slice(200)).toMatchObject([{ name: '(other operations)', 'would-refuse': 100 }])
})

test("a suite that the port sets is traced to the config's line, not to the policy file", async () => {
  const config = configWith({ algorithmSuite: 'Basic128' })
  const line =
    readFileSync(config.file, 'utf8')
      .split('\n')
      .findIndex((text) => text.includes('algorithmSuite')) + 1
  const [{ overrides, operations }] = (await buildReport(config, {})).ports
  const from = `gateway.yaml:${line}`
  expect(overrides).toEqual([{ setting: 'algorithmSuite: Basic128', from }])
  expect(operations[0].alternatives[0].assertions).toContainEqual(
    expect.objectContaining({ name: 'AlgorithmSuite', from }),
  )
})
