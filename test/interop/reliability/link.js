// The bad link between the two ends of a sequence, and what a test reads from it.
import { expect, onTestFinished } from 'vitest'
import { lossyProxy } from '../../support/lossy.js'

export const EVERY_FAULT = { dropRequest: 0.2, dropReply: 0.2, repeat: 0.2, delay: 0.2 }
/** For a service that cannot give a reply twice. */
export const REPLIES_KEPT = { dropRequest: 0.2, repeat: 0.2, delay: 0.2 }

// Each fault befalls two of the first eight requests.
const SEED = 168

/** The last word of a message's wsa:Action. */
const actionOf = (message) => message.match(/<(?:\w+:)?Action[\s>][^<]*[/:](\w+)</)?.[1]

export const numberOf = (message) => Number(message.match(/<(?:\w+:)?MessageNumber>(\d+)/)?.[1]) || undefined

/** A client of another stack gives up when any other message than the application's is lost. */
export const isControl = ({ body }) => !/^(echo|echoResponse|notify)$/.test(actionOf(body))

/**
 * As `spare`, for CXF's client. If any transmission fails, it forgets the request and discards the reply, so a
 * copy that follows a good one must not be lost.
 */
export const isControlOrNeedless = (call, earlier) =>
  isControl(call) ||
  earlier.some(
    ({ body, faults }) =>
      numberOf(body) === numberOf(call.body) && !faults.some((one) => one.startsWith('drop')),
  )

const arrived = ({ faults }) => !faults.includes('dropRequest')

/** As `doom`, it loses the second message until a later one has got through, however fast the source resends. */
export const secondComesLate = ({ body }, earlier) =>
  numberOf(body) === 2 && !earlier.some((call) => numberOf(call.body) > 2 && arrived(call))

/** A proxy for the current test. */
export async function linkTo(target, options) {
  const link = await lossyProxy(target, { seed: SEED, holdMs: 50, ...options })
  onTestFinished(link.close)
  return link
}

export function expectInterference({ rates, counts }) {
  for (const fault of Object.keys(rates)) expect(counts[fault], fault).toBeGreaterThan(0)
}

/** Whether a message first reached the far end after one with a higher number. */
export function wasReordered({ calls }) {
  const arrivals = calls.filter(arrived)
  const numbers = [...new Set(arrivals.flatMap(({ body }) => numberOf(body) ?? []))]
  return numbers.some((number, index) => number < numbers[index - 1])
}

/** The actions of the requests that the far end took without a fault, each once. */
export const accepted = ({ calls }) => [
  ...new Set(calls.filter(({ answer }) => answer?.status < 300).map(({ body }) => actionOf(body))),
]

/** The faults that came back over the link. */
export const refusals = ({ calls }) =>
  calls.filter(({ answer }) => answer?.status >= 300).map(({ answer }) => answer.body)
