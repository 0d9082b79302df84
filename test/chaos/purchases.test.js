import { test } from 'vitest'
import { purchasesSurvive } from './purchases.js'
import { STORES } from './rig/index.js'

const seed = Number(process.env.SOAPGATE_CHAOS_SEED ?? 1)

test.each(STORES)('2,000 purchases commit whole or not at all through 25 kills, with $title', ({ store }) =>
  purchasesSurvive({
    store,
    purchases: 2000,
    inFlight: 32,
    kills: 25,
    timeout: '15s',
    leastBought: 0.1,
    seed,
  }),
)
