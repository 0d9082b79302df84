import { readFileSync } from 'node:fs'
import { beforeEach, expect, test, vi } from 'vitest'
import { AuditError, AuditLog, verifyChains } from '../../src/audit/index.ts'
import { smallDisk } from '../support/disk.js'
import { chainFiles, exchange, newFolder, outcomes, readAll } from './samples.js'

const disk = smallDisk()

let folder
let log
beforeEach(async () => {
  disk.room = Infinity
  folder = newFolder()
  log = await AuditLog.open(folder, { maxBacklog: 2 })
  log.write(exchange(0))
})

test('keeps a record that does not fit, stops forwarding, and recovers by itself', async () => {
  const before = readFileSync(chainFiles(folder)[0])
  log.begin(exchange(1))
  disk.room = 50
  expect(() => log.write(exchange(1))).toThrow(/no space left/)
  expect(readFileSync(chainFiles(folder)[0])).toEqual(before)
  // Room for an intent, but not for the record that waits.
  disk.room = 300
  expect(() => log.begin(exchange(2))).toThrow(AuditError)
  expect(() => log.check()).toThrow(AuditError)
  disk.room = Infinity
  await vi.waitFor(async () => expect(await outcomes(folder)).toEqual(['id-0 reply', 'id-1 reply']), 10_000)
  log.check()
  await log.close()
  expect(await verifyChains(folder)).toEqual({ records: 2, problems: [] })
})

test('is not ready while only the journal has failed', async () => {
  disk.room = 10
  expect(() => log.begin(exchange(1))).toThrow(AuditError)
  expect(() => log.check()).toThrow(AuditError)
  disk.room = Infinity
  log.check()
  await log.close()
  expect(await outcomes(folder)).toEqual(['id-0 reply'])
})

test('lets a second write for an exchange replace the one that failed', async () => {
  disk.room = 0
  expect(() => log.write(exchange(1))).toThrow(AuditError)
  disk.room = Infinity
  log.write(exchange(1, { outcome: 'error' }))
  await log.close()
  expect(await outcomes(folder)).toEqual(['id-0 reply', 'id-1 error'])
})

test('bounds the backlog, counts what it drops, and never drops a forwarded exchange', async () => {
  log.begin(exchange(6))
  disk.room = 0
  for (const n of [1, 2, 3, 4, 5, 6]) expect(() => log.write(exchange(n))).toThrow(AuditError)
  disk.room = Infinity
  log.write(exchange(7))
  await log.close()
  const written = (await readAll(folder)).map(({ id, dropped = 0 }) => `${id} ${dropped}`)
  expect(written).toEqual(['id-0 0', 'id-1 0', 'id-2 3', 'id-6 0', 'id-7 0'])
})

test('reports a close on a full disk, and the next open records what was forwarded', async () => {
  log.begin(exchange(1))
  disk.room = 0
  expect(() => log.write(exchange(1))).toThrow(AuditError)
  await expect(log.close()).rejects.toThrow(AuditError)
  await expect(AuditLog.open(folder)).rejects.toThrow(/no space left/)
  disk.room = Infinity
  await (await AuditLog.open(folder)).close()
  expect(await outcomes(folder)).toEqual(['id-0 reply', 'id-1 unknown'])
})
