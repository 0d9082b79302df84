// The short form of `npm run test:chaos`.
import { test } from 'vitest'
import { ordersSurvive } from '../../chaos/orders.js'
import { STORES } from '../../chaos/rig/index.js'

test.each(STORES)(
  '200 orders arrive once and in order through a kill of each party, with $title',
  ({ store }) => ordersSurvive({ store, orders: 200, kills: 3, seed: 1 }),
)
