import type { SecureContextOptions } from 'node:tls'
import type { Certificate } from '../../pki/index.ts'
import type { PublishedWsdl } from '../../policies/attachment/index.ts'
import type { ContextLimits } from '../../policies/conversation/contexts.ts'
import type { ConversationTerms } from '../../policies/conversation/terms.ts'
import type { EffectivePolicy } from '../../policies/effective.ts'
import type { TokenSettings } from '../../policies/federation/requestor.ts'
import type { Plan } from '../../policies/plan.ts'
import type { ControlPlans } from '../../policies/reliability/terms.ts'
import type { Party } from '../../policies/security/party.ts'
import type { Allowances } from '../../policies/security/receive/options.ts'
import type { Dialect } from '../../policies/transactions/names.ts'
import type { SoapVersion } from '../../soap/version.ts'
import type { Operation as Contract } from '../../soap/wsdl/index.ts'
import type { Provider } from '../../store/index.ts'
import type { Place } from '../../xml/index.ts'
import type { AllowList } from './access.ts'
import type { Concern } from './concern.ts'
import type { Coordination } from './coordination.ts'
import type { Proxies } from './proxies.ts'
import type { Reliability } from './reliability.ts'
import type { Target } from './targets.ts'
import type { TokenService } from './token-service.ts'
import type { Validation } from './validation.ts'

export interface Operation {
  /** Undefined for the one that stands for all, on a port that lists none. */
  readonly name: string | undefined
  readonly contract: Contract | undefined
  /** The actions that are stated for its request. The first is the one that is sent. */
  readonly actions: readonly string[]
  /** Undefined where neither a WSDL nor the config says. */
  readonly oneWay: boolean | undefined
  readonly beginsTransaction: boolean
  readonly policy: EffectivePolicy
  readonly allow: AllowList | undefined
  /** The policies attached to it and to its port, by the names that the config gave. */
  readonly sources: readonly string[]
}

/** A port of the config, compiled. It holds no state and no connection. */
export interface Port {
  readonly name: string
  readonly kind: 'service' | 'client' | 'web'
  readonly mode: 'enforce' | 'monitor'
  /** Undefined for a client port that only the gateway itself calls through. */
  readonly path: string | undefined
  readonly place: Place
  /** The backend or the partner. A token service has a stand-in. */
  readonly target: URL
  /** That one first, and then a client port's `partners`. */
  readonly targets: readonly Target[]
  readonly targetTls: SecureContextOptions
  readonly proxies: Proxies
  readonly timeout: number
  /** Whether the hop that the policy governs runs over TLS. */
  readonly tls: boolean
  readonly party: Party
  /** The certificates in `trust`, and those in `peer`. `party` judges by both. */
  readonly trusted: readonly Certificate[]
  readonly peers: readonly Certificate[]
  readonly allow: AllowList | undefined
  readonly operations: readonly Operation[]
  /** Every plan under which the port may receive a message, and what they allow between them. */
  readonly incoming: readonly Plan[]
  readonly allowances: Allowances | undefined
  /** For each request plan that has a conversation. */
  readonly conversations: ReadonlyMap<Plan, ConversationTerms>
  /** For each request plan that has reliable messaging. */
  readonly controlPlans: ReadonlyMap<Plan, ControlPlans>
  readonly reliability: Reliability
  /** Present if the port begins transactions or takes part in them. */
  readonly coordination: Coordination | undefined
  /** A client port's own choice for the contexts that it sends. */
  readonly contextDialect: Dialect | undefined
  readonly callbacks: readonly URL[]
  readonly contextLimits: ContextLimits
  readonly persistence: { readonly provider: Provider; readonly place: Place }
  /** How a client port gets its tokens. */
  readonly token: TokenSettings | undefined
  readonly tokenService: TokenService | undefined
  readonly sessionLifetime: number
  /** The SOAP version of its WSDL's first port. */
  readonly version: SoapVersion | undefined
  readonly validation: Validation | undefined
  readonly wsdl: PublishedWsdl | undefined
  /** What the operator should know about its config, though it does not stop the load. */
  readonly notes: readonly Concern[]
}
