import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { AuditLog } from '../../src/audit/index.ts'
import { loadSecrets } from '../../src/gateway/secrets.ts'
import { chainFiles, exchange } from '../audit/samples.js'
import { editLines, eventually } from '../audit/signed.js'
import {
  cleanUp,
  ECHO_WSDL,
  envelope,
  post,
  runGateway,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { jsonLines, soapgate, start } from './run.js'

afterAll(cleanUp)

const PORT = { path: '/echo', backend: 'http://127.0.0.1:9/', wsdl: ECHO_WSDL }
const HOSTILE = '=cmd|"/c calc"!A1,<script>alert(1)</script>\r\n\x1b[2J'

const beside = (file, ...names) => join(dirname(file), ...names)

/** A config whose gateway has served three calls, each in a file of its own, and has stopped. */
async function served(config) {
  const { url: backend } = await stubServer()
  const file = writeConfig({ audit: { fileSize: 100 }, ports: { open: { ...PORT, backend } }, ...config })
  const gateway = await runGateway(file)
  for (const message of [envelope(), '<', envelope()]) await post(gateway.url('open'), message)
  await gateway.close()
  return file
}

const openLog = (file) =>
  AuditLog.open(beside(file, 'data', 'audit'), { key: loadSecrets(beside(file, 'data', 'secrets')).audit })

describe('audit verify', () => {
  test("passes a gateway's log with progress, and fails it after a cut", async () => {
    const file = await served({ secrets: 'shared' })
    expect(await soapgate(['audit', 'verify', file, '--progress'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/is whole: \d records\. 0 records follow the last checkpoint\./),
      stderr: expect.stringMatching(/Verifying: 100% .*\n$/),
    })
    const last = chainFiles(beside(file, 'data', 'audit')).at(-1)
    editLines(last, () => [])
    const { code, stdout, stderr } = await soapgate(['audit', 'verify', file])
    expect([code, stderr]).toEqual([1, ''])
    expect(stdout).toContain(`${last}: the chain ends at record`)
  })

  test('an auditor needs only a copy of the folder, the public key and saved checkpoints', async () => {
    const file = await served()
    const [copy, key, saved] = ['copy', 'audit.pub', 'saved.txt'].map((name) => beside(file, name))
    cpSync(beside(file, 'data', 'audit'), copy, { recursive: true })
    const log = await openLog(file)
    log.write(exchange(0))
    await log.close()
    const [pem, tokens] = await Promise.all(
      ['key', 'checkpoint'].map((name) => soapgate(['audit', name, file])),
    )
    expect(pem.stdout).toMatch(/^-----BEGIN PUBLIC KEY-----/)
    // As PowerShell saves a command's output.
    const write = (path, text) => writeFileSync(path, `\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')
    write(key, pem.stdout)
    write(saved, tokens.stdout)

    const verify = (folder) =>
      soapgate(['audit', 'verify', folder, '--key', key, '--checkpoint', saved, '--json'])
    const [current, older] = await Promise.all([verify(beside(file, 'data', 'audit')), verify(copy)])
    expect([current.code, JSON.parse(current.stdout)]).toMatchObject([
      0,
      { ok: true, saved: { compared: 1 } },
    ])
    expect([older.code, JSON.parse(older.stdout).problems]).toMatchObject([
      1,
      [{ problem: expect.stringMatching(/cut off/) }],
    ])
    const [noKey, noCheckpoint] = await Promise.all([
      soapgate(['audit', 'verify', file, '--key', saved]),
      soapgate(['audit', 'verify', file, '--checkpoint', key]),
    ])
    expect(noKey).toMatchObject({ code: 2, stderr: expect.stringContaining('not a P-256 key') })
    expect(noCheckpoint).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(':1: this is not a checkpoint'),
    })
  })

  test('makes no secret and no folder', async () => {
    const file = writeConfig({ ports: { open: PORT } })
    expect(await soapgate(['audit', 'verify', file])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--key FILE'),
    })
    expect(existsSync(beside(file, 'data'))).toBe(false)
  })
})

test("the config's retention and checkpointEvery reach the log", async () => {
  const file = writeConfig({ audit: { retention: '200ms', checkpointEvery: '10ms' }, ports: { open: PORT } })
  const gateway = await runGateway(file)
  const { headers } = await post(gateway.url('open'), '<')
  await eventually(async () =>
    expect(await gateway.records({ id: headers['soapgate-audit-id'] })).toEqual([]),
  )
  expect(await soapgate(['audit', 'verify', file])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('retention has removed'),
  })
  await gateway.close()
})

test('audit log --follow prints what was there and what comes, and ends cleanly on SIGINT', async () => {
  const file = writeConfig({ ports: { open: PORT } })
  const logs = [await openLog(file)]
  logs[0].write(exchange(0))
  const { child, output, ended } = start(['audit', 'log', file, '--follow', '--json', '--port', 'purchase'])
  const printed = (ids) => eventually(() => expect(jsonLines(output.stdout).map(({ id }) => id)).toEqual(ids))
  try {
    await printed(['id-0'])
    logs.push(await openLog(file))
    logs[0].write(exchange(1, { port: 'other' }))
    logs[1].write(exchange(2))
    await printed(['id-0', 'id-2'])
  } finally {
    child.kill('SIGINT')
    for (const log of logs) await log.close()
  }
  expect(await ended).toMatchObject({ code: 0, stderr: '' })
})

describe.concurrent('on a log with hostile text', () => {
  let file
  const audit = (command, ...args) => soapgate(['audit', command, file, ...args])

  beforeAll(async () => {
    const purchase = {
      ...PORT,
      key: 'service',
      policies: ['DSig'],
      operations: { echo: { policies: ['Encrypt'] } },
    }
    file = writeConfig({ ports: { purchase, open: { ...PORT, path: '/open' } } })
    const log = await openLog(file)
    const { time } = exchange(0)
    log.writeConfig({ time, id: 'c', event: 'start', file, reason: null, changes: ['=1'], ports: [] })
    log.write(exchange(1))
    log.write(
      exchange(2, {
        verdict: 'would-refuse',
        code: 'DENIED',
        reason: HOSTILE,
        subject: HOSTILE,
        operation: '@op',
      }),
    )
    for (const n of [3, 4]) log.write(exchange(n, { verdict: 'refused', code: 'REPLAY', reason: 'seen' }))
    await log.close()
  })

  test('audit log shows config records among the exchanges', async () => {
    const { stdout } = await audit('log', '--until', exchange(1).time)
    expect(stdout.match(/^\S+ \w+ \w+/gm).map((line) => line.slice(25))).toEqual([
      'config start',
      'accepted purchase',
    ])
  })

  test('audit log --csv has a row for each exchange, and no formula', async () => {
    const { code, stdout } = await audit('log', '--csv')
    const rows = stdout.split('\r\n')
    expect([code, rows.length, rows.pop()]).toEqual([0, 6, ''])
    const cells = rows.map((row) =>
      [...`${row},`.matchAll(/("(?:[^"]|"")*"|[^",]*),/gy)].map(([, cell]) => cell),
    )
    expect(cells.map(({ length }) => length)).toEqual(Array(5).fill(18))
    expect(Object.fromEntries(cells[0].map((name, at) => [name, cells[2][at]]))).toMatchObject({
      operation: `"'@op"`,
      subject: `"'=cmd|""/c calc""!A1,<script>alert(1)</script>\\u000d\\u000a\\u001b[2J"`,
      status: '200',
    })
    expect((await audit('log', '--csv', '--type', 'config')).stdout).toMatch(
      /^time,id,event,.*\r\n.*,"'=1",.*\r\n$/,
    )
  })

  test('audit report --json has policies with their origins, traffic and findings', async () => {
    const { code, stdout } = await audit('report', '--json', '--since', exchange(2).time)
    const { ports, traffic, findings } = JSON.parse(stdout)
    expect(code).toBe(0)
    const echo = ports[0].operations.find(({ name }) => name === 'echo')
    expect(echo).toMatchObject({ attached: ['DSig', 'Encrypt'], open: false })
    const from = Object.fromEntries(echo.alternatives[0].assertions.map(({ name, from }) => [name, from]))
    expect(from.IncludeTimestamp).toMatch(/^bundled:DSig\.xml:\d+$/)
    expect(from.EncryptedParts).toMatch(/^bundled:Encrypt\.xml:\d+$/)
    expect(traffic).toMatchObject({
      total: { accepted: 0, refused: 2, 'would-refuse': 1 },
      reasons: [
        { code: 'REPLAY', count: 2, latest: { id: 'id-4' } },
        { code: 'DENIED', count: 1 },
      ],
      wouldBreak: [{ port: 'purchase', subject: HOSTILE, count: 1 }],
    })
    expect(findings).toMatchObject([
      { severity: 'high', kind: 'open', port: 'open' },
      { severity: 'medium', kind: 'would-refuse', port: 'purchase' },
    ])
  })

  test('audit report prints text that cannot steer a terminal, and fails on what it is told to', async () => {
    const { code, stdout, stderr } = await audit('report', '--fail-on', 'weak,high')
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^Fails on open: open: it is open.*\n$/)])
    expect(stdout).toMatch(/^[ -~\n]+$/)
    expect(stdout).toMatch(
      /Findings.* 1 +2 +1 {2}in all.*2 refused at purchase: REPLAY.*would break.*=cmd.*DSig\.xml/s,
    )
  })

  test('audit report --html writes a page, and passes when no finding is of the kind', async () => {
    const page = beside(file, 'report.html')
    expect(await audit('report', '--html', page, '--fail-on', 'weak')).toMatchObject({ code: 0, stderr: '' })
    expect(readFileSync(page, 'utf8')).toContain('&#60;script&#62;')
    expect(readFileSync(page, 'utf8')).not.toContain('<script')
  })

  test('audit report refuses a --fail-on that could never fail', async () => {
    expect(await audit('report', '--fail-on', 'opne')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('high, medium'),
    })
  })
})
