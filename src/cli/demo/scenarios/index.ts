import type { Step } from '../step.ts'
import { CAR_PARTS } from './car-parts.ts'
import { CONVERSATION } from './conversation.ts'
import { federation } from './federation.ts'
import { plants } from './plants.ts'
import { PURCHASE } from './purchase.ts'
import { REFUSALS } from './refusals.ts'
import { reliability } from './reliability.ts'
import { SERVICE_PACKS } from './service-packs.ts'
import { supplyChain } from './supply-chain.ts'

/** In the order of the walk, under their headings. */
export const scenarios = (): Record<string, readonly Step[]> => ({
  'Car parts': CAR_PARTS,
  'Car parts in the browser: one sign-in across organisations': federation(),
  'A secure conversation': CONVERSATION,
  'A reliable order, and its answer later': reliability(),
  'An order from two plants, whole or not at all': plants(),
  'Service packs': SERVICE_PACKS,
  'A purchase, whole or not at all': PURCHASE,
  'The WS-I supply chain': supplyChain(),
  'What the gateway refuses': REFUSALS,
})
