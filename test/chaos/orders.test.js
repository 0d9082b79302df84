import { test } from 'vitest'
import { ordersSurvive } from './orders.js'
import { STORES } from './rig/index.js'

const seed = Number(process.env.SOAPGATE_CHAOS_SEED ?? 1)

test.each(STORES)('5,000 orders arrive once and in order through 24 kills, with $title', ({ store }) =>
  ordersSurvive({ store, orders: 5000, kills: 24, seed }),
)
