import type { Step } from '../step.ts'
import { CAR_PARTS } from './car-parts.ts'
import { CONVERSATION } from './conversation.ts'
import { federation } from './federation.ts'
import { REFUSALS } from './refusals.ts'
import { reliability } from './reliability.ts'
import { SERVICE_PACKS } from './service-packs.ts'

/** In the order of the walk, under their headings. */
export const scenarios = (): Record<string, readonly Step[]> => ({
  'Car parts': CAR_PARTS,
  'Car parts in the browser: one sign-in across organisations': federation(),
  'A secure conversation': CONVERSATION,
  'A reliable order, and its answer later': reliability(),
  'Service packs': SERVICE_PACKS,
  'What the gateway refuses': REFUSALS,
})
