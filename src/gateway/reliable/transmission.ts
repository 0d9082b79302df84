// Puts a line's messages, and the protocol's own, on the wire, and turns what comes back into events.

import type { Principal } from '../../policies/federation/saml/write.ts'
import type { Plan } from '../../policies/plan.ts'
import { Refusal } from '../../policies/refusal.ts'
import type { ReliabilitySpec } from '../../policies/reliability/assertions.ts'
import { addAcknowledgement, addAckRequested, addSequence } from '../../policies/reliability/headers.ts'
import { readCreated, writeCreate, writeEnding } from '../../policies/reliability/messages.ts'
import { RM_11 } from '../../policies/reliability/names.ts'
import { includes, type Ranges } from '../../policies/reliability/ranges.ts'
import type { Control, Sequence, SourceEvent } from '../../policies/reliability/source.ts'
import type { ControlPlans } from '../../policies/reliability/terms.ts'
import type { SecurityContext } from '../../policies/security/evidence.ts'
import type { Sent } from '../../policies/security/send/protect.ts'
import { contextReference } from '../../policies/security/tokens/context.ts'
import { addressRequest, newMessageId, WSA_2005 } from '../../soap/addressing.ts'
import { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import { fromStored } from '../../soap/package.ts'
import { SOAP11, SOAP12, type SoapVersion } from '../../soap/version.ts'
import { vocabulary } from '../../xml/index.ts'
import type { Background } from '../durable/background.ts'
import type { Job, Stored } from '../durable/queue.ts'
import { Exchange } from '../exchange.ts'
import type { Answer, Call } from '../partner.ts'
import type { Partners } from '../partners.ts'
import type { Operation, Port } from '../ports/port.ts'
import { replyMessageOf } from '../ports/routing.ts'
import type { Callback, Expected } from './expected.ts'

export interface Outgoing extends Job {
  readonly kind: 'send'
  readonly lane: string
  /** One of the port's `partners`. */
  readonly to?: string | undefined
  /** In HTTP. The stored message already has its addressing. */
  readonly action: string
  readonly soap: SoapVersion['name']
  readonly user: Principal | undefined
  readonly headers: Readonly<Record<string, string>>
  readonly wantsReply: boolean
  readonly callback: Callback | undefined
}

/** What all of a line's messages have in common. */
export type Sender = Pick<Outgoing, 'operation' | 'soap' | 'user' | 'lane' | 'to'>

export interface Pair {
  readonly sequence: Sequence
  /** The sequence that we offered for replies, and what has come on it. */
  readonly offer: string | undefined
  readonly replies: Ranges
}

export interface Result {
  readonly events: SourceEvent[]
  readonly answer?: Answer | undefined
  readonly offer?: string | undefined
}

const LOST =
  /^(UnknownSequence|SequenceTerminated|SequenceClosed|LastMessageNumberExceeded|MessageNumberRollover)$/

export function controlPlansFor(port: Port, plan: Plan): readonly Plan[] {
  const plans = port.controlPlans.get(plan)
  return plans ? [plans.signed] : [plan]
}

export class Transmission {
  private readonly background: Background
  private readonly partners: Partners
  private readonly expected: Expected
  private readonly replyAddress: () => string

  constructor(background: Background, partners: Partners, expected: Expected, replyAddress: () => string) {
    this.background = background
    this.partners = partners
    this.expected = expected
    this.replyAddress = replyAddress
  }

  /** Never throws: a failure is an event too. */
  async send(
    { key, job, body }: Stored<Outgoing>,
    number: number,
    pair: Pair,
    attempt: number,
  ): Promise<Result> {
    const { port } = this.background
    const exchange = this.background.exchangeFor(job, attempt)
    const messageId = `urn:uuid:${job.id}`
    exchange.note('Sequence', { id: pair.sequence.id, number }, 'request')
    try {
      const make: Maker = (operation, { version }, remember) => {
        const [variant] = operation.policy.variants
        const envelope = fromStored(body)
        addSequence(envelope, version, pair.sequence.id, number)
        addAckRequested(envelope, version, pair.sequence.id)
        const { callback, lane } = job
        return {
          envelope,
          action: job.action,
          messageId,
          plan: variant.request,
          headers: job.headers,
          plansFor: (reply) =>
            reply.payload
              ? [
                  ...replyMessageOf({ operation, name: job.operation, action: '' }, variant, reply, undefined)
                    .plans,
                ]
              : controlPlansFor(port, variant.request),
          async beforeSending(sent) {
            if (callback) await remember(messageId, { operation: job.operation, callback, lane }, sent)
          },
        }
      }
      const answer = await this.background.carrying.run(exchange, body, () =>
        this.call(exchange, job, pair, make),
      )
      const events = eventsIn(answer, pair.sequence)
      const fault = answer && readFault(answer.envelope)
      const acknowledged = events.some((one) => one.kind === 'acknowledged' && includes(one.ranges, number))
      // A fault is the application's, and so an answer, only if the partner has taken the message.
      const answered =
        answer?.verified &&
        answer.envelope.payload &&
        !answer.sequenceFault &&
        (!fault || acknowledged || answer.rm?.sequence)
      if (answered) return { answer, events: [...events, { kind: 'replied', key }] }
      const problem =
        fault && `it answered with the fault ${fault.subcode?.local ?? fault.code}: ${fault.reason}`
      // Anyone on the path could write an unprotected fault, and a partner's own is mended by a change of config.
      const refused = fault && answer.verified && fault.code !== 'Receiver' && !answer.unavailable
      return { events: [...events, { kind: 'returned', key, problem, refused }] }
    } catch (error) {
      return { events: [{ kind: 'returned', key, problem: (error as Error).message }] }
    }
  }

  /** Never throws. */
  async control(step: Control, sender: Sender, pair: Pair | undefined): Promise<Result> {
    const { port, runtime } = this.background
    const id = pair?.sequence.id
    const offer =
      step === 'create' && (port.callbacks.length > 0 || port.operations.some(({ oneWay }) => !oneWay))
        ? newMessageId()
        : undefined
    const exchange = new Exchange(port, runtime, undefined)
    try {
      const answer = await this.call(exchange, sender, pair, (operation, spec, _, context) => {
        const { request } = operation.policy.variants[0]
        const plans = port.controlPlans.get(request) as ControlPlans
        const { envelope, name } = this.controlMessage(step, spec, sender, pair?.sequence, {
          offer,
          context,
          plan: request,
        })
        const [action, messageId] = [`${spec.version.ns}/${name}`, newMessageId()]
        const expectsReply = step === 'create' || (spec.version === RM_11 && step !== 'probe')
        addressRequest(envelope, request.addressing?.[0] ?? WSA_2005, {
          action,
          messageId,
          to: sender.to ?? port.target.href,
          expectsReply,
        })
        exchange.operation = `wsrm:${name}`
        return {
          envelope,
          action,
          messageId: expectsReply ? messageId : undefined,
          plan: envelope.payload ? plans.request : plans.signed,
          headers: {},
          plansFor: () => [plans.signed],
        }
      })
      const fault = answer && readFault(answer.envelope)
      const events = pair ? eventsIn(answer, pair.sequence) : []
      // With nothing unsettled, to believe even an unprotected fault costs only a new sequence.
      if (
        pair &&
        id &&
        LOST.test(answer?.sequenceFault ?? '') &&
        Object.keys(pair.sequence.numbers).length === 0
      )
        events.push({ kind: 'lost', id, problem: answer?.sequenceFault ?? '' })
      const problem =
        fault &&
        `it answered ${exchange.operation} with the fault ${fault.subcode?.local ?? fault.code}: ${fault.reason}`
      if (step === 'create' && !fault) {
        const { version } = this.operationOf(sender).policy.variants[0].request.reliability as ReliabilitySpec
        const created = readCreated(answer?.envelope.payload, version)
        // Half of its life is left for the messages that are still on their way.
        events.push({
          kind: 'created',
          id: created.id,
          usableUntil: created.span ? exchange.now + created.span / 2 : Number.MAX_SAFE_INTEGER,
        })
      }
      return { offer, events: [...events, { kind: 'answered', step, id, problem }] }
    } catch (error) {
      return { events: [{ kind: 'answered', step, id, problem: (error as Error).message }] }
    }
  }

  /** Says which replies have come. CXF reads that from no other of the protocol's messages. */
  async acknowledge(sender: Sender, pair: Pair): Promise<void> {
    const { port, runtime } = this.background
    const exchange = new Exchange(port, runtime, undefined)
    exchange.operation = 'wsrm:SequenceAcknowledgement'
    await this.call(exchange, sender, pair, (operation, { version }) => {
      const { request } = operation.policy.variants[0]
      const { signed } = port.controlPlans.get(request) as ControlPlans
      const envelope = Envelope.create(sender.soap === '1.2' ? SOAP12 : SOAP11)
      const action = `${version.ns}/SequenceAcknowledgement`
      addressRequest(envelope, request.addressing?.[0] ?? WSA_2005, {
        action,
        messageId: newMessageId(),
        to: sender.to ?? port.target.href,
        expectsReply: false,
      })
      return { envelope, action, messageId: undefined, plan: signed, headers: {}, plansFor: () => [signed] }
    })
  }

  private controlMessage(
    step: Control,
    { version, namesToken }: ReliabilitySpec,
    { soap }: Sender,
    sequence: Sequence | undefined,
    more: { offer: string | undefined; context: SecurityContext | undefined; plan: Plan },
  ): { envelope: Envelope; name: string } {
    const soapVersion = soap === '1.2' ? SOAP12 : SOAP11
    if (step === 'create' || !sequence) {
      const { offer, context, plan } = more
      const addressing = plan.addressing?.[0] ?? WSA_2005
      const acksTo =
        this.background.port.reliability.acksTo === 'addressed' ? this.replyAddress() : addressing.anonymous
      // Metro refuses every message of a sequence that did not name its conversation, whatever the policy says.
      const token = context && contextReference(context, false)
      const envelope = Envelope.create(
        soapVersion,
        writeCreate(version, addressing, { acksTo, offer, token }),
      )
      if (token && namesToken)
        envelope.addHeader(vocabulary(version.ns, 'wsrm')('UsesSequenceSTR'), { mustUnderstand: true })
      return { envelope, name: 'CreateSequence' }
    }
    const { id, next } = sequence
    if (step === 'terminate' || (step === 'close' && version === RM_11)) {
      const name = step === 'close' ? 'CloseSequence' : 'TerminateSequence'
      return { envelope: Envelope.create(soapVersion, writeEnding(version, name, id, next - 1)), name }
    }
    const envelope = Envelope.create(soapVersion)
    // Version 2005/02 closes a sequence with an empty last message.
    if (step === 'close') addSequence(envelope, version, id, next, true)
    else addAckRequested(envelope, version, id)
    return { envelope, name: step === 'close' ? 'LastMessage' : 'AckRequested' }
  }

  private operationOf({ operation: name }: Sender): Operation {
    const operation = this.background.port.operations.find((one) => (one.name ?? name) === name)
    if (operation?.policy.variants[0].request.reliability) return operation
    throw new Refusal('CANNOT_PROTECT', `the port no longer has a reliable operation ${name}`)
  }

  /** Each message is made and protected afresh, and acknowledges the replies that have come. */
  private call(
    exchange: Exchange,
    sender: Sender,
    pair: Pair | undefined,
    make: Maker,
  ): Promise<Answer | undefined> {
    const { port } = this.background
    return exchange.runOwn(async () => {
      const operation = this.operationOf(sender)
      const { request } = operation.policy.variants[0]
      const spec = request.reliability as ReliabilitySpec
      const remember: Remember = (id, what, sent) =>
        this.expected.remember(
          id,
          { ...what, to: sender.to },
          sent,
          request.security.signatureConfirmation ?? false,
        )
      exchange.policy = operation.policy.hash
      const answer = await this.partners
        .at(sender.to)
        .send(exchange, request, sender.user, sender.soap === '1.2' ? SOAP12 : SOAP11, (context) => {
          const call = make(operation, spec, remember, context)
          if (pair?.offer && pair.replies.length > 0)
            addAcknowledgement(call.envelope, spec.version, pair.offer, pair.replies)
          const beforeSending = async (sent: Sent) => {
            await call.beforeSending?.(sent)
            if (pair && port.reliability.acksTo === 'addressed')
              await remember(pair.sequence.id, { operation: sender.operation, lane: sender.lane }, sent)
          }
          return { ...call, reliable: true, beforeSending }
        })
      const { payload, isFault } = answer?.envelope ?? {}
      exchange.outcome = isFault
        ? answer?.verified
          ? 'fault'
          : 'unverified-fault'
        : payload
          ? 'reply'
          : 'one-way'
      return answer
    })
  }
}

type Remember = (
  id: string,
  what: { operation: string; callback?: Callback; lane: string },
  sent: Sent,
) => Promise<void>
type Maker = (
  operation: Operation,
  spec: ReliabilitySpec,
  remember: Remember,
  context: SecurityContext | undefined,
) => Omit<Call, 'context' | 'user' | 'security'>

/** Only what is verified counts, so that nobody else can acknowledge or end a sequence. */
function eventsIn(answer: Answer | undefined, { id }: Sequence): SourceEvent[] {
  if (!answer?.verified) return []
  const events = (answer.rm?.acknowledgements ?? []).map(
    (one): SourceEvent => ({ kind: 'acknowledged', ...one }),
  )
  return LOST.test(answer.sequenceFault ?? '')
    ? [...events, { kind: 'lost', id, problem: answer.sequenceFault ?? '' }]
    : events
}
