import { afterEach, expect, test } from 'vitest'
import { cleanUp } from '../support/gateway.js'
import { world } from '../transactions/world.js'
import { expectRefusal } from './rig.js'
import { NEEDS_CONTEXT } from './rows/transaction.js'

afterEach(cleanUp)

test('ATAssertion: a request with no context, and its twin', async () => {
  const all = await world()
  const { record, fault } = await all.away.call('stock')
  expectRefusal(record, fault, {
    unmet: NEEDS_CONTEXT,
    code: 'TRANSACTION_INVALID',
    fault: 'InvalidParameters',
    reason: /has no CoordinationContext/,
  })
  expect(all.stock.calls).toEqual([])
  expect((await all.buy()).status).toBe(200)
  expect(all.stock.log).toContain('work')
})
