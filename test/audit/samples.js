import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { AuditLog, readRecords } from '../../src/audit/index.ts'

export const START = Date.parse('2030-01-01T00:00:00Z')

/** The record of exchange `n`, which began `n` seconds after START. */
export function exchange(n, more) {
  return {
    time: new Date(START + n * 1000).toISOString(),
    id: `id-${n}`,
    port: 'purchase',
    kind: 'service',
    operation: 'buy',
    subject: 'CN=Joe',
    verdict: 'accepted',
    code: null,
    reason: null,
    policy: 'c0ffee',
    assertions: [{ name: 'SignedParts', message: 'request', result: 'met', evidence: { parts: ['Body'] } }],
    outcome: 'reply',
    status: 200,
    remote: '127.0.0.1',
    timings: { total: 1.5 },
    ...more,
  }
}

export function newFolder() {
  const parent = mkdtempSync(join(tmpdir(), 'soapgate-audit-'))
  onTestFinished(() => rmSync(parent, { recursive: true }))
  return join(parent, 'audit')
}

export async function writeAll(folder, records, options) {
  const log = await AuditLog.open(folder, options)
  for (const record of records) log.write(record)
  await log.close()
}

export async function readAll(folder, filter) {
  const records = []
  for await (const record of readRecords(folder, filter)) records.push(record)
  return records
}

export const range = (length) => [...Array(length).keys()]
export const exchanges = (length) => range(length).map((n) => exchange(n))
export const outcomes = async (folder) => (await readAll(folder)).map(({ id, outcome }) => `${id} ${outcome}`)
export const linesOf = (file) => readFileSync(file, 'utf8').split('\n').slice(0, -1)
export const chainFiles = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.jsonl'))
    .sort()
    .map((name) => join(folder, name))
