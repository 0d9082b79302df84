// The answers that a client port expects at its own address, and their way on to the application.

import { randomUUID } from 'node:crypto'
import type { Identity } from '../../policies/identity.ts'
import { entryOf, Refusal } from '../../policies/refusal.ts'
import type { Sent } from '../../policies/security/send/protect.ts'
import { addressingHeaders, addressReply } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { faultEnvelope } from '../../soap/fault.ts'
import { type Packed, packRequest } from '../../soap/package.ts'
import type { Change } from '../../store/index.ts'
import type { Background } from '../durable/background.ts'
import { type KeptAddressing, type KeptSent, keepSent, restoreAddressing } from '../durable/kept.ts'
import { Outbox, type Post } from '../durable/outbox.ts'
import { Conflict, SerialTable } from '../durable/serial.ts'
import { invalidity } from '../ports/validation.ts'

/** The partner answers under the keys of whichever attempt reached it first. */
const MAX_ATTEMPTS = 32

export interface Callback {
  readonly address: string
  /** The application's own, if it sent any. */
  readonly addressing: KeptAddressing | undefined
}

/** By the id of a request, or of a sequence whose acknowledgements come to our address. */
export interface Expectation {
  readonly operation: string
  readonly callback?: Callback | undefined
  /** Which of the port's `partners` was called. */
  readonly to?: string | undefined
  /** The line of messages that the request is part of. */
  readonly lane?: string | undefined
  readonly attempts: readonly KeptSent[]
  readonly answered?: boolean
  readonly expires: number
}

interface Detail {
  readonly relatesTo: string
  readonly partner: Identity | undefined
  readonly action: string
}

const bareId = (messageId: string) => messageId.replace(/^urn:uuid:/, '')

export class Expected {
  readonly table: SerialTable<Expectation>
  private readonly background: Background
  private readonly outbox: Outbox<Detail>

  constructor(background: Background) {
    this.background = background
    this.table = new SerialTable(background.store, `expected:${background.port.name}`, ({ expires }) => ({
      expires,
    }))
    this.outbox = new Outbox(background, (envelope, post) => this.pack(envelope, post))
  }

  /** Call before each attempt leaves. It writes only when there is something new to remember. */
  async remember(
    id: string,
    what: Omit<Expectation, 'attempts' | 'expires'>,
    sent: Sent,
    confirmed: boolean,
  ): Promise<void> {
    const { port, runtime, queue } = this.background
    // A message in a line has had its room. Any other is not stored, but its answer will be.
    if (!what.lane && !(await queue.reserve(0)))
      throw new Refusal('QUEUE_FULL', 'the port holds all that reliability.maxHeldBytes allows')
    const { lifetime } = port.reliability
    const attempt = keepSent(sent, confirmed)
    const text = JSON.stringify(attempt)
    const now = runtime.now()
    return this.table.update(id, (before) => {
      const { attempts = [], expires = 0 } = before ?? {}
      const known = attempts.some((one) => JSON.stringify(one) === text)
      if (known && expires > now + 2 * lifetime) return { result: undefined }
      const kept = attempts.length < MAX_ATTEMPTS ? attempts : attempts.toSpliced(MAX_ATTEMPTS / 2, 1)
      // The partner may take a lifetime to deliver the request, and another to deliver its reply.
      return {
        result: undefined,
        state: {
          ...before,
          ...what,
          attempts: known ? attempts : [...kept, attempt],
          expires: now + 3 * lifetime,
        },
      }
    })
  }

  /** Stores the plain answer for the application, with `more`. False if the request has had its answer. */
  async handOver(
    id: string,
    reply: Envelope,
    partner: Identity | undefined,
    more: readonly Change[] = [],
  ): Promise<boolean> {
    let lane: string | undefined
    const first = await this.table
      .update(id, (before) => {
        if (!before?.callback || before.answered) return { result: false, changes: more }
        const added = this.changesFor(id, before.operation, before.callback, reply, partner)
        lane = added.lane
        return { result: true, state: { ...before, answered: true }, changes: [...added.changes, ...more] }
      })
      .catch((error) => {
        if (error instanceof Conflict) return false
        throw error
      })
    if (lane) this.background.dispatcher.wake(lane)
    return first
  }

  changesFor(
    id: string,
    operation: string,
    { address, addressing }: Callback,
    answer: Envelope,
    partner: Identity | undefined,
  ): { lane: string; changes: Change[] } {
    const { background } = this
    const reply = this.validated(answer, operation)
    const headers = addressingHeaders(reply)
    const action = headers.find(({ local }) => local === 'Action')?.token() ?? ''
    const own = addressing && restoreAddressing(addressing)
    if (own) addressReply(reply, own, action || own.version.faultAction)
    else reply.removeHeaders(headers)
    const job = background.newJob(randomUUID(), {
      operation,
      subject: partner?.subject ?? null,
      now: background.runtime.now(),
    })
    const { lane, change } = this.outbox.add(job, address, { relatesTo: bareId(id), partner, action }, reply)
    return { lane, changes: [change, ...background.dispatcher.bell(lane)] }
  }

  /** The partner has done its part, so an invalid answer is not asked for again: the application gets a fault. */
  private validated(answer: Envelope, name: string): Envelope {
    const { port, runtime } = this.background
    const operation = port.operations.find((one) => one.name === name)
    const refusal = invalidity(port, operation, answer, 'reply')
    if (!refusal) return answer
    runtime.logger.warn({ port: port.name, reason: refusal.message }, 'a late reply is not valid')
    if (port.mode === 'monitor') return answer
    return faultEnvelope(answer.version, {
      code: 'Receiver',
      reason: `${entryOf(refusal.code).text}: ${refusal.message}`,
    })
  }

  private async pack(
    envelope: Envelope,
    { id, detail: { relatesTo, partner, action } }: Post<Detail>,
  ): Promise<Packed> {
    const { port, runtime } = this.background
    // With no partner to name, as for a dead letter's notice, the token still shows that the gateway is calling.
    const identity: Identity = partner ?? { kind: 'gateway', subject: port.name, claims: {} }
    const packed = packRequest(envelope, action, false)
    const headers = {
      ...packed.headers,
      'soapgate-message-id': id,
      'soapgate-relates-to': relatesTo,
      'soapgate-identity': await runtime.identities.issue({ identity, roles: [] }, port.name, runtime.now()),
    }
    return { ...packed, headers }
  }
}
