// The sequences that partners have created at one service port, and the replies that they may ask for again.

import type { Identity } from '../../policies/identity.ts'
import type { Facts } from '../../policies/plan.ts'
import { type Destination, MAX_RANGES } from '../../policies/reliability/destination.ts'
import { sequenceFault } from '../../policies/reliability/faults.ts'
import type { Acknowledgement } from '../../policies/reliability/headers.ts'
import type { RmVersion } from '../../policies/reliability/names.ts'
import { highest, includes, type Ranges, withNumber } from '../../policies/reliability/ranges.ts'
import type { Change, Store } from '../../store/index.ts'
import type { KeptEndpoint } from '../durable/kept.ts'
import { decode, encode, keyIn, nameOf, uuidOf } from '../durable/records.ts'
import { type Mutation, SerialTable } from '../durable/serial.ts'

/** For one acknowledgement. The next one names the rest again. */
const MAX_DROPS = 256

export interface InboundSequence extends Destination {
  readonly id: string
  /** Differs from that of an earlier sequence with the same id, whose messages may still be waiting. */
  readonly lane: string
  readonly ns: string
  readonly owner: string
  readonly subject: string | null
  /** Absent when acknowledgements go back on the connection. */
  readonly acksTo?: KeptEndpoint | undefined
  /** The sequence that the partner offered for replies. */
  readonly offer?: string | undefined
  /** The replies on it that are acknowledged, and no longer stored. */
  readonly dropped?: Ranges | undefined
  /** When it ends however busy it is, if its creator asked for that. */
  readonly ends?: number | undefined
  readonly expires: number
}

/** A sequence is its creator's: the identity's if there is one, so that it outlives a conversation. */
export function ownerOf(identity: Identity | undefined, { evidence }: Facts): string {
  if (identity)
    return nameOf(
      identity.kind,
      identity.issuer,
      identity.subject,
      identity.claims.homeIssuer,
      identity.kind === 'certificate' ? null : identity.claims.signer,
    )
  return nameOf(
    evidence.signatures.flatMap(({ key: { token } }) =>
      token.kind === 'context' ? token.context.identifier : [],
    )[0],
  )
}

export const sequenceIdIn = (lane: string) => `urn:uuid:${lane.split('.')[1]}`

/** The first `most` numbers of `ranges` that are not in `known`. */
function numbersIn(ranges: Ranges, known: Ranges, most: number): number[] {
  const found: number[] = []
  for (const [lower, upper] of ranges) {
    for (let number = lower; number <= upper && found.length < most; number++) {
      const skipped = known.find((one) => includes([one], number))
      if (skipped) number = skipped[1]
      else found.push(number)
    }
  }
  return found
}

export class InboundSequences {
  readonly table: SerialTable<InboundSequence>
  private readonly store: Store
  private readonly port: string
  private readonly replies: string
  private readonly counters: string

  constructor(store: Store, port: string) {
    this.store = store
    this.port = port
    this.replies = `reply:${port}`
    this.counters = `reply-count:${port}`
    this.table = new SerialTable(store, `sequence:${port}`, ({ expires, owner }) => ({ expires, owner }))
  }

  /** An offer decides the id, so that a repeated CreateSequence makes no second sequence, and the offer finds its own. */
  idForOffer(owner: string, offer: string): string {
    return `urn:uuid:${uuidOf(this.port, owner, offer)}`
  }

  /** To anyone but its owner, a sequence does not exist. */
  async change<T>(
    id: string,
    owner: string,
    version: RmVersion,
    mutate: (sequence: InboundSequence) => Mutation<InboundSequence, T>,
  ): Promise<T> {
    return this.table.update(id, (sequence) => {
      if (sequence?.owner === owner && sequence.ns === version.ns) return mutate(sequence)
      const why = sequence
        ? `belongs to ${sequence.subject ? `"${sequence.subject}"` : 'another caller'}, or to the other version`
        : 'was not created at this port, or has been terminated or has run out'
      throw sequenceFault(version, 'UnknownSequence', `the sequence "${id}" ${why}`, id)
    })
  }

  /** The next number on a sequence of replies, and the change that takes it. */
  async nextReply(lane: string): Promise<{ number: number; change: Change }> {
    const { last, version } = await this.repliesSent(lane)
    return {
      number: last + 1,
      change: {
        space: this.counters,
        key: lane,
        value: encode({ last: last + 1 }),
        expires: Number.POSITIVE_INFINITY,
        ifVersion: version,
      },
    }
  }

  /** Drops the stored replies that the partner says it has. */
  async takeAcknowledgement(
    { id, ranges }: Acknowledgement,
    owner: string,
    version: RmVersion,
  ): Promise<void> {
    const sequence = await this.table.get(this.idForOffer(owner, id))
    if (!sequence)
      throw sequenceFault(
        version,
        'UnknownSequence',
        `the caller has offered no sequence "${id}", or its pair has ended`,
        id,
      )
    const { last } = await this.repliesSent(sequence.lane)
    if (highest(ranges) > last)
      throw sequenceFault(
        version,
        'InvalidAcknowledgement',
        `reply ${highest(ranges)} is acknowledged, and only ${last} have been sent`,
        id,
      )
    const news = numbersIn(ranges, sequence.dropped ?? [], MAX_DROPS)
    if (news.length === 0) return
    const changes: Change[] = []
    for (const number of news) {
      const held = await this.store.list(this.replies, { owner: keyIn(sequence.lane, number) })
      for (const { key } of held) changes.push({ space: this.replies, key, delete: true })
    }
    await this.table.update(sequence.id, (now) => {
      const dropped = news.reduce(withNumber, now?.dropped ?? []).slice(0, MAX_RANGES)
      return {
        result: undefined,
        state: now?.lane === sequence.lane ? { ...now, dropped } : undefined,
        changes,
      }
    })
  }

  /** For a lane whose sequence has ended and whose messages are all delivered. False if there is more to do. */
  async clear(lane: string): Promise<boolean> {
    const held = await this.store.list(this.replies, { prefix: `${lane}/`, limit: 16 })
    const changes =
      held.length > 0
        ? held.map(({ key }) => ({ space: this.replies, key }))
        : [{ space: this.counters, key: lane }]
    await this.store.write(changes.map((one) => ({ ...one, delete: true })))
    return held.length === 0
  }

  /** Those that have sent replies, and so have something to clear once they run out. */
  async *lanesWithReplies(): AsyncGenerator<string> {
    for (const { key } of await this.store.list(this.counters)) yield key
  }

  private async repliesSent(lane: string): Promise<{ last: number; version: number }> {
    const entry = await this.store.get(this.counters, lane)
    return {
      last: entry ? decode<{ last: number }>(entry.value).fields.last : 0,
      version: entry?.version ?? 0,
    }
  }
}
