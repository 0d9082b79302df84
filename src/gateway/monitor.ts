// Monitor mode at a service port: a call that would be refused goes to the backend after all, with no identity.
import type { Variant } from '../policies/effective.ts'
import { type Judgement, judgeAll, listAssertions } from '../policies/judge.ts'
import type { Plan } from '../policies/plan.ts'
import { asRefusal, type RefusalCode } from '../policies/refusal.ts'
import { rmHeaderBlocks } from '../policies/reliability/headers.ts'
import { covers } from '../policies/security/evidence.ts'
import { DS, XENC } from '../policies/security/names.ts'
import { protect } from '../policies/security/send/protect.ts'
import { replyKeys } from '../policies/security/send/reply.ts'
import { isMessageBinding, type SecuritySpec, selectAll } from '../policies/security/spec.ts'
import { contextHeaders } from '../policies/transactions/context.ts'
import type { Envelope } from '../soap/envelope.ts'
import type { Arrival } from './admission.ts'
import { readyReply } from './answering.ts'
import type { Backend } from './backend.ts'
import type { Exchange } from './exchange.ts'
import { soapReply, statusOf } from './fault.ts'
import { ACCEPTED, type HttpReply, type HttpRequest } from './http.ts'
import type { Operation } from './ports/port.ts'
import type { Route, Router } from './ports/routing.ts'
import { strip } from './receive.ts'
import { type Runtime, tracingHeaders } from './runtime.ts'

/** Judgements on a message that could be read. An unknown context is not one: its fault makes the caller get another. */
const MONITORED: ReadonlySet<RefusalCode> = new Set([
  ...(['UNKNOWN_OPERATION', 'ACTION_MISMATCH', 'MUST_UNDERSTAND'] as const),
  ...(['ADDRESSING_REQUIRED', 'REPLY_ADDRESS', 'REPLY_ANONYMOUS'] as const),
  ...(['POLICY_UNMET', 'REPLAY', 'ALGORITHM', 'KEY_UNKNOWN', 'EXPIRED', 'SIGNATURE'] as const),
  ...(['CERTIFICATE', 'PASSWORD', 'HTTP_CREDENTIALS', 'FORBIDDEN'] as const),
  ...(['TOKEN_UNSUPPORTED', 'TOKEN_INVALID', 'TOKEN_ISSUER', 'TOKEN_SIGNATURE'] as const),
  ...(['TOKEN_EXPIRED', 'TOKEN_AUDIENCE', 'TOKEN_CONDITION', 'TOKEN_PROOF'] as const),
  ...(['SEQUENCE_REQUIRED', 'TRANSACTION_INVALID'] as const),
])

export function monitoredRefusal(error: unknown) {
  const refusal = asRefusal(error)
  return refusal && MONITORED.has(refusal.code) ? refusal : undefined
}

type Protect = (reply: Envelope) => void

export class Monitor {
  private readonly router: Router
  private readonly backend: Backend
  private readonly runtime: Runtime

  constructor(router: Router, backend: Backend, runtime: Runtime) {
    this.router = router
    this.backend = backend
    this.runtime = runtime
  }

  /**
   * Looks at a request before its checks change it. Returns what to do with an error of those checks, or undefined if
   * the request may be forwarded only when it passes them.
   */
  watch(request: HttpRequest, arrival: Arrival, exchange: Exchange) {
    const { received, failure } = arrival
    const { envelope, evidence } = received
    // Outside its sequence a message could arrive twice, and outside its transaction it could not be undone.
    if (rmHeaderBlocks(envelope).length + contextHeaders(envelope).length > 0) return undefined
    const route = this.routeOf(arrival, exchange)
    const { variants } = route.operation.policy
    const [judgement] = judgeAll(
      variants.map(({ request }) => request),
      received,
    )
    const [plan] = (variants.find(({ request }) => request === judgement.plan) as Variant).replies
    const encrypted =
      evidence.decrypted ||
      (failure !== undefined && envelope.root.descendants(XENC, 'EncryptedData').length > 0)
    const safe = !failure && vouchesForPlaintext(judgement) && hidesBody(plan.security, envelope)
    const seal = encrypted
      ? safe && this.sealer(judgement, plan, plan.security, exchange)
      : evidence.header?.child(DS, 'Signature') &&
        this.sealer(judgement, plan, unencrypted(plan.security), exchange)
    if (encrypted && !seal) return undefined

    return async (error: unknown): Promise<HttpReply> => {
      const refusal = monitoredRefusal(error)
      if (!refusal) throw error
      exchange.wouldRefuse = refusal
      exchange.masking = false
      exchange.operation = route.name
      exchange.subject = (!failure && judgement.identity?.subject) || null
      // The addresses that such a caller names are never called.
      const stated = received.addressing ?? exchange.addressing
      const addressing = stated && { ...stated, replyTo: undefined, faultTo: undefined }
      exchange.addressing = addressing
      exchange.protectFault = seal || undefined
      strip(received)
      const delivery = { envelope, route, caller: undefined, headers: tracingHeaders(request) }
      const reply = await this.backend.call(delivery, exchange)
      exchange.outcome = reply ? (reply.isFault ? 'fault' : 'reply') : 'one-way'
      if (!reply) return ACCEPTED()
      const status = statusOf(reply)
      readyReply(route, reply, addressing)
      if (seal) seal(reply)
      return soapReply(reply, status)
    }
  }

  private routeOf({ received: { envelope }, actions }: Arrival, { port }: Exchange): Route {
    try {
      return this.router.route(envelope, actions)
    } catch {
      const unlisted = { name: undefined, contract: undefined, oneWay: undefined, beginsTransaction: false }
      const operation = { ...(port.operations[0] as Operation), ...unlisted }
      return { operation, name: envelope.payload?.local ?? '', action: actions[0] ?? '' }
    }
  }

  /** Undefined if the request has not brought the keys that a reply needs. */
  private sealer(
    { facts }: Judgement,
    plan: Plan,
    security: SecuritySpec,
    exchange: Exchange,
  ): Protect | undefined {
    if (!isMessageBinding(security.binding)) return undefined
    try {
      const keys = replyKeys(facts, [security])
      if (security.binding.kind === 'symmetric' && !keys.shared) return undefined
      return (reply) => {
        protect(reply, security, { ...keys, now: this.runtime.now() })
        if (security === plan.security)
          exchange.assertions = [...exchange.assertions, ...listAssertions(plan, 'reply', 'applied')]
      }
    } catch (error) {
      if (asRefusal(error)) return undefined
      throw error
    }
  }
}

/** Whether the party that the reply would be encrypted to has shown that it knows all that was decrypted. */
function vouchesForPlaintext({ failures, facts: { main, evidence } }: Judgement): boolean {
  if (failures.length === 0) return true
  return (
    main?.beforeDecryption === false &&
    evidence.decryptions.every(({ parent, elements, text, attachment }) =>
      attachment
        ? main.attachments.has(attachment)
        : (text ? [parent] : elements).every((one) => one === main.element || covers(main, one)),
    )
  )
}

const hidesBody = ({ encrypted, contentEncrypted }: SecuritySpec, envelope: Envelope) =>
  selectAll([...encrypted, ...contentEncrypted], envelope).includes(envelope.body)

/** A caller that signs and does not yet encrypt can check a signature, and cannot read ciphertext. */
const unencrypted = (security: SecuritySpec): SecuritySpec => ({
  ...security,
  binding: security.binding && { ...security.binding, encryptSignature: false },
  encrypted: [],
  contentEncrypted: [],
})
