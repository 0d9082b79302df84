// The RM Destination's side of one sequence. It is pure: the caller stores the next state, together with any message
// that is accepted, before it answers.
import { MAX_MESSAGE_NUMBER } from './names.ts'
import { highest, includes, type Ranges, unbroken, withNumber } from './ranges.ts'

/** Bounds the size of the state, and of every acknowledgement. */
export const MAX_RANGES = 128

export interface Destination {
  readonly received: Ranges
  readonly closed: boolean
  /** The number that the source has called its last. */
  readonly last?: number | undefined
}

export const NEW_DESTINATION: Destination = { received: [], closed: false }

export interface Arrived {
  readonly number: number
  readonly last: boolean
  /** There is no room for more messages. */
  readonly full: boolean
  /** The lowest number that is stored and not delivered. It need be known only when there is no room. */
  readonly waiting?: number | undefined
}

export type DestinationFault = 'SequenceClosed' | 'MessageNumberRollover' | 'LastMessageNumberExceeded'

/** `withheld` is neither stored nor acknowledged, so the source sends it again. */
export type Reception = 'accepted' | 'duplicate' | 'withheld' | DestinationFault

export function receiveMessage(
  state: Destination,
  { number, last, full, waiting }: Arrived,
): { state: Destination; reception: Reception } {
  const unchanged = (reception: Reception) => ({ state, reception })
  if (number > MAX_MESSAGE_NUMBER) return unchanged('MessageNumberRollover')
  if (includes(state.received, number)) return unchanged('duplicate')
  if (state.closed) return unchanged('SequenceClosed')
  if (number > (state.last ?? number) || (last && number < highest(state.received)))
    return unchanged('LastMessageNumberExceeded')
  const received = withNumber(state.received, number)
  const isNext = number === unbroken(state.received) + 1
  // Messages that wait behind a gap may be what fills the store, and only this one can set them free.
  const unblocks = isNext && waiting !== undefined && waiting > number
  if ((full && !unblocks) || (received.length > MAX_RANGES && !isNext)) return unchanged('withheld')
  return { state: { ...state, received, last: last ? number : state.last }, reception: 'accepted' }
}

export const closeSequence = (state: Destination): Destination => ({ ...state, closed: true })

/**
 * Whether the lowest stored message may go to the backend. Once a sequence is closed or gone (`state` is undefined),
 * no gap can be filled any more, and what was acknowledged is delivered all the same.
 */
export function mayDeliver(state: Destination | undefined, number: number, inOrder: boolean): boolean {
  return !inOrder || !state || state.closed || number <= unbroken(state.received)
}
