// WS-Security section 10.
import type { Element } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { Timestamp } from '../evidence.ts'
import { WSU, wsu } from '../names.ts'
import type { Party } from '../party.ts'
import { isoTime, malformed, optionalChild, requiredChild, timeOf } from '../syntax.ts'

export function createTimestamp(now: number, lifetime: number): Element {
  return wsu('Timestamp', {}, wsu('Created', {}, isoTime(now)), wsu('Expires', {}, isoTime(now + lifetime)))
}

export function readTimestamp(element: Element): Timestamp {
  const created = timeOf(requiredChild(element, WSU, 'Created'))
  const end = optionalChild(element, WSU, 'Expires')
  const expires = end && timeOf(end)
  if (expires !== undefined && expires < created)
    throw malformed('the Timestamp expires before it was created')
  return { element, created, expires }
}

/** Refuses what is dated in the future or is too old. Our own lifetime caps the sender's, to bound replays. */
export function checkFresh(
  what: string,
  { created, expires = Number.POSITIVE_INFINITY }: { created: number; expires?: number | undefined },
  { clockSkew, messageLifetime }: Party,
  now: number,
): void {
  const end = Math.min(expires, created + messageLifetime)
  if (created <= now + clockSkew && now < end + clockSkew) return
  const problem = created > now ? `is dated ${isoTime(created)}, in the future` : `ran out at ${isoTime(end)}`
  throw new Refusal(
    'EXPIRED',
    `${what} ${problem}; it is ${isoTime(now)} here, and clockSkew is ${clockSkew / 1000}s`,
  )
}
