// A port's endpoint for the protocol's own messages: activation, registration and the notifications.
import { randomUUID } from 'node:crypto'
import { judgeAll } from '../../policies/judge.ts'
import type { Facts } from '../../policies/plan.ts'
import { Refusal } from '../../policies/refusal.ts'
import { covers } from '../../policies/security/evidence.ts'
import { demandAtomic, readContext, spanIn, writeContext } from '../../policies/transactions/context.ts'
import { transactionFault } from '../../policies/transactions/faults.ts'
import { aboutUnknown, newTransaction, SUPERIOR } from '../../policies/transactions/machine.ts'
import { readRegister, writeRegistered } from '../../policies/transactions/messages.ts'
import { AT_11, type Dialect, dialectOf, NOTICES, type Notice } from '../../policies/transactions/names.ts'
import {
  type Addressing,
  addressReply,
  type EndpointReference,
  isElsewhere,
  readEndpoint,
  replyTarget,
} from '../../soap/addressing.ts'
import { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import { readSoapHeaders, requestHeaders } from '../../soap/http.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { accept, commit } from '../admission.ts'
import { isCallback } from '../durable/callbacks.ts'
import { nameOf } from '../durable/records.ts'
import type { Exchange } from '../exchange.ts'
import { soapReply } from '../fault.ts'
import { ACCEPTED, type HttpReply, type HttpRequest, parseMessage } from '../http.ts'
import type { Port } from '../ports/port.ts'
import { receive } from '../receive.ts'
import type { Pipeline } from '../runtime.ts'
import { checkBasic } from '../transport.ts'
import { Enlistment } from './enlistment.ts'
import type { Entry } from './ledger.ts'
import { newName, type TransactionManager } from './manager.ts'
import { keepPeer } from './messenger.ts'
import { type Holder, referenceHeaders } from './references.ts'

export class TransactionEndpoint implements Pipeline {
  readonly port: Port
  private readonly manager: TransactionManager
  private readonly enlistment: Enlistment

  constructor(manager: TransactionManager) {
    this.port = manager.messenger.port
    this.manager = manager
    this.enlistment = new Enlistment(manager, { backend: false })
  }

  async handle(request: HttpRequest, exchange: Exchange): Promise<HttpReply> {
    const { port, manager } = this
    const { runtime, callbacks } = manager.background
    const { variants, policy } = manager.coordination
    const envelope = parseMessage(request, port.party.limits)
    exchange.version = envelope.version
    exchange.policy = policy
    const basic = port.incoming.some(({ security }) => security.basicAuthentication)
      ? await checkBasic(request.headers, port.party)
      : undefined
    const transport = { tls: port.tls, clientCertificates: request.clientCertificates, basic }
    const arrival = {
      ...(await receive(envelope, exchange, { now: exchange.now, transport, findContext: undefined })),
      actions: readSoapHeaders(request.headers).actions,
    }
    const [judgement] = judgeAll(port.incoming, arrival.received)
    accept(judgement, arrival, exchange)
    const { facts, identity, plan } = judgement
    const [payload, second] = envelope.body.elements()
    const dialect = dialectOf(payload?.ns)
    if (!payload || second || !(dialect || envelope.isFault))
      throw new Refusal(
        'UNKNOWN_OPERATION',
        'the Body is not one message of WS-Coordination or WS-AtomicTransaction',
      )
    exchange.operation = `${payload.ns === dialect?.coordination ? 'wscoor' : 'wsat'}:${payload.local}`
    const holder = this.holderOf(facts, exchange)
    const origin = originOf(facts.addressing)
    const isRequest = payload.ns === dialect?.coordination
    const [reply] = (variants.find((one) => one.request === plan) ?? variants[0]).replies
    // A notification's ReplyTo is where later ones go, and is judged if it is ever used.
    const admitted = isRequest ? judgement : { ...judgement, facts: { ...facts, addressing: undefined } }
    const { seal } = await commit(admitted, [reply], exchange, runtime, { callbacks: true })
    exchange.protectFault = (fault) => seal(fault, reply)
    runtime.audit.check()

    if (!dialect || !isRequest) {
      await (dialect
        ? this.hear(payload, dialect, holder, origin, exchange)
        : this.hearFault(envelope, holder))
      exchange.outcome = 'one-way'
      return ACCEPTED()
    }
    if (payload.local === 'CreateCoordinationContext')
      port.allow?.demand(identity, identity ? runtime.roles.of(identity, port) : [])
    const body = await (payload.local === 'Register'
      ? this.register(payload, dialect, holder, exchange)
      : this.activate(payload, dialect, exchange))
    const answer = Envelope.create(envelope.version, body)
    const action = `${dialect.coordination}${dialect.joint}${body.local}`
    const { addressing } = facts
    if (addressing) addressReply(answer, addressing, action)
    seal(answer, reply)
    exchange.outcome = 'reply'
    const target = addressing && replyTarget(addressing, false)
    if (!target || !isElsewhere(target, addressing.version)) return soapReply(answer, 200)
    exchange.note('ReplyTo', { address: target.address })
    manager.background.errand(async () =>
      callbacks.post(target.address, requestHeaders(answer.version, action), answer.toBytes()),
    )
    return ACCEPTED()
  }

  async close(): Promise<void> {}

  private holderOf({ envelope, main }: Facts, exchange: Exchange): Holder | undefined {
    const headers = referenceHeaders(envelope)
    // Else a signed Commit could be turned on any transaction whose reference someone has seen.
    const bare = main && headers.find((one) => !covers(main, one))
    if (bare) throw new Refusal('POLICY_UNMET', `<${bare.name}> is not signed`)
    const holder = this.manager.references.holderOf(envelope)
    if (holder) exchange.note('Transaction', { id: this.manager.idOf(holder), from: holder.role }, 'request')
    envelope.removeHeaders(headers)
    return holder
  }

  private async activate(request: Element, dialect: Dialect, exchange: Exchange): Promise<Element> {
    const { manager } = this
    const refused = (reason: string) => transactionFault(dialect, 'CannotCreateContext', reason)
    if (request.local !== 'CreateCoordinationContext')
      throw new Refusal('UNKNOWN_OPERATION', `${request.local} is not a request of WS-Coordination`)
    if (!manager.coordination.activation)
      throw refused('the port creates no transactions for others (coordination.activation)')
    demandAtomic(request, dialect)
    const span = spanIn(request, dialect, exchange.now)
    if (span !== undefined && span <= 0)
      throw transactionFault(dialect, 'InvalidParameters', 'the transaction would have expired already')
    const current = request.child(request.ns, 'CurrentContext')
    const entry = await (current
      ? this.interpose(current, dialect, span, exchange)
      : this.createRoot(dialect, span, exchange))
    exchange.note('Transaction', { id: manager.idOf(entry) })
    if (entry.transaction.phase !== 'active') throw refused(`the transaction is ${entry.transaction.phase}`)
    const context = writeContext(manager.contextFor(entry, dialect), exchange.now)
    return vocabulary(dialect.coordination, 'wscoor')('CreateCoordinationContextResponse', {}, context)
  }

  private createRoot(dialect: Dialect, span: number | undefined, exchange: Exchange): Promise<Entry> {
    const { manager } = this
    const transaction = newTransaction('root', manager.expiryFor(span, exchange.now), { completable: true })
    const identifier = `urn:uuid:${randomUUID()}`
    return manager.withRoom(dialect, () =>
      manager.create({ ...newName(), identifier, dialect: dialect.name, transaction, peers: {} }, exchange),
    )
  }

  /** The port coordinates its own participants as one participant of the current context's, and lives no longer. */
  private interpose(
    current: Element,
    dialect: Dialect,
    span: number | undefined,
    exchange: Exchange,
  ): Promise<Entry> {
    const context = readContext(current, dialect, exchange.now)
    const spans = [span, context.span].filter((one) => one !== undefined)
    return this.enlistment.join(
      { ...context, span: spans.length > 0 ? Math.min(...spans) : undefined },
      exchange,
    )
  }

  private async register(
    request: Element,
    dialect: Dialect,
    holder: Holder | undefined,
    exchange: Exchange,
  ): Promise<Element> {
    const { manager, port } = this
    const refused = (reason: string) => transactionFault(dialect, 'CannotRegisterParticipant', reason)
    if (holder?.role !== 'registration')
      throw transactionFault(
        dialect,
        'InvalidParameters',
        "the message lacks the reference parameter of a context's RegistrationService",
      )
    const { protocol, endpoint } = readRegister(request, dialect)
    if (!isCallback(port.callbacks, endpoint.address))
      throw refused(`the participant at ${endpoint.address} is not under the port's callbacks`)
    const peer = keepPeer({ dialect, soap: exchange.version, endpoint })
    // Every participant sees the context, and none of them is to end the transaction in its creator's place.
    const creator = protocol === 'completion' && (await manager.ledger.get(holder))?.subject
    if (creator && creator !== exchange.subject)
      throw refused('only the caller that created the transaction may register for Completion')
    // The same participant gets the same id, so a Register that is sent again changes nothing.
    const id = nameOf(protocol, peer).slice(0, 16)
    const applied = await manager.apply(holder, [{ kind: 'register', id, protocol }], {
      peers: { [id]: peer },
    })
    if (!applied) throw refused('the transaction is not known, or is over')
    if (applied.fault)
      throw refused(
        `the transaction takes no such participant: it is ${applied.next.phase}${applied.next.reason ? `, since ${applied.next.reason}` : ''}`,
      )
    exchange.note('Participant', { id, protocol, address: endpoint.address })
    return writeRegistered(dialect, manager.references.endpointFor({ ...holder, role: protocol, member: id }))
  }

  private async hear(
    payload: Element,
    dialect: Dialect,
    holder: Holder | undefined,
    origin: EndpointReference | undefined,
    exchange: Exchange,
  ): Promise<void> {
    const { manager } = this
    const notice = NOTICES.find((one) => one === payload.local && !(one === 'Replay' && dialect === AT_11))
    if (!notice)
      throw new Refusal(
        'UNKNOWN_OPERATION',
        `${payload.local} is not a notification of WS-AtomicTransaction ${dialect.name}`,
      )
    if (!holder || holder.role === 'registration')
      throw transactionFault(
        dialect,
        'InvalidParameters',
        'the message lacks the reference parameter that its registration gave',
      )
    const applied = await manager.apply(holder, [
      { kind: 'notice', from: holder.role === SUPERIOR ? SUPERIOR : holder.member, notice },
    ])
    const {
      fault,
      notice: answer,
    }: { fault?: Parameters<typeof transactionFault>[1] | undefined; notice?: Notice } =
      applied ?? aboutUnknown(holder.role, notice)
    if (fault === 'InconsistentInternalState')
      manager.background.runtime.logger.error(
        { port: this.port.name, transaction: manager.idOf(holder) },
        `the parties to a transaction disagree: ${notice} came while it is ${applied?.next.phase}`,
      )
    if (fault)
      throw transactionFault(
        dialect,
        fault,
        `${notice} came while the transaction is ${applied ? applied.next.phase + (applied.next.forced ? ", by an operator's force" : '') : 'not known'}`,
      )
    if (!answer) return
    if (!origin || !isCallback(this.port.callbacks, origin.address)) {
      throw transactionFault(
        dialect,
        'UnknownTransaction',
        `the transaction is not known, and the answer ${answer} has no address under the port's callbacks to go to`,
      )
    }
    const own = manager.references.endpointFor(holder)
    manager.background.errand(() =>
      manager.messenger.notify(
        { dialect, soap: exchange.version, endpoint: origin },
        answer,
        own,
        false,
        manager.idOf(holder),
      ),
    )
  }

  /** Some stacks send a fault as a request of its own. It ends a transaction that may still be ended. */
  private async hearFault(envelope: Envelope, holder: Holder | undefined): Promise<void> {
    if (!holder || holder.role === 'registration')
      throw transactionFault(
        AT_11,
        'InvalidParameters',
        'the fault lacks the reference parameter that a registration gave',
      )
    const fault = readFault(envelope)
    await this.manager.apply(holder, [
      {
        kind: 'doom',
        reason: `${holder.member || 'its coordinator'} sent the fault ${fault?.subcode?.local ?? fault?.code}`,
      },
    ])
  }
}

/** Where a notification says that its sender can be reached: a real ReplyTo, or else its From. */
function originOf(addressing: Addressing | undefined): EndpointReference | undefined {
  if (!addressing) return undefined
  const { replyTo, headers, version } = addressing
  const from = headers.find(({ local }) => local === 'From')
  return replyTo && isElsewhere(replyTo, version) ? replyTo : from && readEndpoint(from, version)
}
