// Replies on their way to a callback address: a partner's ReplyTo, or our own application's.

import { randomBytes } from 'node:crypto'
import { asRefusal, Refusal } from '../../policies/refusal.ts'
import type { MessageLimits } from '../../policies/security/party.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import { fromStored, type Packed, toStored } from '../../soap/package.ts'
import type { Change } from '../../store/index.ts'
import type { Exchange } from '../exchange.ts'
import { parseMessage } from '../http.ts'
import type { UpstreamReply } from '../upstream.ts'
import type { Background } from './background.ts'
import type { Job, Stored } from './queue.ts'
import { FOREVER, keyIn, nameOf } from './records.ts'

const MAX_REFUSALS = 3

export interface Post<Detail> extends Job {
  readonly kind: 'post'
  readonly address: string
  readonly detail: Detail
  readonly refusals?: number
}

/** Readies a stored reply for one attempt. */
export type Dresser<Detail> = (envelope: Envelope, post: Post<Detail>, exchange: Exchange) => Promise<Packed>

/** One lane for each receiver, so that one that is down costs one call at a time, and delays nobody else. */
export const postLane = (address: string) => `post.${nameOf(address.replace(/[?#].*/s, ''))}`

let lastStamp = 0

/** In the order of time, with a random end for gateways that choose the same moment. */
export function timedKey(lane: string, now: number): string {
  lastStamp = Math.max(lastStamp + 1, now * 1000)
  return `${keyIn(lane, lastStamp)}${randomBytes(4).toString('hex')}`
}

export class Outbox<Detail> {
  private readonly background: Background
  private readonly dress: Dresser<Detail>

  constructor(background: Background, dress: Dresser<Detail>) {
    this.background = background
    this.dress = dress
    background.register('post', this)
  }

  /** The change that stores a reply, and its lane. */
  add(
    job: Omit<Job, 'kind'>,
    address: string,
    detail: Detail,
    reply: Envelope,
  ): { lane: string; change: Change } {
    const lane = postLane(address)
    const post: Post<Detail> = { ...job, kind: 'post', address, detail }
    return { lane, change: this.background.queue.put(timedKey(lane, job.created), post, toStored(reply)) }
  }

  async work(lane: string): Promise<number> {
    const { background } = this
    const [stored] = await background.queue.next<Post<Detail>>(lane)
    if (!stored) return FOREVER
    const { deadline, due = 0, problem, refusals = 0 } = stored.job
    const now = background.runtime.now()
    if (refusals >= MAX_REFUSALS || now >= deadline) {
      const reason =
        refusals >= MAX_REFUSALS
          ? `its receiver refuses it: ${problem}`
          : `its lifetime ran out${problem ? `: ${problem}` : ''}`
      return this.giveUp(stored, reason)
    }
    return now < due ? due : this.attempt(stored)
  }

  private async giveUp(stored: Stored<Post<Detail>>, reason: string): Promise<number> {
    const { background } = this
    const outcome = stored.job.problem ? 'unknown' : 'not-delivered'
    if (await background.store.write(background.bury(stored, reason, outcome)))
      background.mourn(stored.job, reason)
    return 0
  }

  private async attempt(stored: Stored<Post<Detail>>): Promise<number> {
    const { background } = this
    const { job, body } = stored
    const exchange = background.exchangeFor(job)
    let refused = false
    try {
      await background.attempt(exchange, body, async () => {
        const envelope = fromStored(body)
        const { headers, body: message } = await this.dress(envelope, job, exchange)
        const answer = await exchange.forward(() => background.callbacks.post(job.address, headers, message))
        exchange.outcome = 'one-way'
        if (answer.status >= 200 && answer.status < 300) return
        const fault = faultIn(answer, background.port.party.limits)
        refused = fault ? fault.code !== 'Receiver' : answer.status === 400
        throw new Refusal(
          'BAD_REPLY',
          `${job.address} answered HTTP ${answer.status}${fault ? `: ${fault.reason}` : ''}`,
        )
      })
    } catch (error) {
      if (!(error instanceof Refusal)) throw error
      if (error.options.final) return this.giveUp(stored, error.message)
      return background.postpone(stored, error.message, { refusals: refused ? (job.refusals ?? 0) + 1 : 0 })
    }
    await background.store.write([background.queue.remove(stored)])
    return 0
  }
}

function faultIn(answer: UpstreamReply, limits: MessageLimits) {
  try {
    return readFault(parseMessage(answer, limits))
  } catch (error) {
    if (asRefusal(error)) return undefined
    throw error
  }
}
