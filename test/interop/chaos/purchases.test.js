// The short form of `npm run test:chaos`.
import { test } from 'vitest'
import { purchasesSurvive } from '../../chaos/purchases.js'
import { STORES } from '../../chaos/rig/index.js'

const SHORT = { purchases: 60, inFlight: 4, kills: 5, timeout: '4s', leastBought: 0, seed: 1 }

test.each(STORES)(
  '60 purchases commit whole or not at all through a kill of each party, with $title',
  { timeout: 300_000 },
  ({ store }) => purchasesSurvive({ store, ...SHORT }),
)
