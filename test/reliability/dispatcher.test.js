import { pino } from 'pino'
import { afterEach, expect, test, vi } from 'vitest'
import { Dispatcher } from '../../src/gateway/durable/dispatcher.ts'
import { openStore } from '../../src/store/index.ts'
import { numbers } from './link.js'

afterEach(() => vi.useRealTimers())

test('a look through the lanes that takes longer than the lease reaches them all, and keeps the lease', async () => {
  vi.useFakeTimers()
  const now = () => Date.now()
  const store = await openStore('memory', { now, secret: Buffer.alloc(32) })
  const dispatcher = new Dispatcher(store, 'port', pino({ level: 'silent' }), now)
  const worked = []
  await dispatcher.start({
    async work(lane) {
      worked.push(lane)
      return Infinity
    },
    async *lanes() {
      for (const lane of numbers(20)) {
        vi.advanceTimersByTime(500)
        yield lane
      }
    },
    async forget() {},
  })
  expect([worked, dispatcher.leads]).toEqual([numbers(20), true])
  await dispatcher.stop()
  await store.close()
})
