// A client port: an application's plain call goes to the partner protected, and the verified answer comes
// back plain.
import { createHash } from 'node:crypto'
import { ContextRequestor, type Courier, type Loss } from '../policies/conversation/requestor.ts'
import type { ConversationTerms } from '../policies/conversation/terms.ts'
import { policyHashOf } from '../policies/effective.ts'
import type { Plan } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import type { SecurityContext } from '../policies/security/evidence.ts'
import { isConversationNs, WSSE } from '../policies/security/names.ts'
import {
  type Addressing,
  addressingHeaders,
  addressRequest,
  newMessageId,
  readAddressing,
} from '../soap/addressing.ts'
import { Envelope } from '../soap/envelope.ts'
import { readFault } from '../soap/fault.ts'
import { readSoapHeaders } from '../soap/http.ts'
import { SOAP11, type SoapVersion } from '../soap/version.ts'
import { clark } from '../xml/index.ts'
import { Exchange } from './exchange.ts'
import { soapReply, statusOf } from './fault.ts'
import { ACCEPTED, type HttpReply, type HttpRequest, parseMessage } from './http.ts'
import { type Answer, Partner } from './partner.ts'
import type { Port } from './ports/port.ts'
import { type Route, Router, replyMessageOf } from './ports/routing.ts'
import { type Pipeline, type Runtime, tracingHeaders } from './runtime.ts'

/** A partner that is down must not hold up a shutdown. */
const CANCEL_TIMEOUT_MS = 3000

/** CXF hides every security fault behind one code in this namespace. */
const WSS4J = 'http://ws.apache.org/wss4j'
/** All that CXF says when it has no secret to derive a key from. */
const CXF_NO_KEY = 'Missing argument'

export class ClientPort implements Pipeline {
  readonly port: Port
  private readonly runtime: Runtime
  private readonly router: Router
  private readonly partner: Partner
  private readonly requestors = new Map<string, ContextRequestor>()
  /** A handshake uses the SOAP version of the application's calls, which is the one that the partner takes. */
  private version: SoapVersion = SOAP11

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.runtime = runtime
    this.router = new Router(port)
    this.partner = new Partner(port, runtime)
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
    this.version = envelope.version

    const terms = this.port.conversations.get(route.operation.policy.variants[0].request)
    let unsent: Envelope | undefined = envelope
    const send = (context?: SecurityContext) => {
      // Protection changes the tree, so a message that is sent once more is read again.
      const message = unsent ?? parseMessage(request, this.port.party.limits)
      unsent = undefined
      return this.send(message, request, route, own, context, exchange)
    }
    const answer = await (terms ? this.requestorFor(terms).use(send, lossIn) : send())
    return this.deliver(answer, route, own, exchange)
  }

  async close(): Promise<void> {
    // A failed cancellation is in the audit log, and the context runs out by itself.
    await Promise.allSettled([...this.requestors.values()].map((requestor) => requestor.close()))
    await this.partner.close()
  }

  private send(
    envelope: Envelope,
    request: HttpRequest,
    route: Route,
    own: Addressing | undefined,
    context: SecurityContext | undefined,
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
      context,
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

  private requestorFor(terms: ConversationTerms): ContextRequestor {
    const { port, runtime } = this
    const { party } = port
    const name = `${terms.spec.bootstrapId} ${terms.version.name} ${terms.keyBytes}`
    let requestor = this.requestors.get(name)
    if (requestor) return requestor
    // A stored context is not used again once the port calls another partner, or as someone else.
    const who = [
      party.signingKeys[0]?.certificate.fingerprint,
      party.credentials?.username,
      party.peer?.fingerprint,
      port.targetTls.cert,
    ]
    const key = `${port.name}/${createHash('sha256')
      .update(JSON.stringify([name, port.target.href, who]))
      .digest('base64url')}`
    const { store, now } = runtime
    requestor = new ContextRequestor({
      terms,
      store,
      key,
      now,
      lifetime: port.contextLimits.lifetime,
      courier: this.courier(terms),
    })
    this.requestors.set(name, requestor)
    return requestor
  }

  /** Each protocol message is an exchange of its own in the audit log. */
  private courier(terms: ConversationTerms): Courier {
    return async ({ step, action, body, security, plan, replies, context, read }) => {
      const exchange = new Exchange(this.port, this.runtime, undefined)
      exchange.operation = `wst:${step}`
      exchange.policy = policyHashOf(plan)
      const envelope = Envelope.create(this.version, body)
      const messageId = newMessageId()
      addressRequest(envelope, terms.addressing, {
        action,
        messageId,
        to: this.port.target.href,
        expectsReply: true,
      })
      const timeout = step === 'Cancel' ? Math.min(CANCEL_TIMEOUT_MS, this.port.timeout) : undefined
      try {
        return await exchange.runOwn(async () => {
          const call = {
            envelope,
            action,
            messageId,
            plan,
            security,
            context,
            timeout,
            headers: {},
            plansFor: () => replies,
          }
          const answer = await this.partner.call(exchange, call)
          const fault = answer && readFault(answer.envelope)
          if (fault)
            throw new Refusal(
              'HANDSHAKE_FAILED',
              `the partner answered with the fault ${fault.subcode?.local ?? fault.code}: ${fault.reason}`,
            )
          const result = read(answer?.envelope.payload)
          exchange.outcome = 'reply'
          return result
        })
      } catch (error) {
        if (!(error instanceof Refusal) || /^(UNREACHABLE|TIMEOUT|STORE|AUDIT)$/.test(error.code)) throw error
        throw new Refusal(
          'HANDSHAKE_FAILED',
          exchange.masking ? `see the audit record ${exchange.id}` : error.message,
        )
      }
    }
  }
}

/** A service that has lost the context has no key for its fault, so a protected fault never means that. */
function lossIn(answer: Answer | undefined): Loss {
  const fault = answer && !answer.verified && !answer.unavailable ? readFault(answer.envelope) : undefined
  if (!fault) return undefined
  const { ns = '', local } = fault.subcode ?? {}
  if (isConversationNs(ns)) return 'stated'
  // A caller that is known and not allowed gains nothing from a new context.
  if (ns === WSSE) return local === 'FailedAuthentication' ? undefined : 'possible'
  return ns === WSS4J || (!ns && fault.reason === CXF_NO_KEY) ? 'possible' : 'unexplained'
}
