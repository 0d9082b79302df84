// A client port's conversations with its partner: one for each policy, and for each user unless they share.
import { createHash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { ContextRequestor, type Courier, type Loss } from '../policies/conversation/requestor.ts'
import type { ConversationTerms } from '../policies/conversation/terms.ts'
import { policyHashOf } from '../policies/effective.ts'
import type { Principal } from '../policies/federation/saml/write.ts'
import { Refusal } from '../policies/refusal.ts'
import type { SecurityContext } from '../policies/security/evidence.ts'
import { isConversationNs, WSSE } from '../policies/security/names.ts'
import { addressRequest, newMessageId } from '../soap/addressing.ts'
import { Envelope } from '../soap/envelope.ts'
import { readFault } from '../soap/fault.ts'
import { SOAP11, type SoapVersion } from '../soap/version.ts'
import { Exchange } from './exchange.ts'
import type { Answer, Partner } from './partner.ts'
import type { Port } from './ports/port.ts'
import type { Runtime } from './runtime.ts'

/** A partner that is down must not hold up a shutdown. */
const CANCEL_TIMEOUT_MS = 3000
/** The context of one that is dropped is still in the store. */
const MAX_REQUESTORS = 10_000

/** CXF hides every security fault behind one code in this namespace. */
const WSS4J = 'http://ws.apache.org/wss4j'
/** All that CXF says when it has no secret to derive a key from. */
const CXF_NO_KEY = 'Missing argument'

export class ClientConversations {
  private readonly port: Port
  private readonly runtime: Runtime
  private readonly partner: Partner
  private readonly requestors = new LRUCache<string, ContextRequestor>({ max: MAX_REQUESTORS })
  /** A handshake uses the SOAP version of the application's calls, which is the one that the partner takes. */
  version: SoapVersion = SOAP11

  constructor(port: Port, runtime: Runtime, partner: Partner) {
    this.port = port
    this.runtime = runtime
    this.partner = partner
  }

  use(
    terms: ConversationTerms,
    user: Principal | undefined,
    send: (context: SecurityContext) => Promise<Answer | undefined>,
  ): Promise<Answer | undefined> {
    return this.requestorFor(terms, this.port.party.federation.vouchedOnly ? undefined : user).use(
      send,
      lossIn,
    )
  }

  async close(): Promise<void> {
    if (this.runtime.isReplaced()) return
    // A failed cancellation is in the audit log, and the context runs out by itself.
    await Promise.allSettled([...this.requestors.values()].map((requestor) => requestor.close()))
  }

  private requestorFor(terms: ConversationTerms, user: Principal | undefined): ContextRequestor {
    const { port, runtime } = this
    const { party } = port
    const name = JSON.stringify([terms.spec.bootstrapId, terms.version.name, terms.keyBytes, user])
    let requestor = this.requestors.get(name)
    if (requestor) return requestor
    // A stored context is not used again once the port calls another partner, or as someone else.
    const who = [
      party.signingKeys[0]?.certificate.fingerprint,
      party.credentials?.username,
      party.peer?.fingerprint,
      port.targetTls.cert,
      port.token,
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
      courier: this.courier(terms, user),
    })
    this.requestors.set(name, requestor)
    return requestor
  }

  /** Each protocol message is an exchange of its own in the audit log. */
  private courier(terms: ConversationTerms, user: Principal | undefined): Courier {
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
            user,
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
        if (!(error instanceof Refusal) || /^(UNREACHABLE|TIMEOUT|STORE|AUDIT|NO_TOKEN)$/.test(error.code))
          throw error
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
