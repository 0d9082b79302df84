// Sequences, waiting messages and dead letters, a page at a time and without the messages' bodies.
import { gapsIn, highest, normalised, type Ranges } from '../../../policies/reliability/ranges.ts'
import type { Entry, Store } from '../../../store/index.ts'
import { type DeadLetter, type Job, Queue } from '../../durable/queue.ts'
import { decode } from '../../durable/records.ts'
import type { Port } from '../../ports/port.ts'
import type { LineRecord } from '../../reliable/lines.ts'
import type { InboundSequence } from '../../reliable/sequences.ts'
import { entriesOf, type Source } from './paging.ts'

export interface SequenceRow {
  readonly port: Port
  readonly id: string
  readonly subject: string | null
  readonly closed: boolean
  /** The highest number that has been received, or given out. */
  readonly last: number
  /** At a service port, the numbers that have not come. At a client port, those that are not settled. */
  readonly gaps: Ranges
  readonly backlog: number
  readonly problem: string | undefined
}

/** Messages that leave one after another. All but `backlog` is about the first of them. */
export interface LaneRow
  extends Pick<Job, 'kind' | 'operation' | 'subject' | 'created' | 'deadline' | 'tries' | 'problem'> {
  readonly port: Port
  readonly to: string
  readonly backlog: number
}

export type DeadLetterRow = { readonly port: Port } & Pick<
  DeadLetter,
  'id' | 'kind' | 'operation' | 'subject' | 'died' | 'reason' | 'outcome'
>

const spacesOf = ({ name, kind, reliability }: Port, store: Store) => ({
  ...new Queue(store, name, reliability.maxHeldBytes).spaces,
  sequences: `${kind === 'client' ? 'line' : 'sequence'}:${name}`,
})

export async function countMessages(port: Port, store: Store) {
  const { sequences, jobs, dead } = spacesOf(port, store)
  return {
    sequences: await store.count(sequences),
    backlog: await store.count(jobs),
    deadLetters: await store.count(dead),
  }
}

function inbound({ value }: Entry) {
  const { id, lane, subject, closed, received } = decode<InboundSequence>(value).fields
  return { id, lane, subject, closed, last: highest(received), gaps: gapsIn(received), problem: undefined }
}

function outbound({ key: lane, value }: Entry) {
  const { sequence, sender, problem } = decode<LineRecord>(value).fields
  const gaps = normalised(Object.values(sequence.numbers).map((number) => [number, number]))
  const subject = sender.user?.identity.subject ?? null
  return {
    id: sequence.id,
    lane,
    subject,
    closed: sequence.usableUntil === 0,
    last: sequence.next - 1,
    gaps,
    problem,
  }
}

export function sequencesOf(port: Port, store: Store): Source<SequenceRow> {
  const { sequences, jobs } = spacesOf(port, store)
  return {
    name: port.name,
    async *rows(after) {
      for await (const entry of entriesOf(store, sequences, { after })) {
        const { lane, ...row } = port.kind === 'client' ? outbound(entry) : inbound(entry)
        const backlog = await store.count(jobs, lane)
        const [first] = backlog > 0 && !row.problem ? await store.list(jobs, { owner: lane, limit: 1 }) : []
        yield [
          entry.key,
          { ...row, port, backlog, problem: first ? decode<Job>(first.value).fields.problem : row.problem },
        ]
      }
    },
  }
}

export function lanesOf(port: Port, store: Store): Source<LaneRow> {
  const { jobs, sequences } = spacesOf(port, store)
  const endOfLane = ({ owner }: Entry) => `${owner}/~`
  return {
    name: port.name,
    async *rows(after) {
      let lane: string | undefined
      for await (const entry of entriesOf(store, jobs, { after }, endOfLane)) {
        if (entry.owner === lane) continue
        lane = entry.owner
        const { kind, operation, subject, created, deadline, tries, problem, address } = decode<
          Job & { address?: string }
        >(entry.value).fields
        const [to, backlog] = [address ?? port.target.href, await store.count(jobs, lane)]
        // A sequence's own trouble is kept with the sequence.
        const line = kind === 'send' ? await store.get(sequences, lane) : undefined
        const why = (line && outbound(line).problem) ?? problem
        yield [
          endOfLane(entry),
          { port, kind, operation, subject, created, deadline, tries, problem: why, to, backlog },
        ]
      }
    },
  }
}

export function deadLettersOf(port: Port, store: Store): Source<DeadLetterRow> {
  return {
    name: port.name,
    async *rows(after) {
      for await (const { key, value } of entriesOf(store, spacesOf(port, store).dead, { after })) {
        const { id, kind, operation, subject, died, reason, outcome } = decode<DeadLetter>(value).fields
        yield [key, { port, id, kind, operation, subject, died, reason, outcome }]
      }
    },
  }
}
