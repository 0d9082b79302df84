// A service port: a partner's protected call goes to the backend as plain SOAP, and the answer comes back
// protected. The order of the stages is that of `handle` and `call`.
import { ContextTable } from '../policies/conversation/contexts.ts'
import { ContextIssuer } from '../policies/conversation/issuer.ts'
import { tokenRequestVersion } from '../policies/conversation/messages.ts'
import { plansOfReplies, type Variant } from '../policies/effective.ts'
import { judgeAll, listAssertions, withoutVerdicts } from '../policies/judge.ts'
import { WSSE } from '../policies/security/names.ts'
import {
  type Addressing,
  addressingHeaders,
  addressReply,
  readAddressing,
  replyTarget,
} from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { readSoapHeaders, requestHeaders } from '../soap/http.ts'
import { type Arrival, accept, commit } from './admission.ts'
import type { Exchange } from './exchange.ts'
import { soapReply, statusOf } from './fault.ts'
import { handshake } from './handshake.ts'
import { ACCEPTED, type HttpReply, type HttpRequest, parseMessage } from './http.ts'
import type { Port } from './ports/port.ts'
import { type Route, Router, replyMessageOf } from './ports/routing.ts'
import { receive } from './receive.ts'
import { type Pipeline, type Runtime, tracingHeaders } from './runtime.ts'
import { checkBasic } from './transport.ts'
import { Upstream, type UpstreamReply } from './upstream.ts'

export class ServicePort implements Pipeline {
  readonly port: Port
  private readonly runtime: Runtime
  private readonly router: Router
  private readonly upstream: Upstream
  private readonly issuer: ContextIssuer | undefined
  private readonly wantsBasic: boolean

  constructor(port: Port, runtime: Runtime) {
    const { name, party, contextLimits, conversations } = port
    this.port = port
    this.runtime = runtime
    this.router = new Router(port)
    this.upstream = new Upstream(port)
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
    const { received, failure } = await receive(envelope, exchange, {
      now,
      transport: { tls: port.tls, clientCertificates: request.clientCertificates, basic },
      findContext: issuer && ((name) => issuer.table.find(name, now, renewing)),
    })
    const stated = readSoapHeaders(request.headers).actions
    const arrival = {
      received,
      failure,
      actions: received.addressing?.action ? [...stated, received.addressing.action] : stated,
    }
    const protocol = issuer && tokenRequestVersion(envelope.payload)
    return protocol
      ? handshake(issuer, protocol, arrival, exchange, this.runtime)
      : this.call(request, arrival, exchange)
  }

  close(): Promise<void> {
    return this.upstream.close()
  }

  private async call(request: HttpRequest, arrival: Arrival, exchange: Exchange): Promise<HttpReply> {
    const { port, runtime } = this
    const { envelope, addressing } = arrival.received
    const route = this.routeOf(arrival, exchange)
    const { variants, hash } = route.operation.policy
    exchange.operation = route.name
    exchange.policy = hash
    const [judgement] = judgeAll(
      variants.map((variant) => variant.request),
      arrival.received,
    )
    accept(judgement, arrival, exchange)
    this.router.checkActions(route, arrival.actions)
    const { identity } = judgement
    const roles = identity ? runtime.roles.of(identity) : []
    port.allow?.demand(identity, roles)
    route.operation.allow?.demand(identity, roles)
    const variant = variants.find((one) => one.request === judgement.plan) as Variant
    const seal = await commit(judgement, plansOfReplies(variant), exchange, runtime)
    exchange.protectFault = (fault) => seal(fault, (variant.faults.get('') ?? variant.replies)[0])

    const headers = { ...requestHeaders(envelope.version, route.action), ...tracingHeaders(request) }
    headers['soapgate-message-id'] = exchange.id
    if (identity)
      headers['soapgate-identity'] = await runtime.identities.issue(identity, roles, port.name, exchange.now)
    const answer = await exchange.forward(() => this.upstream.post(headers, envelope.toBytes()))
    const reply = this.replyOf(answer, envelope, route)

    exchange.outcome = reply ? (reply.isFault ? 'fault' : 'reply') : 'one-way'
    if (!reply || (addressing && replyTarget(addressing, reply.isFault).address === addressing.version.none))
      return ACCEPTED()
    const { plans, action } = replyMessageOf(route, variant, reply, addressing)
    const status = statusOf(reply)
    // Whatever a backend says of security or addressing is not for the partner.
    reply.removeHeaders([
      ...reply.ownHeaders().filter((one) => one.is(WSSE, 'Security')),
      ...addressingHeaders(reply),
    ])
    if (addressing) addressReply(reply, addressing, action)
    seal(reply, plans[0])
    return soapReply(reply, status)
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

  private replyOf(answer: UpstreamReply, request: Envelope, { operation }: Route): Envelope | undefined {
    const reply = this.upstream.envelopeOf(answer, request)
    const { contract } = operation
    if (!reply && contract?.output)
      throw this.upstream.badReply(`HTTP ${answer.status} with nothing, and ${contract.name} has a reply`)
    if (!reply || reply.isFault) {
      if (reply && reply.version !== request.version)
        throw this.upstream.badReply(`with a SOAP ${reply.version.name} fault`)
      return reply
    }
    if (answer.status >= 400)
      throw this.upstream.badReply(`HTTP ${answer.status} with a message that is not a fault`)
    return contract && !contract.output ? undefined : reply
  }
}

/** What can be read before decryption, for relating a fault to the request. */
function peekAddressing(envelope: Envelope): Addressing | undefined {
  try {
    return readAddressing(envelope)
  } catch {
    return undefined
  }
}
