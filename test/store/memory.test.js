import { randomBytes } from 'node:crypto'
import { afterEach, expect, test, vi } from 'vitest'
import { openStore } from '../../src/store/index.ts'
import { failure, put, storeContract } from './contract.js'

storeContract('memory', () => ({}))

const open = (options) => openStore('memory', { secret: randomBytes(32), ...options })
afterEach(() => vi.useRealTimers())

test('refuses a write past its bound on bytes, and evicts nothing', async () => {
  const store = await open({ maxMemoryBytes: 25_000 })
  const big = 'x'.repeat(10_000)
  const keys = async () => (await store.list('s')).map(({ key }) => key)
  await store.write([put('a', big), put('b', big)])
  await expect(store.write([put('c', ''), put('d', big)])).rejects.toEqual(failure('full'))
  expect(await keys()).toEqual(['a', 'b'])
  expect(await store.write([put('c', big), { space: 's', key: 'b', delete: true }])).toBe(true)
  expect(await keys()).toEqual(['a', 'c'])
})

test('sweeps by itself, again and again, until it is closed', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] })
  const store = await open()
  for (const key of ['a', 'b']) {
    await store.claim([key], Date.now() + 1000)
    await vi.advanceTimersByTimeAsync(30_000)
    expect(await store.sweep()).toBe(0)
  }
  await store.close()
  expect(vi.getTimerCount()).toBe(0)
})

test('names the providers when given another', async () => {
  await expect(openStore('redis', { secret: randomBytes(32) })).rejects.toThrow(/memory, sqlite or postgres/)
})
