// Puts an application's message at the end of its line, once.
import { Refusal } from '../../policies/refusal.ts'
import type { Change, Store } from '../../store/index.ts'
import type { Queue } from '../durable/queue.ts'
import { decode, encode, FOREVER, keyIn, nameOf } from '../durable/records.ts'
import { Conflict, SerialTable } from '../durable/serial.ts'
import type { Outgoing } from './transmission.ts'

const DAY_MS = 86_400_000

interface Once {
  readonly id: string
  readonly digest: string
}

export interface Keyed extends Outgoing {
  /** Until when its Idempotency-Key is remembered, if it has one. */
  readonly keyExpires?: number
}

export interface Idempotency {
  readonly key: string
  /** Of what the application sent. */
  readonly digest: string
}

export class Intake {
  private readonly store: Store
  private readonly queue: Queue
  private readonly space: string
  /** A counter, and not the clock, so that calls through different gateways keep their order. */
  private readonly tails: SerialTable<{ readonly last: number }>

  constructor(store: Store, queue: Queue, port: string) {
    this.store = store
    this.queue = queue
    this.space = `once:${port}`
    this.tails = new SerialTable(store, `tail:${port}`, () => ({ expires: FOREVER }))
  }

  /** The id of the message that had this key before. */
  async earlier(job: Outgoing, { key, digest }: Idempotency): Promise<string | undefined> {
    const entry = await this.store.get(this.space, keyOf(job, key))
    const once = entry && decode<Once>(entry.value).fields
    if (!once || once.digest === digest) return once?.id
    throw new Refusal(
      'IDEMPOTENCY',
      `the Idempotency-Key "${key}" was used for the message ${once.id}, which is not this one`,
    )
  }

  /** Returns the message's id, which is an earlier one's if a call with the same key got there first. */
  async add(
    job: Outgoing,
    body: Buffer,
    once: Idempotency | undefined,
    more: readonly Change[],
  ): Promise<string> {
    const expires = Math.max(job.deadline, job.created + DAY_MS)
    const stored: Keyed = once ? { ...job, keyExpires: expires } : job
    const claim: Change[] = once
      ? [
          {
            space: this.space,
            key: keyOf(job, once.key),
            value: encode({ id: job.id, digest: once.digest }),
            expires,
            ifVersion: 0,
          },
        ]
      : []
    try {
      return await this.tails.update(job.lane, (tail) => {
        const last = (tail?.last ?? 0) + 1
        return {
          result: job.id,
          state: { last },
          changes: [this.queue.put(keyIn(job.lane, last), stored, body), ...claim, ...more],
        }
      })
    } catch (error) {
      const id = error instanceof Conflict && once && (await this.earlier(job, once))
      if (id) return id
      throw error
    }
  }
}

/** One user's key says nothing of another's messages. */
function keyOf({ user }: Outgoing, key: string): string {
  const { kind, issuer, subject, claims } = user?.identity ?? {}
  return nameOf(kind, issuer, subject, claims?.homeIssuer, key)
}
