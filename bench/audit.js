// Measures the audit commands on a log of a million records: node bench/audit.js [RECORDS]
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setImmediate as turn } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { AuditLog } from '../dist/audit/index.js'
import { loadSecrets } from '../dist/gateway/secrets.js'

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url))
const RECORDS = Number(process.argv[2] ?? 1e6)
const PROCESSES = 4
const LIMIT_MB = 200
const START = Date.now() - RECORDS * 100

/** Makes the command tell its peak resident memory and its processor time as it ends. */
const PROBE = `data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))`

const CHECKS = [
  'InitiatorToken',
  'RecipientToken',
  'AlgorithmSuite',
  'Layout',
  'IncludeTimestamp',
  'SignedParts',
]

/** Shaped like the record of a signed call. One in a hundred is refused. */
function recordOf(n) {
  const subject = `CN=partner-${n % 997},O=Example`
  const evidence = {
    InitiatorToken: { subject, fingerprint: 'ab'.repeat(32) },
    SignedParts: { parts: ['Body'] },
  }
  const refused = n % 100 === 0
  return {
    time: new Date(START + n * 100).toISOString(),
    id: randomUUID(),
    port: 'orders',
    kind: 'service',
    operation: `operation${n % 7}`,
    subject,
    verdict: refused ? 'refused' : 'accepted',
    code: refused ? 'REPLAY' : null,
    reason: refused ? 'the message has been accepted before' : null,
    policy: 'cd'.repeat(32),
    assertions: [
      ...CHECKS.map((name) => ({ name, message: 'request', result: 'met', evidence: evidence[name] })),
      ...CHECKS.map((name) => ({ name, message: 'reply', result: 'applied' })),
    ],
    outcome: refused ? 'not-forwarded' : 'reply',
    status: refused ? 500 : 200,
    remote: '192.0.2.1',
    timings: { total: 4.2, upstream: 1.1 },
  }
}

async function writeLog(data) {
  const { audit: key } = loadSecrets(join(data, 'secrets'))
  const logs = []
  while (logs.length < PROCESSES) logs.push(await AuditLog.open(join(data, 'audit'), { key }))
  let record
  for (let n = 0; n < RECORDS; n++) {
    record = recordOf(n)
    logs[n % PROCESSES].write(record)
    if (n % 1000 === 0) await turn()
  }
  for (const log of logs) await log.close()
  return record.id
}

async function measure(config, [command, ...options]) {
  const started = performance.now()
  const child = spawn(process.execPath, [
    '--import',
    PROBE,
    MAIN,
    'audit',
    command,
    config,
    ...options,
    '--progress',
  ])
  let lines = 0
  child.stdout.on('data', (chunk) => {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++
  })
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'close')])
  if (code !== 0 || !stderr.includes('100%'))
    throw new Error(`audit ${command} ended with ${code}: ${stderr}`)
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stderr.trim().split('\n').at(-1))
  return {
    command: [command, ...options].join(' '),
    lines,
    seconds: Math.round((performance.now() - started) / 100) / 10,
    'CPU seconds': Math.round((userCPUTime + systemCPUTime) / 1e5) / 10,
    'peak MB': Math.round((maxRSS * 1024) / 1e6),
  }
}

const folder = mkdtempSync(join(tmpdir(), 'soapgate-bench-'))
try {
  const config = join(folder, 'gateway.yaml')
  writeFileSync(config, 'ports:\n  orders: { path: /orders, backend: "http://127.0.0.1:9000/" }\n')
  const id = await writeLog(join(folder, 'data'))
  const audit = join(folder, 'data', 'audit')
  const bytes = readdirSync(audit).reduce((sum, name) => sum + statSync(join(audit, name)).size, 0)
  console.log(`${RECORDS} records in ${PROCESSES} chains, ${Math.round(bytes / 1e6)} MB`)
  const rows = []
  for (const command of [
    ['verify'],
    ['log', '--json', '--id', id],
    ['log', '--json', '--verdict', 'refused'],
    ['log', '--json', '--since', '1h'],
    ['log', '--json'],
    ['log', '--csv'],
    ['report', '--json'],
  ])
    rows.push(await measure(config, command))
  console.table(rows)
  if (rows.some((row) => row['peak MB'] >= LIMIT_MB))
    throw new Error(`A command took ${LIMIT_MB} MB or more.`)
} finally {
  rmSync(folder, { recursive: true })
}
