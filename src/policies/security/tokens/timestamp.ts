// WS-Security section 10.
import type { Element } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { Timestamp } from '../evidence.ts'
import { WSU, wsu } from '../names.ts'
import type { Party } from '../party.ts'
import { isoTime, malformed, optionalChild, requiredChild, timeOf } from '../syntax.ts'
import { describeSpan } from '../wording.ts'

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
  const gap = describeSpan(created - now)
  const problem =
    created > now
      ? `is dated ${isoTime(created)}, in the future: the sender's clock is ${gap} ahead of ours`
      : `ran out at ${isoTime(end)}${end < expires && Number.isFinite(expires) ? ', when messageLifetime ended it' : ''}: it was made ${gap} ago, so the message is old, or the sender's clock is that far behind ours`
  throw new Stale(
    `${what} ${problem}${zoneHint(created - now)}; it is ${isoTime(now)} here, and clockSkew is ${clockSkew / 1000}s`,
    created,
  )
}

/** A message that is refused for its date. */
export class Stale extends Refusal {
  readonly created: number

  constructor(reason: string, created: number) {
    super('EXPIRED', reason)
    this.created = created
  }
}

function zoneHint(gap: number): string {
  const halfHours = Math.round(Math.abs(gap) / 1_800_000)
  const near = Math.abs(Math.abs(gap) - halfHours * 1_800_000) < 30_000
  return near && halfHours >= 2 && halfHours <= 28 ? ' (as when local time is written as UTC)' : ''
}
