// The client's side of a conversation: it gets a context when one is needed, and keeps it fresh.
import type { Store } from '../../store/index.ts'
import type { Element } from '../../xml/index.ts'
import type { Plan } from '../plan.ts'
import { Refusal } from '../refusal.ts'
import type { SecurityContext } from '../security/evidence.ts'
import { random } from '../security/random.ts'
import type { SecuritySpec } from '../security/spec.ts'
import { readCancelled, readIssued, writeTokenRequest } from './messages.ts'
import { actionOf, type Step } from './names.ts'
import type { ConversationTerms } from './terms.ts'

const SPACE = 'client-context'
/** The share of its lifetime after which a context is renewed. */
const RENEW_AFTER = 0.75

export interface ProtocolCall<T> {
  readonly step: Step
  readonly action: string
  readonly body: Element
  /** Protects the request. The reply is judged under `plan`. */
  readonly security: SecuritySpec
  readonly plan: Plan
  readonly context: SecurityContext | undefined
  /** Reads the verified reply's payload. */
  read(payload: Element | undefined): T
}

/** Carries one protocol message to the partner. It throws if the answer is a fault or is not verified. */
export type Courier = <T>(call: ProtocolCall<T>) => Promise<T>

interface Held {
  readonly context: SecurityContext
  readonly renewAt: number
}

export interface RequestorOptions {
  readonly terms: ConversationTerms
  readonly store: Store
  /** Names the conversation in the store: the port, the partner, the policy and who we are. */
  readonly key: string
  /** What to ask for, and what to assume when the service does not say. */
  readonly lifetime: number
  readonly courier: Courier
  now(): number
}

export class ContextRequestor {
  private readonly options: RequestorOptions
  private held: Held | undefined
  private made: SecurityContext | undefined
  private lost: SecurityContext | undefined
  /** The handshake under way. All calls that need a context wait for this one. */
  private pending: Promise<Held> | undefined

  constructor(options: RequestorOptions) {
    this.options = options
  }

  /** `fresh` says that the context was made for this call, so that making another would not help it. */
  async context(): Promise<{ context: SecurityContext; fresh: boolean }> {
    const { held } = this
    if (held && this.options.now() < held.renewAt) return { context: held.context, fresh: false }
    this.pending ??= this.refresh().finally(() => {
      this.pending = undefined
    })
    const { context } = await this.pending
    return { context, fresh: context === this.made }
  }

  /** Call this when the service no longer knows a context. */
  forget(context: SecurityContext): void {
    if (this.held?.context !== context) return
    this.held = undefined
    this.lost = context
  }

  /** Cancels the context, unless it is stored for the next start and for other gateways. */
  async close(): Promise<void> {
    const { terms, store, courier, now } = this.options
    await this.pending?.catch(() => {})
    const context = this.held?.context
    this.held = undefined
    if (!context || store.provider !== 'memory' || !terms.spec.cancel || context.expires <= now()) return
    const { version, cancellation: plan } = terms
    await courier({
      step: 'Cancel',
      action: actionOf(version, 'Cancel', 'RST'),
      body: writeTokenRequest({ version, step: 'Cancel' }, now(), context),
      security: plan.security,
      plan,
      context,
      read: (payload) => readCancelled(payload, version),
    })
  }

  private async refresh(): Promise<Held> {
    const { store, key, terms, now } = this.options
    // An earlier run, or another gateway on the same store, may have a newer one.
    const entry = await store.get(SPACE, key)
    const stored = entry && fromStored(entry.value)
    let held = stored && !this.lost?.secret.equals(stored.context.secret) ? stored : this.held
    if (!held || now() >= held.renewAt) {
      const old = held && terms.spec.renew && now() < held.context.expires ? held.context : undefined
      held = await (old ? this.ask('Renew', old).catch(() => this.ask('Issue')) : this.ask('Issue'))
      this.made = held.context
      await store.write([{ space: SPACE, key, value: toStored(held), expires: held.context.expires }])
    }
    this.held = held
    return held
  }

  private ask(step: 'Issue' | 'Renew', old?: SecurityContext): Promise<Held> {
    const { terms, courier, lifetime } = this.options
    const { version, keyBytes, spec } = terms
    const now = this.options.now()
    const entropy = terms.serverEntropy && !terms.clientEntropy ? undefined : random(keyBytes)
    const request = { version, step, entropy, keyBytes, expires: now + lifetime }
    return courier({
      step,
      action: actionOf(version, step, 'RST'),
      body: writeTokenRequest(request, now, old),
      security: old ? terms.renewal : spec.bootstrap.security,
      plan: spec.bootstrap,
      context: old,
      read(payload) {
        const { serverEntropy, lifetime: granted = lifetime, ...issued } = readIssued(payload, request, now)
        if (terms.serverEntropy && !serverEntropy) {
          throw new Refusal(
            'HANDSHAKE_FAILED',
            'the policy demands server entropy, and the response has none',
          )
        }
        if (granted <= 0)
          throw new Refusal('HANDSHAKE_FAILED', 'the context that was issued has already expired')
        const span = Math.min(granted, lifetime)
        return { context: { ...issued, expires: now + span }, renewAt: now + span * RENEW_AFTER }
      },
    })
  }
}

function toStored({ context, renewAt }: Held): Buffer {
  return Buffer.from(JSON.stringify({ v: 1, ...context, secret: context.secret.toString('base64'), renewAt }))
}

function fromStored(value: Buffer): Held {
  const { ns, identifier, instance, tokenId, secret, expires, renewAt } = JSON.parse(value.toString())
  return {
    context: { ns, identifier, instance, tokenId, secret: Buffer.from(secret, 'base64'), expires },
    renewAt,
  }
}
