// What an operator sees of a port's stored messages, and can do about a dead letter. It works on the store alone, so
// the gateway may be running or not.

import { gapsIn, highest, normalised, type Ranges } from '../../policies/reliability/ranges.ts'
import type { Change, Entry, Store } from '../../store/index.ts'
import { bellFor } from '../durable/dispatcher.ts'
import { type Post, postLane, timedKey } from '../durable/outbox.ts'
import { type DeadLetter, type Job, Queue } from '../durable/queue.ts'
import { decode } from '../durable/records.ts'
import { Conflict } from '../durable/serial.ts'
import type { Port } from '../ports/port.ts'
import { freeLane } from './destination.ts'
import type { Delivery } from './inbox.ts'
import { Intake } from './intake.ts'
import type { LineRecord } from './lines.ts'
import type { InboundSequence } from './sequences.ts'
import type { Outgoing } from './transmission.ts'

export interface Backlog {
  readonly backlog: number
  readonly oldest: string | undefined
  readonly problem: string | undefined
}

export interface SequenceView extends Backlog {
  readonly id: string
  readonly direction: 'in' | 'out'
  readonly subject: string | null
  readonly closed: boolean
  /** The highest number that has been received, or given out. */
  readonly last: number
  /** In: the numbers that have not come. Out: those that are not settled. */
  readonly gaps: Ranges
}

export interface PortView {
  readonly port: string
  readonly sequences: SequenceView[]
  /** Messages in no sequence: calls and replies that go to an address, and those of a sequence that is gone or not yet made. */
  readonly queues: (Backlog & { readonly kind: Job['kind']; readonly to: string })[]
  readonly deadLetters: (Pick<DeadLetter, 'id' | 'kind' | 'operation' | 'subject' | 'reason' | 'outcome'> & {
    readonly died: string
  })[]
}

const iso = (time: number) => new Date(time).toISOString()

export class Inspection {
  private readonly port: Port
  private readonly store: Store
  private readonly queue: Queue

  constructor(port: Port, store: Store) {
    this.port = port
    this.store = store
    this.queue = new Queue(store, port.name, port.reliability.maxHeldBytes)
  }

  async view(): Promise<PortView> {
    const { name, target } = this.port
    const view: PortView = { port: name, sequences: [], queues: [], deadLetters: [] }
    const shown = new Set<string>()
    for await (const { value } of this.entries(`sequence:${name}`)) {
      const { id, lane, subject, closed, received } = decode<InboundSequence>(value).fields
      view.sequences.push({
        id,
        direction: 'in',
        subject,
        closed,
        last: highest(received),
        gaps: gapsIn(received),
        ...(await this.backlogOf(lane)),
      })
      shown.add(lane)
    }
    for await (const { key: lane, value } of this.entries(`line:${name}`)) {
      const {
        sequence: { id, next, numbers, usableUntil },
        sender,
        problem,
      } = decode<LineRecord>(value).fields
      const gaps = normalised(Object.values(numbers).map((number) => [number, number]))
      const subject = sender.user?.identity.subject ?? null
      view.sequences.push({
        id,
        direction: 'out',
        subject,
        closed: usableUntil === 0,
        last: next - 1,
        gaps,
        ...(await this.backlogOf(lane)),
        problem,
      })
      shown.add(lane)
    }
    for await (const lane of this.queue.lanes()) {
      const [first] = shown.has(lane) ? [] : await this.queue.next<Job & { address?: string }>(lane)
      if (first)
        view.queues.push({
          kind: first.job.kind,
          to: first.job.address ?? target.href,
          ...(await this.backlogOf(lane)),
        })
    }
    for await (const { value } of this.entries(this.queue.spaces.dead)) {
      const { id, kind, operation, subject, reason, outcome, died } = decode<DeadLetter>(value).fields
      view.deadLetters.push({ id, kind, operation, subject, reason, outcome, died: iso(died) })
    }
    return view
  }

  async deadLetter(id: string): Promise<{ letter: DeadLetter; body: Buffer; removal: Change } | undefined> {
    const space = this.queue.spaces.dead
    const entry = await this.store.get(space, id)
    if (!entry) return undefined
    const { fields: letter, body } = decode<DeadLetter>(entry.value)
    return { letter, body, removal: { space, key: id, ifVersion: entry.version, delete: true } }
  }

  /** Queues a dead letter again, with its id and a new lifetime. Its place in its sequence's order is gone. */
  async retry(
    { letter, body, removal }: { letter: DeadLetter; body: Buffer; removal: Change },
    now: number,
  ): Promise<boolean> {
    const { store, queue, port } = this
    const { died: _, reason: __, outcome: ___, ...rest } = letter
    const job = {
      ...rest,
      tries: 0,
      due: 0,
      refusals: 0,
      problem: undefined,
      deadline: now + port.reliability.lifetime,
    }
    if (job.kind === 'send') {
      const { lane } = job as Job as Outgoing
      return new Intake(store, queue, port.name)
        .add(job as Job as Outgoing, body, undefined, [removal, bellFor(port.name, lane)])
        .then(
          () => true,
          (error) => {
            if (error instanceof Conflict) return false
            throw error
          },
        )
    }
    const lane = job.kind === 'post' ? postLane((job as Job as Post<unknown>).address) : freeLane()
    const alone: Partial<Delivery> = job.kind === 'delivery' ? { sequence: undefined, awaited: false } : {}
    return store.write([
      removal,
      queue.put(timedKey(lane, now), { ...job, ...alone }, body),
      bellFor(port.name, lane),
    ])
  }

  private async backlogOf(lane: string): Promise<Backlog> {
    const [first] = await this.queue.next(lane)
    return {
      backlog: await this.store.count(this.queue.spaces.jobs, lane),
      oldest: first && iso(first.job.created),
      problem: first?.job.problem,
    }
  }

  private async *entries(space: string): AsyncGenerator<Entry> {
    for (let after: string | undefined; ; ) {
      const page = await this.store.list(space, { after, limit: 16 })
      yield* page
      if (page.length === 0) return
      after = page.at(-1)?.key
    }
  }
}
