// Delivers a service port's stored requests to its backend, and stores what comes of each.

import { randomUUID } from 'node:crypto'
import type { Principal } from '../../policies/federation/saml/write.ts'
import { Refusal } from '../../policies/refusal.ts'
import { mayDeliver } from '../../policies/reliability/destination.ts'
import { addSequence } from '../../policies/reliability/headers.ts'
import { RM_11, rmVersionOf } from '../../policies/reliability/names.ts'
import { isAnonymous, isElsewhere, replyTarget } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { fromStored, toStored } from '../../soap/package.ts'
import type { Change } from '../../store/index.ts'
import { readyReply } from '../answering.ts'
import type { Backend, Write } from '../backend.ts'
import type { Background } from '../durable/background.ts'
import { type KeptAddressing, restoreAddressing } from '../durable/kept.ts'
import type { Job, Stored } from '../durable/queue.ts'
import { encode, FOREVER, keyIn } from '../durable/records.ts'
import { deathNotice, rollbackNotice } from '../fault.ts'
import type { Route } from '../ports/routing.ts'
import type { LateReplies, Protection } from './late-replies.ts'
import { type InboundSequences, sequenceIdIn } from './sequences.ts'

const MAX_ROLLBACKS = 5

export interface Delivery extends Job {
  readonly kind: 'delivery'
  readonly action: string
  readonly caller: Principal | undefined
  readonly headers: Readonly<Record<string, string>>
  readonly addressing: KeptAddressing | undefined
  /** Present if an answer may go to an address. */
  readonly protection: Protection | undefined
  /** The caller waits for the answer on its connection. */
  readonly awaited: boolean
  readonly rollbacks?: number
  readonly sequence?:
    | {
        readonly ns: string
        readonly number: number
        readonly offer: string | undefined
        readonly inOrder: boolean
        readonly atMostOnce: boolean
      }
    | undefined
}

export interface StoredReply {
  /** On the offered sequence. */
  readonly number: number | undefined
}

export class Inbox {
  private readonly background: Background
  private readonly backend: Backend
  private readonly sequences: InboundSequences
  private readonly replies: LateReplies

  constructor(background: Background, backend: Backend, sequences: InboundSequences, replies: LateReplies) {
    this.background = background
    this.backend = backend
    this.sequences = sequences
    this.replies = replies
    background.register('in', { work: (lane) => this.work(lane), lanes: () => sequences.lanesWithReplies() })
    background.register('free', { work: (lane) => this.work(lane) })
  }

  private async work(lane: string): Promise<number> {
    const { queue, runtime } = this.background
    const sequenceOf = async () => {
      const sequence = lane.startsWith('in.') ? await this.sequences.table.get(sequenceIdIn(lane)) : undefined
      return sequence?.lane === lane ? sequence : undefined
    }
    // The sequence comes first: a gap that is filled after the message was read would make a later one seem next.
    const sequence = await sequenceOf()
    const [stored] = await queue.next<Delivery>(lane)
    if (!stored)
      return sequence || !lane.startsWith('in.') || (await this.sequences.clear(lane)) ? FOREVER : 0
    const { deadline, due = 0, tries = 0, problem, sequence: place } = stored.job
    const free = mayDeliver(sequence, place?.number ?? 0, place?.inOrder ?? false)
    if (place?.atMostOnce && tries > 0)
      return this.giveUp(lane, stored, `it is to be delivered at most once: ${problem}`)
    if (runtime.now() >= deadline) {
      const cause = free ? problem : 'an earlier message of its sequence never came'
      return this.giveUp(lane, stored, `its lifetime ran out${cause ? `: ${cause}` : ''}`)
    }
    if (!free) return Math.min(deadline, sequence?.expires ?? FOREVER)
    return runtime.now() < due ? due : this.deliver(lane, stored)
  }

  private routeOf({ operation: name, action }: Delivery): Route | undefined {
    const operation = this.background.port.operations.find((one) => (one.name ?? name) === name)
    return operation && { operation, name, action }
  }

  private async deliver(lane: string, first: Stored<Delivery>): Promise<number> {
    const { background } = this
    const { job, body } = first
    const route = this.routeOf(job)
    if (!route) return this.giveUp(lane, first, `the port no longer has the operation ${job.operation}`)
    let stored = first
    if (job.sequence?.atMostOnce) {
      const begun = { ...job, tries: 1, problem: 'the gateway stopped during its delivery' }
      if (!(await background.store.write([background.queue.put(first.key, begun, body, first.version)])))
        return 0
      stored = { ...first, version: first.version + 1 }
    }
    const exchange = background.exchangeFor(job)
    let reply: Envelope | undefined
    let recorded = false
    const record = async (answer: Envelope | undefined, write?: Write) => {
      recorded = await this.finish(lane, stored, answer, [background.queue.remove(stored)], write)
    }
    try {
      reply = await background.attempt(exchange, body, async () => {
        const envelope = fromStored(body)
        const headers = { ...job.headers, 'soapgate-message-id': job.id }
        const answer = await this.backend.call(
          { envelope, route, caller: job.caller, headers, anyAnswer: job.protection !== undefined, record },
          exchange,
        )
        exchange.outcome = answer ? (answer.isFault ? 'fault' : 'reply') : 'one-way'
        return answer
      })
    } catch (error) {
      if (!(error instanceof Refusal)) throw error
      // A crash elsewhere rolls a transaction back just as a participant's no does, so it is worth a few more tries.
      const rollbacks = (job.rollbacks ?? 0) + Number(error.code === 'TRANSACTION_ABORTED')
      if (rollbacks >= MAX_ROLLBACKS) {
        await record(rollbackNotice(body, exchange.id))
        return 0
      }
      const due = await background.postpone(stored, error.message, { rollbacks })
      return job.sequence?.atMostOnce ? 0 : due
    }
    if (!recorded) await record(reply)
    return 0
  }

  private async giveUp(lane: string, stored: Stored<Delivery>, reason: string): Promise<number> {
    const { job, body } = stored
    const changes = this.background.bury(stored, reason, job.tries ? 'unknown' : 'not-delivered')
    if (await this.finish(lane, stored, deathNotice(body, job.id), changes))
      this.background.mourn(job, reason)
    return 0
  }

  /** The message leaves the queue in the same write that stores its answer. */
  private async finish(
    lane: string,
    { key, job }: Stored<Delivery>,
    reply: Envelope | undefined,
    changes: Change[],
    write: Write = (all) => this.background.store.write(all),
  ): Promise<boolean> {
    const { background } = this
    const addressing = job.addressing && restoreAddressing(job.addressing)
    const target = addressing && reply && replyTarget(addressing, reply.isFault)
    const posted = addressing && target && job.protection && isElsewhere(target, addressing.version)
    const kept = reply && job.awaited && (!addressing || !target || isAnonymous(target, addressing.version))
    const { offer, ns } = job.sequence ?? {}
    const place = offer && (posted || kept) ? await this.sequences.nextReply(lane) : undefined
    if (place) changes.push(place.change)
    if (job.awaited) {
      const value = encode({ number: kept ? place?.number : undefined }, kept ? toStored(reply) : undefined)
      // An empty one only ends the wait of a caller that is here now.
      const { reliability, timeout } = background.port
      const expires = background.runtime.now() + (kept ? reliability.lifetime : timeout)
      changes.push({
        space: background.queue.spaces.replies,
        key,
        value,
        owner: place ? keyIn(lane, place.number) : '',
        expires,
      })
    }
    let written: boolean
    if (posted && reply && job.protection) {
      const action = readyReply(this.routeOf(job), reply, addressing)
      if (place && offer) addSequence(reply, rmVersionOf(ns) ?? RM_11, offer, place.number)
      const own = background.newJob(randomUUID(), { ...job, now: background.runtime.now() })
      const { lane: outbound, change } = this.replies.outbox.add(
        own,
        target.address,
        { ...job.protection, action },
        reply,
      )
      written = await write([...changes, change, ...background.dispatcher.bell(outbound)])
      background.dispatcher.wake(outbound)
    } else {
      written = await write(changes)
    }
    if (job.awaited) background.announceReply(key)
    return written
  }
}
