// A client port: an application's plain call goes to the partner protected, and the verified answer comes
// back plain.

import type { Variant } from '../policies/effective.ts'
import type { Principal } from '../policies/federation/saml/write.ts'
import type { Plan } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import { rmHeaderBlocks } from '../policies/reliability/headers.ts'
import { checkSignable } from '../policies/security/attachments/policy.ts'
import { WSSE } from '../policies/security/names.ts'
import { contextHeaders } from '../policies/transactions/context.ts'
import {
  type Addressing,
  addressingHeaders,
  addressReply,
  addressRequest,
  isAnonymous,
  newMessageId,
  readAddressing,
  WSA_2005,
} from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { clark } from '../xml/index.ts'
import type { Background } from './durable/background.ts'
import { nameOf } from './durable/records.ts'
import type { Exchange } from './exchange.ts'
import { soapReply, statusOf } from './fault.ts'
import { ACCEPTED, type HttpReply, type HttpRequest, parseMessage, statedActions } from './http.ts'
import type { Answer, Partner } from './partner.ts'
import { Partners } from './partners.ts'
import type { Port } from './ports/port.ts'
import { type Route, Router, replyMessageOf } from './ports/routing.ts'
import { invalidity } from './ports/validation.ts'
import type { Callback } from './reliable/expected.ts'
import { callbackOf, Source } from './reliable/source.ts'
import type { Outgoing } from './reliable/transmission.ts'
import { type Pipeline, type Runtime, tracingHeaders } from './runtime.ts'
import { doomRefused, inTransaction, transactionIn } from './transactions/propagation.ts'

interface PlainCall {
  readonly request: HttpRequest
  readonly envelope: Envelope
  /** The application sent MTOM, and so gets it back. */
  readonly mtom: boolean
  readonly route: Route
  /** Undefined for the port's first partner. */
  readonly to: string | undefined
  readonly partner: Partner
  /** The application's own addressing. */
  readonly own: Addressing | undefined
  readonly variant: Variant
  readonly addContext?: (envelope: Envelope) => void
  readonly user: Principal | undefined
  readonly callback: Callback | undefined
}

const accepted = (id: string): HttpReply => ({ ...ACCEPTED(), headers: { 'soapgate-message-id': id } })

/** The first alternative, unless the call's being in a transaction or not rules that out. */
function variantFor({ operation }: Route, inTransaction: boolean, hasContext: boolean): Variant {
  const { variants } = operation.policy
  if (hasContext && (inTransaction || variants.some(({ request }) => request.transaction))) {
    throw new Refusal(
      'TRANSACTION_INVALID',
      'the message already has a CoordinationContext; pass on the Soapgate-Transaction header in its place',
    )
  }
  const [first] = variants
  const chosen = inTransaction
    ? (variants.find(({ request }) => request.transaction) ??
      variants.find(({ request }) => !request.reliability))
    : first.request.transaction
      ? variants.find(({ request }) => !request.transaction && !request.reliability)
      : first
  if (chosen) return chosen
  throw new Refusal(
    'TRANSACTION_INVALID',
    inTransaction
      ? 'a call in a transaction cannot go in a sequence'
      : 'the policy demands a transaction; pass on the Soapgate-Transaction header',
  )
}

export class ClientPort implements Pipeline {
  readonly port: Port
  private readonly runtime: Runtime
  private readonly router: Router
  private readonly partners: Partners
  private readonly source: Source | undefined
  readonly background: Background | undefined
  /** For the public listener. */
  readonly replies: Pipeline | undefined

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.runtime = runtime
    this.router = new Router(port)
    this.partners = new Partners(port, runtime)
    if (port.controlPlans.size > 0 || port.callbacks.length > 0)
      this.source = new Source(port, runtime, this.partners)
    this.background = this.source?.background
    this.replies =
      port.callbacks.length > 0 || port.reliability.acksTo === 'addressed' ? this.source?.endpoint : undefined
  }

  async handle(request: HttpRequest, exchange: Exchange): Promise<HttpReply> {
    // A web page can post to a loopback address, and whoever reaches this port signs as us.
    if (request.headers.origin !== undefined)
      throw new Refusal('HTTP', 'a client port takes no calls from web pages')
    const transaction = transactionIn(request)
    const call = await this.admit(request, transaction !== undefined, exchange).catch(async (error) => {
      if (transaction !== undefined) await doomRefused(transaction, this.runtime, exchange)
      throw error
    })
    const { variant } = call
    const { source, port } = this
    if (transaction !== undefined) {
      const dialect = port.contextDialect ?? variant.request.transaction?.dialect
      return inTransaction(transaction, dialect, this.runtime, exchange, (addContext) =>
        this.sendNow({ ...call, addContext }, exchange),
      )
    }
    return source && variant.request.reliability
      ? this.sendReliably(call, source, exchange)
      : this.sendNow(call, exchange)
  }

  private async admit(request: HttpRequest, transactional: boolean, exchange: Exchange): Promise<PlainCall> {
    const envelope = parseMessage(request, this.port.party.limits)
    const own = readAddressing(envelope)
    const stated = statedActions(request, envelope)
    const actions = own?.action ? [...stated, own.action] : stated
    exchange.version = envelope.version
    exchange.addressing = own
    const route = this.router.route(envelope, actions)
    exchange.operation = route.name
    exchange.policy = route.operation.policy.hash
    this.router.checkActions(route, actions)
    if (this.port.allowances && envelope.ownHeaders().some((header) => header.is(WSSE, 'Security'))) {
      throw new Refusal(
        'SECURITY_MALFORMED',
        'the message already has a Security header; send plain SOAP to a client port',
      )
    }
    exchange.refuseOrNote(invalidity(this.port, route.operation, envelope, 'request'))
    const to = this.partners.chosenBy(request)
    const partner = this.partners.at(to)
    if (to) exchange.note('Partner', { to }, 'request')
    const user = await partner.tokens.userOf(request, exchange.now)
    const variant = variantFor(route, transactional, contextHeaders(envelope).length > 0)
    return {
      request,
      envelope,
      mtom: envelope.mtom,
      route,
      to,
      partner,
      variant,
      own,
      user,
      callback: callbackOf(request, own, this.port),
    }
  }

  close(): Promise<void> {
    return this.partners.close()
  }

  private async sendNow(call: PlainCall, exchange: Exchange): Promise<HttpReply> {
    const { request, route, user, callback, own, variant, to } = call
    const plan = variant.request
    const expected = callback && this.source?.expected
    const id = `urn:uuid:${exchange.id}`
    let unsent: Envelope | undefined = call.envelope
    const answer = await call.partner.send(exchange, plan, user, unsent.version, () => {
      const envelope = unsent ?? parseMessage(request, this.port.party.limits)
      unsent = undefined
      call.addContext?.(envelope)
      return {
        envelope,
        ...this.address({ ...call, envelope }, callback ? id : own?.messageId, false),
        plan,
        monitored: this.port.mode === 'monitor' && !callback,
        headers: tracingHeaders(request),
        plansFor: (reply) => replyMessageOf(route, variant, reply, undefined).plans,
        beforeSending:
          expected &&
          ((sent) =>
            expected.remember(
              id,
              { operation: route.name, callback, to },
              sent,
              plan.security.signatureConfirmation ?? false,
            )),
      }
    })
    // A fault on the connection says that the partner has not taken the call, which the application must know now.
    if (!expected || answer?.envelope.isFault) return this.deliver(answer, call, exchange)
    if (answer?.envelope.payload) await expected.handOver(id, answer.envelope, answer.identity)
    exchange.outcome = 'one-way'
    return accepted(exchange.id)
  }

  private async sendReliably(call: PlainCall, source: Source, exchange: Exchange): Promise<HttpReply> {
    const { request, envelope, route, own, user, callback, to } = call
    const { oneWay, policy } = route.operation
    const plan = policy.variants[0].request
    if (rmHeaderBlocks(envelope).length > 0)
      throw new Refusal(
        'SEQUENCE_INVALID',
        'the message already has WS-ReliableMessaging headers; send plain SOAP to a client port',
      )
    checkSignable(plan.security, envelope, this.port.party.limits)
    const elsewhere = own?.replyTo && !isAnonymous(own.replyTo, own.version)
    const wantsReply =
      !callback && !elsewhere && (oneWay === undefined ? own?.replyTo !== undefined : !oneWay)
    const { action } = this.address(call, `urn:uuid:${exchange.id}`, !wantsReply)
    const soap = envelope.version.name
    const lane = `send.${nameOf(user, soap, plan.reliability?.version.name, ...(to ? [to] : []))}`
    const job: Outgoing = {
      ...source.background.newJob(exchange.id, exchange),
      kind: 'send',
      lane,
      to,
      action,
      soap,
      user,
      headers: tracingHeaders(request),
      wantsReply,
      callback,
    }
    const id = await source.store(job, envelope, request, exchange)
    if (!wantsReply) return accepted(id)
    const reply = await source.replyTo(id)
    const stated = readAddressing(reply)?.action
    if (own) addressReply(reply, own, stated ?? own.version.faultAction)
    const answer = this.deliver({ envelope: reply, verified: true }, call, exchange)
    answer.headers['soapgate-message-id'] = id
    return answer
  }

  /** Adds the addressing that the policy demands, and points the application's own at the partner. */
  private address(
    { envelope, route, variant, own, callback, partner }: PlainCall,
    id: string | undefined,
    oneWay: boolean,
  ) {
    const plan = variant.request
    const addressed = this.addAddressing(
      envelope,
      route,
      own,
      plan.addressing ?? (callback && [own?.version ?? WSA_2005]),
      { id, oneWay, to: partner.port.target.href, later: callback !== undefined },
    )
    const missing = plan.security.required.find((selector) => selector.select(envelope).length === 0)
    if (missing) throw new Refusal('POLICY_UNMET', `the message lacks ${missing.description}`)
    return addressed
  }

  private addAddressing(
    envelope: Envelope,
    route: Route,
    own: Addressing | undefined,
    versions: Plan['addressing'],
    wish: { id: string | undefined; oneWay: boolean; to: string; later: boolean },
  ) {
    const version = own && (!versions || versions.includes(own.version)) ? own.version : versions?.[0]
    if (!version) return { action: route.action, messageId: undefined }
    const { contract } = route.operation
    const action = own?.action || contract?.input.action || route.action || contract?.input.defaultAction
    if (!action)
      throw new Refusal(
        'ADDRESSING_REQUIRED',
        'the policy demands an action; send a SOAPAction, or give the port a wsdl',
      )
    const kept = version === own?.version && !wish.later ? /^(ReplyTo|FaultTo|From|RelatesTo)$/ : /^$/
    envelope.removeHeaders(addressingHeaders(envelope).filter(({ local }) => !kept.test(local)))
    const messageId = wish.id ?? newMessageId()
    const expectsReply = !route.operation.oneWay && !wish.oneWay && !(version === own?.version && own.replyTo)
    addressRequest(envelope, version, {
      action,
      messageId,
      to: wish.to,
      expectsReply,
      replyTo: wish.later ? this.source?.replyAddress : undefined,
    })
    // WS-Addressing wants the HTTP action to be the same or empty.
    return { action: route.action && action, messageId }
  }

  private deliver(
    answer: Pick<Answer, 'envelope' | 'verified'> | undefined,
    { route: { operation }, own, partner, mtom }: PlainCall,
    exchange: Exchange,
  ): HttpReply {
    const { contract } = operation
    const elsewhere = own?.replyTo && own.replyTo.address !== own.version.anonymous
    if (!answer && contract?.output && !elsewhere)
      throw partner.badReply(`with nothing, and ${contract.name} has a reply`)
    const envelope = answer?.envelope
    if (!envelope || (operation.oneWay && !envelope.isFault)) {
      exchange.outcome = 'one-way'
      return ACCEPTED()
    }
    const expected = contract?.output?.element
    if (expected && !envelope.isFault && !envelope.payload?.is(expected.ns, expected.local)) {
      throw partner.badReply(
        `with <${envelope.payload?.name ?? 'nothing'}>, and the reply of ${contract.name} is ${clark(expected)}`,
      )
    }
    exchange.refuseOrNote(invalidity(this.port, operation, envelope, 'reply'))
    if (!own) envelope.removeHeaders(addressingHeaders(envelope))
    exchange.outcome = envelope.isFault ? (answer.verified ? 'fault' : 'unverified-fault') : 'reply'
    envelope.mtom = mtom
    const reply = soapReply(envelope, statusOf(envelope))
    if (!answer.verified) reply.headers['soapgate-unverified'] = 'true'
    return reply
  }
}
