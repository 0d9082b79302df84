import { type AddressingVersion, WSA_2005 } from '../../soap/addressing.ts'
import type { Alternative, Assertion } from '../algebra/index.ts'
import type { CompileOptions } from '../builder.ts'
import { compile } from '../compile.ts'
import { assertionMaker, findDeep, isSp } from '../edit.ts'
import type { Plan } from '../plan.ts'
import { type ConversationSpec, conversationOf, type SecuritySpec } from '../security/spec.ts'
import { CONVERSATION_13, CONVERSATION_VERSIONS, type ConversationVersion } from './names.ts'
import { signedProtocolParts } from './wrap.ts'

/** All that a policy says about holding a conversation. */
export interface ConversationTerms {
  readonly spec: ConversationSpec
  readonly version: ConversationVersion
  /** The policy names no version, so a service takes either. Stacks differ in which they assume. */
  readonly anyVersion: boolean
  readonly addressing: AddressingVersion
  readonly clientEntropy: boolean
  readonly serverEntropy: boolean
  readonly keyBytes: number
  /** Protects a renewal: the bootstrap policy, and a signature with the old key to show that it is ours. */
  readonly renewal: SecuritySpec
  /**
   * The ways to protect a cancellation and its reply. The first is the conversation's own binding, with nothing
   * encrypted. The second is a bare signature with the context's key, which CXF uses whatever the policy says.
   */
  readonly cancellations: readonly [Plan, Plan]
}

export function termsOf(plan: Plan, options: CompileOptions): ConversationTerms | undefined {
  const spec = conversationOf(plan.security)
  if (!spec) return undefined
  const { security: bootstrap } = spec.bootstrap
  const trust = plan.security.trust ?? bootstrap.trust
  const version = CONVERSATION_VERSIONS.find(({ ns, trust: trustNs }) =>
    trust && !spec.exactVersion ? trustNs === trust.ns : ns === spec.conversationNs,
  )
  const kept = plan.alternative.filter(
    (one) => isSp(one, /(Binding|^Wss1[01])$/) || findDeep(one.nested, 'SecureConversationToken'),
  )
  const token = findDeep(kept, 'SecureConversationToken') as Assertion
  const signed = signedProtocolParts(token.ns, spec.place)
  const canEndorse = bootstrap.binding?.kind !== 'transport' || bootstrap.binding.timestamp
  const endorsement = {
    token: { ...spec, inclusion: 'AlwaysToRecipient' as const },
    endorsing: true,
    signed: false,
    encrypted: false,
    suite: undefined,
    signs: [],
  }
  return {
    spec,
    version: version ?? CONVERSATION_13,
    anyVersion: !trust && !spec.exactVersion,
    addressing: plan.addressing?.[0] ?? WSA_2005,
    clientEntropy: trust?.clientEntropy ?? false,
    serverEntropy: trust?.serverEntropy ?? false,
    keyBytes: plan.security.binding?.suite.cipher.keyBytes ?? 32,
    renewal: canEndorse ? { ...bootstrap, supporting: [...bootstrap.supporting, endorsement] } : bootstrap,
    cancellations: [
      compile([...kept, signed], options),
      compile([bareBinding(kept, token), signed], options),
    ],
  }
}

function bareBinding(kept: Alternative, token: Assertion): Assertion {
  const sp = assertionMaker(token.ns, 'sp', token.place)
  const suite = kept.find((one) => isSp(one, /Binding$/))?.nested?.find((one) => isSp(one, 'AlgorithmSuite'))
  const nested = token.nested?.filter((one) => !isSp(one, /DerivedKeys$/))
  return sp('SymmetricBinding', [
    sp('ProtectionToken', [{ ...token, nested }]),
    suite,
    sp('IncludeTimestamp'),
  ])
}
