import { createHash } from 'node:crypto'
import { appendFileSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { AuditError, AuditLog, verifyChains } from '../../src/audit/index.ts'
import {
  chainFiles,
  exchange,
  exchanges,
  linesOf,
  newFolder,
  outcomes,
  readAll,
  writeAll,
} from './samples.js'

test('writes one line for an exchange, before write returns, in private files', async () => {
  const folder = newFolder()
  const log = await AuditLog.open(folder)
  log.begin(exchange(1))
  log.write(exchange(1, { body: 'not a field of the record' }))
  expect(chainFiles(folder).flatMap(linesOf).map(JSON.parse)).toEqual([
    { v: 1, chain: 0, seq: 1, prev: '0'.repeat(64), type: 'exchange', ...exchange(1) },
  ])
  for (const name of readdirSync(folder)) expect(statSync(join(folder, name)).mode & 0o777).toBe(0o600)
  await log.close()
})

test('links each line to the bytes of the one before, across files and restarts', async () => {
  const folder = newFolder()
  for (const run of [0, 10, 20]) {
    const records = exchanges(10).map((_, n) => exchange(run + n, { subject: 'CN=Zoë 😀\u2028\ud800' }))
    await writeAll(folder, records, { maxFileBytes: 2000 })
  }
  expect(chainFiles(folder).length).toBeGreaterThan(5)
  let prev = '0'.repeat(64)
  for (const [index, line] of chainFiles(folder).flatMap(linesOf).entries()) {
    expect(JSON.parse(line)).toMatchObject({ seq: index + 1, prev, id: `id-${index}` })
    prev = createHash('sha256').update(line).digest('hex')
  }
  expect(await verifyChains(folder)).toEqual({ records: 30, problems: [] })
})

test('cuts long text and says so', async () => {
  const folder = newFolder()
  const long = `x${'😀'.repeat(100_000)}`
  const evidence = { text: long, list: Array(1000).fill(long) }
  const assertions = [{ name: long, message: 'request', result: 'unmet', reason: long, evidence }]
  await writeAll(folder, [exchange(1, { operation: long, subject: long, reason: long, assertions })])
  expect(statSync(chainFiles(folder)[0]).size).toBeLessThan(32_000)
  const [record] = await readAll(folder)
  expect(record.operation).toBe(`x${'😀'.repeat(127)}…[199746 more]`)
  expect(record.assertions[0].evidence.list.at(-1)).toBe('…[968 more]')
})

test.each([
  ['a torn last line', (file) => appendFileSync(file, '{"v":1,"chain":0,"se'), 3],
  ['a last line cut short', (file) => truncateSync(file, statSync(file).size - 20), 2],
  ['a missing last newline', (file) => truncateSync(file, statSync(file).size - 1), 3],
  ['an empty new file', (file) => writeFileSync(file.replace('1.jsonl', '3.jsonl'), ''), 3],
  ['a torn first line in a new file', (file) => writeFileSync(file.replace('1.jsonl', '3.jsonl'), '{"v'), 3],
  ['a torn journal', (file) => writeFileSync(join(file, '../chain-0.journal'), '{"v":1,"id":"i'), 3],
])('carries the chain on after %s', async (_, damage, records) => {
  const folder = newFolder()
  await writeAll(folder, exchanges(2))
  damage(chainFiles(folder)[0])
  await writeAll(folder, [exchange(2)])
  expect(await verifyChains(folder)).toEqual({ records, problems: [] })
})

test('leaves a damaged whole line in place, and goes on after it', async () => {
  const folder = newFolder()
  await writeAll(folder, exchanges(2))
  appendFileSync(chainFiles(folder)[0], 'rubbish\n')
  await writeAll(folder, [exchange(2)])
  expect(await verifyChains(folder)).toMatchObject({ records: 3, problems: [{ line: 3 }] })
  expect(await readAll(folder)).toHaveLength(3)
})

test('neither extends nor reads the log of a newer release', async () => {
  const folder = newFolder()
  await writeAll(folder, exchanges(1))
  appendFileSync(chainFiles(folder)[0], '{"v":2}\n')
  await expect(AuditLog.open(folder)).rejects.toThrow(/jsonl:2: .*format version 2/)
  await expect(readAll(folder)).rejects.toThrow(/format version 2/)
  expect((await verifyChains(folder)).problems[0].problem).toMatch(/format version 2/)
})

test('keeps the journal small', async () => {
  const folder = newFolder()
  const log = await AuditLog.open(folder)
  log.begin(exchange(-1))
  for (const record of exchanges(3000)) {
    log.begin({ ...record, subject: 'x'.repeat(1000) })
    log.write(record)
  }
  const journal = join(folder, 'chain-0.journal')
  expect(statSync(journal).size).toBeLessThan(1.1 * 2 ** 20)
  expect(JSON.parse(linesOf(journal)[0]).id).toBe('id--1')
  await log.close()
})

test('records what is in flight when it closes, and takes nothing afterwards', async () => {
  const folder = newFolder()
  const log = await AuditLog.open(folder)
  log.begin(exchange(1, { verdict: 'would-refuse' }))
  await log.close()
  await log.close()
  expect(() => log.write(exchange(1))).toThrow(AuditError)
  expect(() => log.begin(exchange(2))).toThrow(/closed/)
  expect(() => log.check()).toThrow(/closed/)
  expect(await readAll(folder)).toMatchObject([{ id: 'id-1', verdict: 'would-refuse', outcome: 'unknown' }])
})

test('gives each open log its own chain, and reuses one that is free', async () => {
  const folder = newFolder()
  const [first, second] = await Promise.all([AuditLog.open(folder), AuditLog.open(folder)])
  first.write(exchange(1))
  second.write(exchange(2))
  await first.close()
  await writeAll(folder, [exchange(3)])
  await second.close()
  expect((await readAll(folder)).map(({ chain, seq }) => `${chain}.${seq}`)).toEqual(['0.1', '1.1', '0.2'])
})

test('starts a new file when the current one is deleted', async () => {
  const folder = newFolder()
  const log = await AuditLog.open(folder)
  log.write(exchange(1))
  rmSync(chainFiles(folder)[0])
  await vi.waitFor(() => expect(chainFiles(folder)).toHaveLength(1), 10_000)
  log.write(exchange(2))
  await log.close()
  expect(await outcomes(folder)).toEqual(['id-2 reply'])
  expect((await verifyChains(folder)).problems[0].problem).toMatch(/missing/)
})

test('names a folder that it cannot use', async () => {
  const folder = newFolder()
  writeFileSync(folder, '')
  await expect(AuditLog.open(folder)).rejects.toThrow(`Cannot open the audit log in ${folder}`)
})
