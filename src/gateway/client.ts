// A client port: an application's plain call goes to the partner protected, and the verified answer comes
// back plain.

import type { Plan } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import type { SecurityContext } from '../policies/security/evidence.ts'
import { WSSE } from '../policies/security/names.ts'
import {
  type Addressing,
  addressingHeaders,
  addressRequest,
  newMessageId,
  readAddressing,
} from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { readSoapHeaders } from '../soap/http.ts'
import { clark } from '../xml/index.ts'
import { ClientConversations } from './client-conversations.ts'
import type { Exchange } from './exchange.ts'
import { soapReply, statusOf } from './fault.ts'
import { ACCEPTED, type HttpReply, type HttpRequest, parseMessage } from './http.ts'
import { type Answer, type Call, Partner } from './partner.ts'
import type { Port } from './ports/port.ts'
import { type Route, Router, replyMessageOf } from './ports/routing.ts'
import { type Pipeline, type Runtime, tracingHeaders } from './runtime.ts'

export class ClientPort implements Pipeline {
  readonly port: Port
  private readonly router: Router
  private readonly partner: Partner
  private readonly conversations: ClientConversations

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.router = new Router(port)
    this.partner = new Partner(port, runtime)
    this.conversations = new ClientConversations(port, runtime, this.partner)
  }

  async handle(request: HttpRequest, exchange: Exchange): Promise<HttpReply> {
    // A web page can post to a loopback address, and whoever reaches this port signs as us.
    if (request.headers.origin !== undefined)
      throw new Refusal('HTTP', 'a client port takes no calls from web pages')
    const envelope = parseMessage(request, this.port.party.limits)
    const own = readAddressing(envelope)
    const stated = readSoapHeaders(request.headers).actions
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
    const user = await this.partner.tokens.userOf(request, exchange.now)
    this.conversations.version = envelope.version

    const terms = this.port.conversations.get(route.operation.policy.variants[0].request)
    let unsent: Envelope | undefined = envelope
    const send = (context?: SecurityContext) => {
      // Protection changes the tree, so a message that is sent once more is read again.
      const message = unsent ?? parseMessage(request, this.port.party.limits)
      unsent = undefined
      return this.send(message, request, route, own, { context, user }, exchange)
    }
    const answer = await (terms ? this.conversations.use(terms, user, send) : send())
    return this.deliver(answer, route, own, exchange)
  }

  async close(): Promise<void> {
    await this.conversations.close()
    await this.partner.close()
  }

  private send(
    envelope: Envelope,
    request: HttpRequest,
    route: Route,
    own: Addressing | undefined,
    credentials: Pick<Call, 'context' | 'user'>,
    exchange: Exchange,
  ): Promise<Answer | undefined> {
    const [variant] = route.operation.policy.variants
    const plan = variant.request
    const { action, messageId } = this.address(envelope, route, own, plan.addressing)
    const missing = plan.security.required.find((selector) => selector.select(envelope).length === 0)
    if (missing) throw new Refusal('POLICY_UNMET', `the message lacks ${missing.description}`)
    return this.partner.call(exchange, {
      envelope,
      action,
      messageId,
      plan,
      security: plan.security,
      ...credentials,
      headers: tracingHeaders(request),
      plansFor: (reply) => replyMessageOf(route, variant, reply, undefined).plans,
    })
  }

  /** Adds the addressing that the policy demands, and points the application's own at the partner. */
  private address(
    envelope: Envelope,
    route: Route,
    own: Addressing | undefined,
    versions: Plan['addressing'],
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
    const kept = version === own?.version ? /^(ReplyTo|FaultTo|From|RelatesTo)$/ : /^$/
    envelope.removeHeaders(addressingHeaders(envelope).filter(({ local }) => !kept.test(local)))
    const messageId = own?.messageId ?? newMessageId()
    const expectsReply =
      (!contract || contract.output !== undefined) && !(version === own?.version && own.replyTo)
    addressRequest(envelope, version, { action, messageId, to: this.port.target.href, expectsReply })
    // WS-Addressing wants the HTTP action to be the same or empty.
    return { action: route.action && action, messageId }
  }

  private deliver(
    answer: Answer | undefined,
    { operation }: Route,
    own: Addressing | undefined,
    exchange: Exchange,
  ): HttpReply {
    const { contract } = operation
    const elsewhere = own?.replyTo && own.replyTo.address !== own.version.anonymous
    if (!answer && contract?.output && !elsewhere)
      throw this.partner.badReply(`with nothing, and ${contract.name} has a reply`)
    const envelope = answer?.envelope
    if (!envelope || (contract && !contract.output && !envelope.isFault)) {
      exchange.outcome = 'one-way'
      return ACCEPTED()
    }
    const expected = contract?.output?.element
    if (expected && !envelope.isFault && !envelope.payload?.is(expected.ns, expected.local)) {
      throw this.partner.badReply(
        `with <${envelope.payload?.name ?? 'nothing'}>, and the reply of ${contract.name} is ${clark(expected)}`,
      )
    }
    if (!own) envelope.removeHeaders(addressingHeaders(envelope))
    exchange.outcome = envelope.isFault ? (answer.verified ? 'fault' : 'unverified-fault') : 'reply'
    const reply = soapReply(envelope, statusOf(envelope))
    if (!answer.verified) reply.headers['soapgate-unverified'] = 'true'
    return reply
  }
}
