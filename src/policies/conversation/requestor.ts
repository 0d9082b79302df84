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
/** How long vague faults are not blamed on the context. Or else they could use up our share of contexts. */
const ACQUITTAL_MS = 60_000

/**
 * What a fault says of the context. `stated`: the service has lost it. `possible`: the message failed the
 * service's security, for some reason. `unexplained`: the same may be so, but the call may also have been run.
 */
export type Loss = 'stated' | 'possible' | 'unexplained' | undefined

export interface ProtocolCall<T> {
  readonly step: Step
  readonly action: string
  readonly body: Element
  /** The request's plan. `security` is what protects it, which a renewal adds to. */
  readonly plan: Plan
  readonly security: SecuritySpec
  readonly replies: readonly Plan[]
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

interface Loan {
  readonly context: SecurityContext
  /** The context was made for this call, so that making another would not help it. */
  readonly fresh: boolean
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
  private acquittedUntil = 0
  /** The handshake under way. All calls that need a context wait for this one. */
  private pending: Promise<Held> | undefined

  constructor(options: RequestorOptions) {
    this.options = options
  }

  /** Sends a message in the context. If the service has lost that, it is sent once more in a new one. */
  async use<T>(send: (context: SecurityContext) => Promise<T>, lossIn: (answer: T) => Loss): Promise<T> {
    const first = await this.context()
    const answer = await send(first.context)
    const loss = lossIn(answer)
    if (!this.blame(first, loss) || first.fresh || loss === 'unexplained') return answer
    const second = await this.context()
    const last = await send(second.context)
    this.blame(second, lossIn(last))
    return last
  }

  /** Cancels the context, unless it is stored for the next start and for other gateways. */
  async close(): Promise<void> {
    const { terms, store, courier, now } = this.options
    await this.pending?.catch(() => {})
    const context = this.held?.context
    this.held = undefined
    if (!context || store.provider !== 'memory' || !terms.spec.cancel || context.expires <= now()) return
    const { version, cancellations } = terms
    const cancel = (plan: Plan) =>
      courier({
        step: 'Cancel',
        action: actionOf(version, 'Cancel', 'RST'),
        body: writeTokenRequest({ version, step: 'Cancel' }, now(), context),
        security: plan.security,
        replies: cancellations,
        plan,
        context,
        read(payload) {
          readCancelled(payload, version)
          return true
        },
      })
    if (!(await cancel(cancellations[0]).catch(refused))) await cancel(cancellations[1])
  }

  private async context(): Promise<Loan> {
    const { held } = this
    if (held && this.options.now() < held.renewAt) return { context: held.context, fresh: false }
    this.pending ??= this.refresh().finally(() => {
      this.pending = undefined
    })
    const { context } = await this.pending
    return { context, fresh: context === this.made }
  }

  /** Gives up the context if it is held to be the cause of a fault, and says whether it is. */
  private blame({ context, fresh }: Loan, loss: Loss): boolean {
    const now = this.options.now()
    if (!loss || (loss !== 'stated' && now < this.acquittedUntil)) return false
    if (loss === 'unexplained' || (loss === 'possible' && fresh)) this.acquittedUntil = now + ACQUITTAL_MS
    if (fresh && loss !== 'stated') return false
    if (this.held?.context.secret.equals(context.secret)) {
      this.held = undefined
      this.lost = context
    }
    return true
  }

  private async refresh(): Promise<Held> {
    const { store, key, now } = this.options
    // An earlier run, or another gateway on the same store, may have a newer one.
    const entry = await store.get(SPACE, key)
    const stored = entry && fromStored(entry.value)
    let held = stored && !this.lost?.secret.equals(stored.context.secret) ? stored : this.held
    if (!held || now() >= held.renewAt) {
      const old = held && now() < held.context.expires ? held.context : undefined
      held = await (old ? this.succeed(old) : this.ask('Issue'))
      if (held.context !== old) this.made = held.context
      await store.write([{ space: SPACE, key, value: toStored(held), expires: held.context.expires }])
    }
    this.held = held
    return held
  }

  /** Renews a context, or else gets another. If the service grants neither, the old one serves on for a while. */
  private async succeed(old: SecurityContext): Promise<Held> {
    const { terms, now } = this.options
    const next =
      (terms.spec.renew && (await this.ask('Renew', old).catch(refused))) ||
      (await this.ask('Issue').catch(refused))
    return next ?? { context: old, renewAt: (now() + old.expires) / 2 }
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
      replies: [spec.bootstrap],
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

/** For a handshake that may be tried another way, which is worth it only if the service answered. */
function refused(error: unknown): undefined {
  if (error instanceof Refusal && error.code === 'HANDSHAKE_FAILED') return undefined
  throw error
}

function toStored({ context, renewAt }: Held): Buffer {
  return Buffer.from(JSON.stringify({ v: 1, ...context, secret: context.secret.toString('base64'), renewAt }))
}

/** A form that this version does not know is passed over, since a handshake replaces it. */
function fromStored(value: Buffer): Held | undefined {
  const { v, ns, identifier, instance, tokenId, secret, expires, renewAt } = JSON.parse(value.toString())
  if (v !== 1) return undefined
  return {
    context: { ns, identifier, instance, tokenId, secret: Buffer.from(secret, 'base64'), expires },
    renewAt,
  }
}
