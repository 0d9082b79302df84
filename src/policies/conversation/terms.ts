import { type AddressingVersion, WSA_2005 } from '../../soap/addressing.ts'
import type { CompileOptions } from '../builder.ts'
import { compile } from '../compile.ts'
import { findDeep, isSp } from '../edit.ts'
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
  /** Protects a cancellation and its reply: the context signs, and the Body is not encrypted. */
  readonly cancellation: Plan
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
  const { ns } = findDeep(kept, 'SecureConversationToken') as { ns: string }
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
    cancellation: compile([...kept, signedProtocolParts(ns, spec.place)], options),
  }
}
