// A service port's answers to the protocol's own messages. The backend hears nothing of them.
import { randomUUID } from 'node:crypto'
import { policyHashOf } from '../../policies/effective.ts'
import { judgeAll } from '../../policies/judge.ts'
import type { Plan } from '../../policies/plan.ts'
import { Refusal } from '../../policies/refusal.ts'
import { closeSequence, NEW_DESTINATION, receiveMessage } from '../../policies/reliability/destination.ts'
import { sequenceFault } from '../../policies/reliability/faults.ts'
import {
  addAcknowledgement,
  identifierIn,
  type RmHeaders,
  readRmHeaders,
  rmHeaderBlocks,
} from '../../policies/reliability/headers.ts'
import { readCreate, writeCreated, writeEnding } from '../../policies/reliability/messages.ts'
import { RM_11, type RmVersion, rmVersionOf } from '../../policies/reliability/names.ts'
import type { ControlPlans } from '../../policies/reliability/terms.ts'
import {
  type Addressing,
  addressReply,
  isAnonymous,
  isElsewhere,
  replyTarget,
} from '../../soap/addressing.ts'
import { Envelope } from '../../soap/envelope.ts'
import type { Element } from '../../xml/index.ts'
import { type Arrival, accept, checkCallback, commit, type Seal } from '../admission.ts'
import type { Background } from '../durable/background.ts'
import { keepEndpoint, restoreEndpoint } from '../durable/kept.ts'
import type { Exchange } from '../exchange.ts'
import { soapReply } from '../fault.ts'
import { ACCEPTED, type HttpReply } from '../http.ts'
import type { LateReplies } from './late-replies.ts'
import { type InboundSequence, type InboundSequences, ownerOf } from './sequences.ts'

/** What is needed to answer a request that has been accepted. */
export interface Asker {
  readonly owner: string
  readonly version: RmVersion
  readonly addressing: Addressing
  readonly plans: ControlPlans
  readonly seal: Seal
  readonly exchange: Exchange
}

/** One whose request has a Body. The answer is encrypted only if that was. */
interface Requester extends Asker {
  readonly inKind: Plan
}

/** The version, if the message is one of the protocol's own: by its Body, or with none by its action. */
export function controlVersionOf({ received: { envelope, addressing } }: Arrival): RmVersion | undefined {
  return rmVersionOf(
    envelope.payload?.ns ??
      addressing?.action.replace(/\/(SequenceAcknowledgement|AckRequested|LastMessage)$/, ''),
  )
}

export class SequenceControl {
  private readonly background: Background
  private readonly sequences: InboundSequences
  private readonly replies: LateReplies
  private lastCreation: Promise<unknown> = Promise.resolve()

  constructor(background: Background, sequences: InboundSequences, replies: LateReplies) {
    this.background = background
    this.sequences = sequences
    this.replies = replies
  }

  /** `choices` are the plans of the alternatives that have this version. */
  async handle(
    arrival: Arrival,
    version: RmVersion,
    choices: readonly ControlPlans[],
    exchange: Exchange,
  ): Promise<HttpReply> {
    const { port, runtime } = this.background
    const { envelope } = arrival.received
    const [payload, second] = envelope.body.elements()
    const step = payload?.local ?? arrival.received.addressing?.action.replace(/.*\//, '') ?? ''
    exchange.operation = `wsrm:${step}`
    const [judgement] = judgeAll(
      choices.map(({ signed }) => signed),
      arrival.received,
    )
    const plans = choices.find(({ signed }) => signed === judgement.plan) as ControlPlans
    exchange.policy = policyHashOf(judgement.plan)
    accept(judgement, arrival, exchange)
    if (second) throw new Refusal('UNKNOWN_OPERATION', 'the Body has a second child')
    const wrong = arrival.actions.find((action) => action !== `${version.ns}/${step}`)
    if (wrong) throw new Refusal('ACTION_MISMATCH', `the message is ${step}, and its action is "${wrong}"`)
    const { identity, facts } = judgement
    port.allow?.demand(identity, identity ? runtime.roles.of(identity, port) : [])
    const headers = readRmHeaders(envelope)
    if (headers && headers.version !== version)
      throw new Refusal('SEQUENCE_INVALID', 'two versions of WS-ReliableMessaging are mixed')
    if (step === 'LastMessage' && version === RM_11)
      throw new Refusal('UNKNOWN_OPERATION', 'WS-ReliableMessaging 1.1 has no LastMessage')
    envelope.removeHeaders(rmHeaderBlocks(envelope))
    const sealed = arrival.received.evidence.decryptions.some(({ parent }) => parent === envelope.body)
    const inKind = sealed ? plans.encrypted : plans.signed
    const { seal } = await commit(judgement, [inKind], exchange, runtime, { callbacks: true })
    exchange.protectFault = (fault) => seal(fault, inKind)
    runtime.audit.check()

    const asker = {
      owner: ownerOf(identity, facts),
      version,
      addressing: facts.addressing as Addressing,
      plans,
      seal,
      exchange,
    }
    for (const one of headers?.acknowledgements ?? []) {
      // Some stacks repeat, while they end a pair of sequences, what they have of the one that has just gone.
      if (payload) await this.takeQuietly(one, asker)
      else await this.sequences.takeAcknowledgement(one, asker.owner, version)
    }
    const reply = await (payload
      ? this.answer(payload, { ...asker, inKind })
      : this.report(step, headers, asker))
    exchange.outcome = reply.body.length > 0 ? 'reply' : 'one-way'
    return reply
  }

  async takeQuietly(
    acknowledgement: RmHeaders['acknowledgements'][number],
    { owner, version }: Asker,
  ): Promise<void> {
    await this.sequences.takeAcknowledgement(acknowledgement, owner, version).catch((error) => {
      if (!(error instanceof Refusal && error.code === 'SEQUENCE_UNKNOWN')) throw error
    })
  }

  /** Any use keeps a sequence alive. */
  touched(sequence: InboundSequence, now: number): InboundSequence {
    return {
      ...sequence,
      expires: Math.min(
        now + this.background.port.reliability.inactivityTimeout,
        sequence.ends ?? Number.POSITIVE_INFINITY,
      ),
    }
  }

  /** On the connection, or at the sequence's AcksTo. */
  acknowledge(sequences: readonly [InboundSequence, ...InboundSequence[]], asker: Asker): Promise<HttpReply> {
    const { version, addressing, exchange } = asker
    const { acksTo } = sequences[0]
    const action = `${version.ns}/SequenceAcknowledgement`
    const message = Envelope.create(exchange.version)
    addressReply(
      message,
      { ...addressing, messageId: undefined, replyTo: acksTo && restoreEndpoint(acksTo) },
      action,
    )
    for (const { id, received, closed } of sequences)
      addAcknowledgement(message, version, id, received, closed)
    return this.send(message, acksTo?.address, action, asker.plans.signed, asker)
  }

  /** An acknowledgement's signature is a quarter of a one-way message's cost, so it is made off the event loop. */
  private async send(
    message: Envelope,
    address: string | undefined,
    action: string,
    plan: Plan,
    { seal, exchange }: Asker,
  ): Promise<HttpReply> {
    const pending: Promise<void>[] = []
    seal(message, plan, pending)
    await Promise.all(pending)
    if (address === undefined) return soapReply(message, 200)
    this.replies.postOnce(address, action, message, exchange.subject)
    return ACCEPTED()
  }

  private respond(body: Element, ended: InboundSequence | undefined, asker: Requester): Promise<HttpReply> {
    const { version, addressing, exchange } = asker
    const action = `${version.ns}/${body.local}`
    const message = Envelope.create(exchange.version, body)
    const target = replyTarget(addressing, false)
    addressReply(message, addressing, action)
    if (ended) addAcknowledgement(message, version, ended.id, ended.received, true)
    return this.send(
      message,
      isElsewhere(target, addressing.version) ? target.address : undefined,
      action,
      asker.inKind,
      asker,
    )
  }

  private async answer(payload: Element, asker: Requester): Promise<HttpReply> {
    const { owner, version, exchange } = asker
    const { dispatcher } = this.background
    const { local } = payload
    if (local === 'CreateSequence') return this.create(payload, asker)
    const closing = local === 'CloseSequence' && version === RM_11
    if (!closing && local !== 'TerminateSequence')
      throw new Refusal(
        'UNKNOWN_OPERATION',
        `${local} is not a request of WS-ReliableMessaging ${version.name}`,
      )
    const id = identifierIn(payload)
    exchange.note('Sequence', { id }, 'request')
    const sequence = await this.sequences.change(id, owner, version, (open) => ({
      result: open,
      state: closing ? this.touched({ ...open, ...closeSequence(open) }, exchange.now) : null,
      changes: dispatcher.bell(open.lane),
    }))
    dispatcher.wake(sequence.lane)
    return version === RM_11
      ? this.respond(writeEnding(version, `${local}Response`, id), sequence, asker)
      : ACCEPTED()
  }

  /** AckRequested, a bare acknowledgement, or the empty last message of version 2005/02. */
  private async report(step: string, headers: RmHeaders | undefined, asker: Asker): Promise<HttpReply> {
    const { owner, version, exchange } = asker
    const { dispatcher } = this.background
    const numbered = step === 'LastMessage' ? headers?.sequence : undefined
    const sequences: InboundSequence[] = []
    for (const id of new Set([...(numbered ? [numbered.id] : []), ...(headers?.requested ?? [])])) {
      const sequence = await this.sequences.change(id, owner, version, (before) => {
        const { state, reception } =
          id === numbered?.id
            ? receiveMessage(before, { ...numbered, last: true, full: false })
            : { state: before, reception: 'duplicate' as const }
        if (reception !== 'accepted' && reception !== 'duplicate' && reception !== 'withheld')
          throw sequenceFault(
            version,
            reception,
            `message ${numbered?.number} cannot be the last of "${id}"`,
            id,
          )
        const after = this.touched({ ...before, ...state }, exchange.now)
        return { result: after, state: after }
      })
      dispatcher.wake(sequence.lane)
      sequences.push(sequence)
    }
    const [first, ...others] = sequences
    // CXF's timer sends an acknowledgement with no header when another message has just carried that.
    if (!headers && step === 'AckRequested')
      throw new Refusal('SEQUENCE_INVALID', `the message has no ${step} header`)
    return first ? this.acknowledge([first, ...others], asker) : ACCEPTED()
  }

  private async create(payload: Element, asker: Requester): Promise<HttpReply> {
    const { owner, version, addressing, exchange } = asker
    const { port } = this.background
    const { acksTo, span, offer } = readCreate(payload, version)
    const direct = isAnonymous(acksTo, addressing.version)
    const refused = (reason: string) => sequenceFault(version, 'CreateSequenceRefused', reason)
    const problem = direct ? undefined : checkCallback(port, acksTo.address)
    if (problem) throw refused(`acknowledgements ${problem}`)
    const id = offer ? this.sequences.idForOffer(owner, offer) : `urn:uuid:${randomUUID()}`
    const fresh: InboundSequence = {
      ...NEW_DESTINATION,
      id,
      lane: `in.${id.slice(9)}.${randomUUID().slice(0, 8)}`,
      ns: version.ns,
      owner,
      subject: exchange.subject,
      acksTo: direct ? undefined : keepEndpoint(acksTo),
      offer,
      ends: span && exchange.now + span,
      expires: 0,
    }
    // One at a time, so that a burst cannot slip past the bounds.
    const creation = this.lastCreation.then(async () => {
      const full = await this.boundReached(owner)
      await this.sequences.table.update(id, (existing) => {
        // A source that offers the same again after sending has lost its place, and its messages would pass for repeats.
        if (existing && (existing.received.length > 0 || existing.closed || existing.ns !== version.ns))
          throw refused(`the offer "${offer}" is already in use`)
        if (!existing && full) throw refused(full)
        return { result: undefined, state: this.touched(fresh, exchange.now) }
      })
    })
    this.lastCreation = creation.catch(() => {})
    await creation
    exchange.note('Sequence', { id, ...(offer && { offer }) })
    const accept = offer && (addressing.to ?? addressing.version.anonymous)
    return this.respond(writeCreated(version, addressing.version, { id, span, accept }), undefined, asker)
  }

  private async boundReached(owner: string): Promise<string | undefined> {
    const { store, port } = this.background
    const { maxSequences, maxSequencesPerCaller } = port.reliability
    const { space } = this.sequences.table
    if ((await store.count(space, owner)) >= maxSequencesPerCaller)
      return `the caller already has ${maxSequencesPerCaller} sequences (reliability.maxSequencesPerCaller)`
    return (await store.count(space)) >= maxSequences
      ? `the port already has ${maxSequences} sequences (reliability.maxSequences)`
      : undefined
  }
}
