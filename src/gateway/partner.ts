// One protected call to a client port's partner, and the checking of what comes back.

import type { Principal } from '../policies/federation/saml/write.ts'
import type { Identity } from '../policies/identity.ts'
import { demandSatisfied, judgeAll, listAssertions, withoutVerdicts } from '../policies/judge.ts'
import type { Plan, Received } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import { sequenceFaultIn } from '../policies/reliability/faults.ts'
import { type RmHeaders, readRmHeaders, rmHeaderBlocks } from '../policies/reliability/headers.ts'
import type { SecurityContext } from '../policies/security/evidence.ts'
import { XENC } from '../policies/security/names.ts'
import { findSecurityHeader } from '../policies/security/receive/header.ts'
import { claimOnce } from '../policies/security/replay.ts'
import { protect, type Sent } from '../policies/security/send/protect.ts'
import { encryptsAnything, type SecuritySpec } from '../policies/security/spec.ts'
import type { ContextName } from '../policies/security/tokens/context.ts'
import type { Envelope } from '../soap/envelope.ts'
import { packRequest } from '../soap/package.ts'
import type { SoapVersion } from '../soap/version.ts'
import { ClientConversations } from './client-conversations.ts'
import { ClientTokens } from './client-tokens.ts'
import type { Exchange } from './exchange.ts'
import { monitoredRefusal } from './monitor.ts'
import type { Port } from './ports/port.ts'
import { checkUnderstood, receive, strip } from './receive.ts'
import type { Runtime } from './runtime.ts'
import { basicHeader } from './transport.ts'
import { Upstream } from './upstream.ts'

export interface Call {
  readonly envelope: Envelope
  readonly action: string
  readonly messageId: string | undefined
  /** The request's plan. `security` is what protects it, which a renewal adds to. */
  readonly plan: Plan
  readonly security: SecuritySpec
  readonly context: SecurityContext | undefined
  /** Whom the call is for, where the port speaks for users. */
  readonly user: Principal | undefined
  readonly headers: Readonly<Record<string, string>>
  /** It is part of a sequence, or one of the protocol's own messages. */
  readonly reliable?: boolean
  /** Runs once the message is protected, and must succeed before it leaves. */
  beforeSending?(sent: Sent): Promise<void>
  /** In monitor mode, a reply that would be refused is returned unverified. */
  readonly monitored?: boolean
  readonly timeout?: number | undefined
  /** The plans for a reply, which may be a fault with a policy of its own. */
  plansFor(reply: Envelope): readonly Plan[]
}

export interface Answer {
  readonly envelope: Envelope
  /** False for a fault, since stacks send their security failures unprotected; and in monitor mode. */
  readonly verified: boolean
  readonly identity: Identity | undefined
  /** Its WS-ReliableMessaging headers if it is verified, and the name of the sequence fault that it is. */
  readonly rm: RmHeaders | undefined
  readonly sequenceFault: string | undefined
  /** The partner takes no calls for now, so its fault says nothing about this one. */
  readonly unavailable?: boolean
}

export class Partner {
  readonly tokens: ClientTokens
  private readonly conversations: ClientConversations
  /** With this partner as its target. */
  readonly port: Port
  private readonly runtime: Runtime
  private readonly upstream: Upstream

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.runtime = runtime
    this.upstream = new Upstream(port)
    this.tokens = new ClientTokens(port, runtime)
    this.conversations = new ClientConversations(port, runtime, this)
  }

  /**
   * Makes a call, in the conversation that `policy` has if it has one. Protection changes a message, so `make` is
   * asked again if it must be sent once more in a new context.
   */
  send(
    exchange: Exchange,
    policy: Plan,
    user: Principal | undefined,
    version: SoapVersion,
    make: (context: SecurityContext | undefined) => Omit<Call, 'context' | 'user' | 'security'>,
  ): Promise<Answer | undefined> {
    const send = (context?: SecurityContext) => {
      const call = make(context)
      return this.call(exchange, { ...call, security: call.plan.security, context, user })
    }
    const terms = this.port.conversations.get(policy)
    this.conversations.version = version
    return terms ? this.conversations.use(terms, user, send) : send()
  }

  /** Undefined when the partner accepts the message with no reply. */
  async call(exchange: Exchange, call: Call): Promise<Answer | undefined> {
    const { party, tls } = this.port
    const { envelope, security, context } = call
    await exchange.endStage()
    // The reply cannot be accepted without the store, and by then the partner would have done the work.
    if (this.port.allowances) await this.runtime.replayStore.ping()
    const issued = await this.tokens.tokenFor(security, call.user, envelope.version)
    const now = this.runtime.now()
    this.checkPeer(security, now)
    const sender = {
      party,
      direction: 'request' as const,
      now,
      tls,
      signingKey: party.signingKeys[0],
      recipient: party.peer,
      context,
      issued,
    }
    const sent = protect(envelope, security, sender)
    if (call.user) exchange.note('User', { subject: call.user.identity.subject }, 'request')
    exchange.assertions = listAssertions(call.plan, 'request', 'applied')
    await call.beforeSending?.(sent)
    const packed = packRequest(envelope, call.action)
    const headers = {
      ...packed.headers,
      ...call.headers,
      ...(security.basicAuthentication && basicHeader(party)),
    }
    const answer = await exchange.forward(() =>
      this.upstream.post(headers, packed.body, { timeout: call.timeout, claim: exchange.claim }),
    )
    const reply = this.upstream.envelopeOf(answer, envelope)
    exchange.bytes = answer.body.length
    const checked = reply && (await this.check(reply, call, sent, exchange))
    // A service that cannot accept the token has no key for its fault, or no reason to protect it.
    if (issued && checked?.envelope.isFault && !checked.verified) this.tokens.forget(issued)
    return checked && { ...checked, unavailable: answer.status === 503 }
  }

  badReply(what: string): Refusal {
    return this.upstream.badReply(what)
  }

  async close(): Promise<void> {
    await this.conversations.close()
    await this.upstream.close()
  }

  /** Nothing is encrypted to a certificate that has expired or been revoked. */
  private checkPeer(security: SecuritySpec, now: number): void {
    const { peer, trust } = this.port.party
    const { binding } = security
    const wrapsKey =
      binding?.encrypts.request?.kind === 'x509' &&
      (binding.kind === 'symmetric' || encryptsAnything(security, 'request'))
    const problem = wrapsKey && peer && trust.check(peer, { use: 'encrypt', now })
    if (problem)
      throw new Refusal('CANNOT_PROTECT', `the peer's certificate cannot be used: ${problem.reason}`)
  }

  /** Verifies an answer to `call`, whichever way it came. */
  async check(
    envelope: Envelope,
    call: Pick<Call, 'plan' | 'context' | 'messageId' | 'plansFor' | 'reliable' | 'monitored'>,
    sent: Sent,
    exchange: Exchange,
  ): Promise<Answer> {
    const { runtime, port } = this
    const { context } = call
    const hadSecurity = port.allowances && findSecurityHeader(envelope) !== undefined
    const findContext = async ({ identifier, ns }: ContextName) => {
      if (identifier === context?.identifier) return context
      throw new Refusal(
        'CONTEXT_UNKNOWN',
        `the reply names the context "${identifier}", which is not the request's`,
        { subcode: { ns } },
      )
    }
    const intake = {
      now: runtime.now(),
      transport: { tls: port.tls },
      sent,
      party: port.party,
      findContext: context && findContext,
    }
    await exchange.endStage()
    const { received, failure } = await receive(envelope, exchange, intake)
    try {
      return await this.judge(received, failure, hadSecurity === true, call, exchange)
    } catch (error) {
      const refusal = call.monitored && !received.evidence.decrypted ? monitoredRefusal(error) : undefined
      if (!refusal || envelope.root.descendants(XENC, 'EncryptedData').length > 0) throw error
      exchange.refuseOrNote(refusal)
      strip(received, true)
      return { envelope, verified: false, identity: undefined, rm: undefined, sequenceFault: undefined }
    }
  }

  private async judge(
    received: Received,
    failure: unknown,
    hadSecurity: boolean,
    call: Pick<Call, 'plan' | 'messageId' | 'plansFor' | 'reliable'>,
    exchange: Exchange,
  ): Promise<Answer> {
    const { runtime, port } = this
    const { envelope, sent } = received
    const { messageId } = call
    const reliable = call.reliable ?? call.plan.reliability !== undefined
    const [judgement] = judgeAll(call.plansFor(envelope), received)
    exchange.assertions = [
      ...exchange.assertions,
      ...(failure ? withoutVerdicts(judgement, failure) : judgement.results),
    ]
    if (failure && (hadSecurity || !envelope.isFault)) throw failure
    const verified = !failure && judgement.failures.length === 0
    // What was decrypted and is not vouched for is never handed on, even as a fault.
    if (!envelope.isFault || received.evidence.decrypted) demandSatisfied(judgement)
    exchange.masking = false
    // A fault need not be verified, so nothing may ride along with one.
    if (envelope.isFault && envelope.body.elements().length > 1)
      throw this.badReply('with a fault that has other content beside it')
    if (verified) {
      const relatesTo = received.addressing?.relatesTo
      // A bare acknowledgement answers no message in particular.
      if (
        messageId &&
        !(reliable && !envelope.payload) &&
        relatesTo !== messageId &&
        (relatesTo || judgement.plan.addressing)
      ) {
        throw new Refusal(
          'REPLAY',
          `the reply relates to "${relatesTo ?? 'nothing'}", and the request was "${messageId}"`,
        )
      }
      if (
        received.evidence.signatures.some(({ value }) => sent?.signatures.some((own) => own.equals(value)))
      ) {
        throw new Refusal('REPLAY', 'the reply is our own request, sent back')
      }
      await claimOnce(received, runtime.replayStore, runtime.replayWindow)
      exchange.subject = judgement.identity?.subject ?? null
    }
    const rm = reliable && verified ? readRmHeaders(envelope) : undefined
    const sequenceFault = reliable ? sequenceFaultIn(envelope) : undefined
    if (reliable) envelope.removeHeaders(rmHeaderBlocks(envelope))
    strip(received, true)
    if (verified && port.allowances) checkUnderstood(envelope)
    return { envelope, verified, identity: verified ? judgement.identity : undefined, rm, sequenceFault }
  }
}
