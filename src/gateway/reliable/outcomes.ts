// What becomes of a client port's message once it is settled, and how its application hears of that.

import type { SourceEffect } from '../../policies/reliability/source.ts'
import { toStored } from '../../soap/package.ts'
import type { Change } from '../../store/index.ts'
import type { Background } from '../durable/background.ts'
import type { Stored } from '../durable/queue.ts'
import { encode } from '../durable/records.ts'
import { deathNotice } from '../fault.ts'
import type { Expected } from './expected.ts'
import type { Keyed } from './intake.ts'
import type { Outgoing, Result } from './transmission.ts'

/** For an application that comes back with its Idempotency-Key. */
const KEEP_MS = 10 * 60_000

/** Outlives the reply to a call with a key, so that a late repeat is not told to ask again. */
export interface Settled {
  readonly soap: Outgoing['soap']
}

export const settledSpace = (port: string) => `settled:${port}`

export class Outcomes {
  private readonly background: Background
  private readonly expected: Expected

  constructor(background: Background, expected: Expected) {
    this.background = background
    this.expected = expected
  }

  /** The changes that settle messages, and what to do once those are written. */
  async prepare(
    effects: readonly SourceEffect[],
    window: ReadonlyMap<string, Stored<Outgoing>>,
    results: readonly Result[],
  ) {
    const { background } = this
    const { queue, runtime, dispatcher, port } = background
    const changes: Change[] = []
    const afterwards: (() => void)[] = []
    const lanes = new Set<string>()
    for (const effect of effects) {
      if (effect.kind !== 'done' && effect.kind !== 'dead') continue
      const stored = window.get(effect.key) as Stored<Keyed>
      const { job } = stored
      const messageId = `urn:uuid:${job.id}`
      const answer = results.find(({ events }) =>
        events.some((one) => one.kind === 'replied' && one.key === effect.key),
      )?.answer
      const reply =
        effect.kind === 'dead' ? deathNotice(stored.body, job.id, effect.reason) : answer?.envelope
      if (effect.kind === 'done') changes.push(queue.remove(stored))
      else {
        changes.push(...background.bury(stored, effect.reason, effect.sent ? 'unknown' : 'not-delivered'))
        afterwards.push(() => background.mourn(job, effect.reason))
      }
      if (reply && job.wantsReply) {
        changes.push({
          space: queue.spaces.replies,
          key: job.id,
          value: encode({}, toStored(reply)),
          expires: runtime.now() + (job.keyExpires ? KEEP_MS : port.timeout),
        })
        if (job.keyExpires)
          changes.push({
            space: settledSpace(port.name),
            key: job.id,
            value: encode({ soap: job.soap } satisfies Settled),
            expires: job.keyExpires,
          })
        afterwards.push(() => background.announceReply(job.id))
      } else if (reply && job.callback && answer) {
        await this.expected.handOver(messageId, reply, answer.identity)
      } else if (reply && job.callback) {
        // The notice leaves the request expected, since its true answer may yet come.
        const notice = this.expected.changesFor(messageId, job.operation, job.callback, reply, undefined)
        changes.push(...notice.changes.slice(0, lanes.has(notice.lane) ? 1 : undefined))
        lanes.add(notice.lane)
      }
    }
    return {
      changes,
      announce() {
        for (const lane of lanes) dispatcher.wake(lane)
        for (const act of afterwards) act()
      },
    }
  }
}
