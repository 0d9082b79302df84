// A service port: a partner's protected call goes to the backend as plain SOAP, and the answer comes back
// protected. The order of the stages is that of `handle`, `admit` and `call`.

import { ContextTable } from '../policies/conversation/contexts.ts'
import { ContextIssuer } from '../policies/conversation/issuer.ts'
import { tokenRequestVersion } from '../policies/conversation/messages.ts'
import { plansOfReplies, type Variant } from '../policies/effective.ts'
import { judgeAll, listAssertions, withoutVerdicts } from '../policies/judge.ts'
import type { Plan } from '../policies/plan.ts'
import { readRmHeaders, rmHeaderBlocks } from '../policies/reliability/headers.ts'
import { issuedTokenOf } from '../policies/security/spec.ts'
import { contextHeaders, takeContext } from '../policies/transactions/context.ts'
import { type Addressing, isAnonymous, isElsewhere, readAddressing, replyTarget } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { type Arrival, accept, commit, refuseReflection } from './admission.ts'
import { answerNow, type Call } from './answering.ts'
import { type Backend, HttpBackend } from './backend.ts'
import { Background } from './durable/background.ts'
import type { Exchange } from './exchange.ts'
import { handshake } from './handshake.ts'
import { ACCEPTED, type HttpReply, type HttpRequest, parseMessage, statedActions } from './http.ts'
import { Monitor } from './monitor.ts'
import type { Port } from './ports/port.ts'
import { type Route, Router } from './ports/routing.ts'
import { invalidity } from './ports/validation.ts'
import { receive } from './receive.ts'
import { controlVersionOf } from './reliable/control.ts'
import { Destination, isAsynchronous } from './reliable/destination.ts'
import { type Pipeline, type Runtime, tracingHeaders } from './runtime.ts'
import { TokenBackend } from './token-backend.ts'
import { TransactionManager } from './transactions/manager.ts'
import { TransactionalBackend } from './transactions/participation.ts'
import { bearerIn, checkBasic } from './transport.ts'

export class ServicePort implements Pipeline {
  readonly port: Port
  private readonly runtime: Runtime
  private readonly router: Router
  private readonly backend: Backend
  private readonly issuer: ContextIssuer | undefined
  private readonly destination: Destination | undefined
  readonly background: Background | undefined
  readonly transactions: TransactionManager | undefined
  private readonly monitor: Monitor | undefined
  private readonly wantsBasic: boolean
  private readonly wantsBearer: boolean

  constructor(port: Port, runtime: Runtime) {
    const { name, party, contextLimits, conversations } = port
    this.port = port
    this.runtime = runtime
    this.router = new Router(port)
    const durable = port.controlPlans.size > 0 || port.callbacks.length > 0 || port.coordination
    const background = durable ? new Background(port, runtime) : undefined
    const plain = port.tokenService ? new TokenBackend(port.tokenService) : new HttpBackend(port, runtime)
    this.background = background
    this.transactions =
      background && port.coordination && new TransactionManager(background, port.coordination)
    this.backend = this.transactions ? new TransactionalBackend(plain, this.transactions) : plain
    this.destination = background && new Destination(background, this.backend)
    if (port.mode === 'monitor') this.monitor = new Monitor(this.router, this.backend, runtime)
    this.wantsBearer = port.incoming.some(({ security }) => issuedTokenOf(security)?.formats.includes('jwt'))
    this.wantsBasic = port.incoming.some(({ security }) => security.basicAuthentication)
    const table = new ContextTable(name, runtime.store, party, contextLimits)
    if (conversations.size > 0)
      this.issuer = new ContextIssuer(table, [...conversations.values()], contextLimits.lifetime)
  }

  async handle(request: HttpRequest, exchange: Exchange): Promise<HttpReply> {
    const { port, issuer } = this
    const { now } = exchange
    const envelope = parseMessage(request, port.party.limits)
    exchange.version = envelope.version
    exchange.addressing = peekAddressing(envelope)
    const renewing = exchange.addressing?.action.endsWith('/RST/SCT/Renew') ?? false
    const basic = this.wantsBasic ? await checkBasic(request.headers, port.party) : undefined
    const bearer = this.wantsBearer ? bearerIn(request.headers) : undefined
    await exchange.endStage()
    const { received, failure } = await receive(envelope, exchange, {
      now,
      transport: { tls: port.tls, clientCertificates: request.clientCertificates, basic, bearer },
      findContext: issuer && ((name) => issuer.table.find(name, now, renewing)),
    })
    const stated = statedActions(request, envelope)
    const arrival = {
      received,
      failure,
      actions: received.addressing?.action ? [...stated, received.addressing.action] : stated,
    }
    // At a token service, only the action tells a handshake from a request for one of its own tokens.
    const ownRequest = port.tokenService && !arrival.actions.some((action) => action.includes('/RST/SCT'))
    const protocol = issuer && !ownRequest && tokenRequestVersion(envelope.payload)
    if (protocol) return handshake(issuer, protocol, arrival, exchange, this.runtime)
    const rm = this.destination && controlVersionOf(arrival)
    const choices = rm
      ? [...port.controlPlans].flatMap(([plan, plans]) => (plan.reliability?.version === rm ? plans : []))
      : []
    return this.destination && rm && choices.length > 0
      ? this.destination.control.handle(arrival, rm, choices, exchange)
      : this.call(request, arrival, exchange)
  }

  close(): Promise<void> {
    return this.backend.close()
  }

  private async call(request: HttpRequest, arrival: Arrival, exchange: Exchange): Promise<HttpReply> {
    const forwardAnyway = this.monitor?.watch(request, arrival, exchange)
    let admitted: Awaited<ReturnType<ServicePort['admit']>>
    try {
      admitted = await this.admit(request, arrival, exchange)
    } catch (error) {
      if (forwardAnyway) return forwardAnyway(error)
      throw error
    }
    const { call, sequence, replay } = admitted
    const { destination } = this
    if (destination && sequence) return destination.receive(call, sequence, replay, exchange)
    // In a transaction the caller must know that the work is done before it asks to commit.
    return destination && !call.context && isAsynchronous(call.addressing)
      ? destination.defer(call, exchange)
      : this.answer(call, exchange)
  }

  private async admit(request: HttpRequest, arrival: Arrival, exchange: Exchange) {
    const { port, runtime } = this
    const { envelope, addressing } = arrival.received
    const route = this.routeOf(arrival, exchange)
    const { variants, hash } = route.operation.policy
    exchange.operation = route.name
    exchange.policy = hash
    const [judgement] = judgeAll(plansChosenBy(envelope, variants), arrival.received)
    accept(judgement, arrival, exchange)
    // A port that lists its operations has no route for a reply's Body.
    if (route.operation.name === undefined) refuseReflection(arrival.received)
    this.router.checkActions(route, arrival.actions)
    const { identity } = judgement
    const roles = identity ? runtime.roles.of(identity, port) : []
    port.allow?.demand(identity, roles)
    route.operation.allow?.demand(identity, roles)
    // Before the message counts as seen, so that the very same one can be sent again.
    if (identity)
      exchange.claim?.enterAs(
        port.name,
        JSON.stringify([identity.issuer, identity.subject]),
        port.party.limits.calls,
      )
    const variant = variants.find((one) => one.request === judgement.plan) as Variant
    const inSequence = variant.request.reliability !== undefined
    const sequence = inSequence ? readRmHeaders(envelope) : undefined
    if (inSequence) envelope.removeHeaders(rmHeaderBlocks(envelope))
    const context = variant.request.transaction && takeContext(envelope, exchange.now)
    const control = port.controlPlans.get(variant.request)
    const replies = [...plansOfReplies(variant), ...(control ? [control.signed] : [])]
    const { seal, keys, replay } = await commit(judgement, replies, exchange, runtime, {
      callbacks: !port.tokenService,
      inSequence,
    })
    exchange.protectFault = (fault) => seal(fault, (variant.faults.get('') ?? variant.replies)[0])
    exchange.refuseOrNote(invalidity(port, route.operation, envelope, 'request'))
    const { facts } = judgement
    const call: Call = {
      envelope,
      route,
      variant,
      facts,
      addressing,
      // A sequence cannot do without its owner's identity, even in monitor mode.
      caller: identity && (sequence || !exchange.wouldRefuse) ? { identity, roles } : undefined,
      headers: tracingHeaders(request),
      context,
      keys,
      seal,
    }
    return { call, sequence, replay }
  }

  private async answer(call: Call, exchange: Exchange): Promise<HttpReply> {
    const { variant, facts, addressing } = call
    const reply = await this.backend.call(
      {
        ...call,
        anyAnswer: isAsynchronous(addressing),
        admission: { facts, plans: [variant.request, variant.replies[0]] },
      },
      exchange,
    )
    exchange.outcome = reply ? (reply.isFault ? 'fault' : 'reply') : 'one-way'
    if (!reply) return ACCEPTED()
    const target = addressing && replyTarget(addressing, reply.isFault)
    if (!target || isAnonymous(target, addressing.version)) return answerNow(call, reply)
    return this.destination && isElsewhere(target, addressing.version)
      ? this.destination.post(call, reply, target.address, exchange)
      : ACCEPTED()
  }

  private routeOf({ received, failure, actions }: Arrival, exchange: Exchange): Route {
    try {
      if (failure && received.envelope.payload?.local === 'EncryptedData') throw failure
      return this.router.route(received.envelope, actions)
    } catch (error) {
      // With no operation, the record can still list the assertions if the port has only one policy.
      const [first, ...others] = this.port.operations.map(({ policy }) => policy)
      if (first && others.every(({ hash }) => hash === first.hash)) {
        exchange.policy = first.hash
        const plans = first.variants.map(({ request }) => request)
        exchange.assertions = failure
          ? withoutVerdicts(judgeAll(plans, received)[0], failure)
          : listAssertions(first.variants[0].request, 'request', 'unchecked')
      }
      throw failure ?? error
    }
  }
}

/** Where a sequence or a transaction is optional, a message that has its header has chosen it. */
function plansChosenBy(envelope: Envelope, variants: readonly Variant[]): Plan[] {
  const plans = variants.map(({ request }) => request)
  if (plans.length === 1) return plans
  const chosen = plans.filter(({ reliability, transaction }) =>
    reliability
      ? envelope.headers().some((one) => one.is(reliability.version.ns, 'Sequence'))
      : transaction && contextHeaders(envelope).length > 0,
  )
  return chosen.length > 0 ? chosen : plans
}

/** What can be read before decryption, for relating a fault to the request. */
function peekAddressing(envelope: Envelope): Addressing | undefined {
  try {
    return readAddressing(envelope)
  } catch {
    return undefined
  }
}
