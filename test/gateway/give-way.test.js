// Between its stages, a large call lets small ones go first.
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, expect, test } from 'vitest'
import { DEFAULT_CAPACITY, Load } from '../../src/gateway/load.ts'
import { SOON } from '../reliability/link.js'
import { cleanUp, envelope, payload, servicePort } from '../support/gateway.js'
import { holdAnswers } from './support.js'

const HOUR = 3_600_000

function claims(...sizes) {
  const load = new Load()
  return sizes.map((bytes) => {
    const claim = load.claim(DEFAULT_CAPACITY, 'public')
    claim.take(bytes)
    return claim
  })
}

afterAll(cleanUp)

test('it waits until every small call has ended or grown large', async () => {
  const [large, ending, growing] = claims(2 ** 20, 2000, 2000)
  let resumed = false
  const waiting = large.giveWay(HOUR).then(() => {
    resumed = true
  })
  ending.release()
  await sleep(20)
  expect(resumed).toBe(false)
  growing.take(2 ** 20)
  await waiting
  expect([large.isLarge, growing.isLarge, ending.isLarge]).toEqual([true, true, false])
})

test('a small call that its backend holds does not hold a large one', async () => {
  const gateway = await servicePort({})
  const { backend } = gateway
  const { respond } = backend
  const release = holdAnswers(backend)
  const small = gateway.call('service', envelope())
  await expect.poll(() => backend.calls.length, SOON).toBe(1)
  backend.respond = respond
  const large = await gateway.call('service', envelope(payload('x'.repeat(2 ** 20))))
  expect([large.status, large.record.code]).toEqual([200, null])
  release()
  expect((await small).status).toBe(200)
})
