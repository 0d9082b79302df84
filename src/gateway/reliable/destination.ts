// The calls that a service port stores before it answers: those in a sequence, and those whose answers go elsewhere.

import { randomUUID } from 'node:crypto'
import { Refusal } from '../../policies/refusal.ts'
import type { ReliabilitySpec } from '../../policies/reliability/assertions.ts'
import { receiveMessage } from '../../policies/reliability/destination.ts'
import { sequenceFault } from '../../policies/reliability/faults.ts'
import { addAcknowledgement, addSequence, type RmHeaders } from '../../policies/reliability/headers.ts'
import { includes } from '../../policies/reliability/ranges.ts'
import type { ControlPlans } from '../../policies/reliability/terms.ts'
import { type Addressing, isAnonymous, isElsewhere, replyTarget } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { fromStored, toStored } from '../../soap/package.ts'
import { answerNow, type Call, readyReply } from '../answering.ts'
import type { Backend } from '../backend.ts'
import type { Background } from '../durable/background.ts'
import { keepAddressing } from '../durable/kept.ts'
import { timedKey } from '../durable/outbox.ts'
import { decode, keyIn, nameOf, uuidOf } from '../durable/records.ts'
import type { Exchange } from '../exchange.ts'
import { ACCEPTED, type HttpReply } from '../http.ts'
import { type Asker, SequenceControl } from './control.ts'
import { type Delivery, Inbox, type StoredReply } from './inbox.ts'
import { LateReplies, protectionOf } from './late-replies.ts'
import { type InboundSequence, InboundSequences, ownerOf } from './sequences.ts'

/** How many calls that are in no sequence are delivered at once. */
const FREE_LANES = 16

let freeCalls = 0
/** In turn, so that a call waits behind a slow one only when all the lanes have been used since. */
export const freeLane = () => `free.${freeCalls++ % FREE_LANES}`

const targetsOf = (addressing: Addressing) => [replyTarget(addressing, false), replyTarget(addressing, true)]

/** Whether the caller wants nothing on its connection, and something at an address. */
export function isAsynchronous(addressing: Addressing | undefined): boolean {
  const targets = addressing ? targetsOf(addressing) : []
  return (
    !!addressing &&
    targets.some((one) => isElsewhere(one, addressing.version)) &&
    !targets.some((one) => isAnonymous(one, addressing.version))
  )
}

export class Destination {
  readonly background: Background
  readonly control: SequenceControl
  private readonly sequences: InboundSequences
  private readonly replies: LateReplies

  constructor(background: Background, backend: Backend) {
    this.background = background
    this.sequences = new InboundSequences(background.store, background.port.name)
    this.replies = new LateReplies(this.background)
    this.control = new SequenceControl(this.background, this.sequences, this.replies)
    new Inbox(this.background, backend, this.sequences, this.replies)
  }

  /** A call in no sequence. Nothing shows whether it is a repeat, so each is a message of its own. */
  async defer(call: Call, exchange: Exchange): Promise<HttpReply> {
    const { background } = this
    const body = toStored(call.envelope)
    if (!(await background.queue.reserve(body.length)))
      throw new Refusal('QUEUE_FULL', 'the port holds all that reliability.maxHeldBytes allows')
    const lane = freeLane()
    exchange.begin()
    await background.hand(lane, [
      background.queue.put(
        timedKey(lane, exchange.now),
        this.deliveryOf(call, exchange.id, false, exchange),
        body,
      ),
    ])
    exchange.outcome = 'queued'
    return ACCEPTED()
  }

  /** For a call that was answered at once, but whose answer goes to an address. */
  async post(call: Call, reply: Envelope, address: string, exchange: Exchange): Promise<HttpReply> {
    const { background } = this
    // The work is done, so it is too late to refuse, and this caller does listen on its connection.
    if (!(await background.queue.reserve(toStored(reply).length))) return answerNow(call, reply)
    const action = readyReply(call.route, reply, call.addressing)
    const { lane, change } = this.replies.outbox.add(
      background.newJob(randomUUID(), exchange),
      address,
      { ...protectionOf(call), action },
      reply,
    )
    await background.hand(lane, [change])
    return ACCEPTED()
  }

  /** A call in a sequence. `replay` is the refusal that it gets unless the sequence already has it. */
  async receive(
    call: Call,
    headers: RmHeaders,
    replay: Refusal | undefined,
    exchange: Exchange,
  ): Promise<HttpReply> {
    const { background, control } = this
    const { queue, dispatcher, port } = background
    const { variant, route, caller, facts, seal } = call
    const { version, inOrder, assurance } = variant.request.reliability as ReliabilitySpec
    const addressing = call.addressing as Addressing
    const { id, number, last } = headers.sequence as NonNullable<RmHeaders['sequence']>
    const owner = ownerOf(caller?.identity, facts)
    const asker: Asker = {
      owner,
      version,
      addressing,
      seal,
      exchange,
      plans: port.controlPlans.get(variant.request) as ControlPlans,
    }
    exchange.note('Sequence', { id, number }, 'request')
    if (!replay) for (const one of headers.acknowledgements) await control.takeQuietly(one, asker)

    const body = toStored(call.envelope)
    const full = !replay && !(await queue.reserve(body.length))
    const waiting = full ? await this.lowestWaiting(id) : undefined
    // With no contract, only a caller that names the connection as its ReplyTo is known to wait.
    const hasReply =
      route.operation.oneWay === undefined ? addressing.replyTo !== undefined : !route.operation.oneWay
    const awaited = hasReply && targetsOf(addressing).some((one) => isAnonymous(one, addressing.version))
    // A source that sends a dead letter anew, in another sequence, does not make it another message.
    const messageId = uuidOf(
      port.name,
      owner,
      addressing.messageId ? [addressing.messageId, nameOf(body.toString('latin1'))] : [id, number],
    )
    const delivery = this.deliveryOf(call, messageId, awaited, exchange)
    background.runtime.audit.check()
    const { sequence, reception } = await this.sequences.change<{
      sequence: InboundSequence
      reception: 'accepted' | 'duplicate' | 'withheld'
    }>(id, owner, version, (before) => {
      if (replay && !includes(before.received, number)) throw replay
      const { state, reception } = receiveMessage(before, { number, last, full, waiting })
      const after = control.touched({ ...before, ...state }, exchange.now)
      // A source may do nothing but repeat itself for as long as the backend is down. Anyone can send a replay.
      if (reception === 'duplicate' || reception === 'withheld')
        return { result: { sequence: before, reception }, state: replay ? undefined : after }
      if (reception !== 'accepted')
        throw sequenceFault(
          version,
          reception,
          `the sequence "${id}" cannot take a message with the number ${number}`,
          id,
        )
      exchange.begin()
      const place = {
        ns: version.ns,
        number,
        offer: before.offer,
        inOrder,
        atMostOnce: assurance === 'AtMostOnce',
      }
      const job: Delivery = { ...delivery, sequence: place }
      return {
        result: { sequence: after, reception },
        state: after,
        changes: [queue.put(keyIn(before.lane, number), job, body), ...dispatcher.bell(before.lane)],
      }
    })
    exchange.outcome = reception === 'accepted' ? 'queued' : reception
    if (reception === 'accepted') {
      exchange.note('Queued', { messageId })
      dispatcher.wake(sequence.lane)
    }
    const reply =
      awaited &&
      reception !== 'withheld' &&
      (await this.storedReply(call, sequence, number, reception === 'duplicate', exchange))
    return reply || control.acknowledge([sequence], asker)
  }

  private async lowestWaiting(id: string): Promise<number | undefined> {
    const sequence = await this.sequences.table.get(id)
    const [first] = sequence ? await this.background.queue.next<Delivery>(sequence.lane) : []
    return first?.job.sequence?.number
  }

  private deliveryOf(call: Call, id: string, awaited: boolean, exchange: Exchange): Delivery {
    const { route, caller, headers, addressing } = call
    const later = addressing && targetsOf(addressing).some((one) => isElsewhere(one, addressing.version))
    return {
      ...this.background.newJob(id, exchange),
      kind: 'delivery',
      action: route.action,
      caller,
      headers,
      addressing: addressing && (later || awaited) ? keepAddressing(addressing) : undefined,
      protection: later ? protectionOf(call) : undefined,
      awaited,
    }
  }

  /** The reply is protected for this very request, which may be a repeat under other keys. */
  private async storedReply(
    call: Call,
    sequence: InboundSequence,
    number: number,
    repeated: boolean,
    exchange: Exchange,
  ): Promise<HttpReply | undefined> {
    const { waiting, queue, store, port } = this.background
    const { version } = call.variant.request.reliability as ReliabilitySpec
    const key = keyIn(sequence.lane, number)
    const settled = repeated && !(await store.get(queue.spaces.jobs, key))
    // Half, so that a caller with the same timeout hears the acknowledgement before it gives up.
    const entry = await waiting.for(queue.spaces.replies, key, settled ? 0 : port.timeout / 2)
    const stored = entry && decode<StoredReply>(entry.value)
    if (!stored?.body.length) return undefined
    const reply = fromStored(stored.body)
    const addHeaders = (answer: Envelope) => {
      if (sequence.offer && stored.fields.number)
        addSequence(answer, version, sequence.offer, stored.fields.number)
      addAcknowledgement(answer, version, sequence.id, sequence.received, sequence.closed)
    }
    try {
      return answerNow(call, reply, () => addHeaders(reply))
    } catch (error) {
      // No repeat would fare better, so the fault takes the reply's place in the sequence.
      if (error instanceof Refusal && error.options.final) {
        const { protectFault } = exchange
        exchange.protectFault = (fault) => {
          addHeaders(fault)
          protectFault?.(fault)
        }
      }
      throw error
    }
  }
}
