// The short form of `npm run test:chaos`.
import { test } from 'vitest'
import { purchasesSurvive } from '../../chaos/purchases.js'
import { STORES } from '../../chaos/rig/index.js'

test.each(STORES)(
  '100 purchases commit whole or not at all through a kill of each party, with $title',
  ({ store }) =>
    purchasesSurvive({
      store,
      purchases: 100,
      inFlight: 8,
      kills: 5,
      timeout: '5s',
      leastBought: 0.15,
      seed: 1,
    }),
)
