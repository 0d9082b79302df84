import { pino } from 'pino'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { Background } from '../../src/gateway/durable/background.ts'
import { openStore } from '../../src/store/index.ts'

afterEach(() => vi.useRealTimers())

test('work reaches the holder of the lease, and its reply the worker that waits, with no timer', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'clearTimeout', 'clearInterval'] })
  const store = await openStore('memory', { secret: Buffer.alloc(32) })
  onTestFinished(() => store.close())
  const listeners = [new Set(), new Set()]
  const [holder, other] = [0, 1].map((at) => {
    const nudges = {
      send(nudge) {
        for (const listener of listeners[1 - at]) setImmediate(listener, nudge)
      },
      listen: (listener) => listeners[at].add(listener) && (() => listeners[at].delete(listener)),
    }
    const runtime = { store, nudges, now: Date.now, logger: pino({ level: 'silent' }) }
    return new Background({ name: 'port', reliability: {} }, runtime)
  })
  holder.register('job', {
    async work(lane) {
      await store.write([{ space: 'replies', key: lane, value: Buffer.from('done'), expires: Infinity }])
      holder.announceReply(lane)
      return Infinity
    },
  })
  for (const one of [holder, other]) await one.start()
  const reply = other.waiting.for('replies', 'job.1', 60_000)
  await other.hand('job.1', [])
  expect((await reply).value.toString()).toBe('done')
  for (const one of [holder, other]) await one.stop().then(() => one.close())
  expect(listeners.map(({ size }) => size)).toEqual([0, 0])
})
