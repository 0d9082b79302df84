// What WS-SecurityPolicy assertions compile to. The sender and the receiver both work from it.

import type { Envelope } from '../../soap/envelope.ts'
import type { Element, Place } from '../../xml/index.ts'
import type { KeyType, TokenFormat } from '../federation/names.ts'
import type { Direction, Plan } from '../plan.ts'
import type { Extent } from './attachments/names.ts'
import type { X509Format } from './evidence.ts'
import type { Suite } from './suites.ts'

export type Inclusion = 'Never' | 'Once' | 'AlwaysToRecipient' | 'AlwaysToInitiator' | 'Always'

export type ExternalReference = 'thumbprint' | 'ski' | 'issuerSerial'

interface CommonSpec {
  inclusion: Inclusion
  derivedKeys: boolean
  /** A derived key must have a DerivedKeyToken, and not be implied by a reference. */
  explicitDerivation?: boolean
  /** The version of WS-SecureConversation that goes with the policy's version. */
  conversationNs: string
  readonly place: Place
}

export interface X509Spec extends CommonSpec {
  readonly kind: 'x509'
  /** The ways in which it may be named when it is not included. Empty allows any. */
  readonly references: (ExternalReference | 'embedded')[]
  format?: X509Format
}

export interface UsernameSpec extends CommonSpec {
  readonly kind: 'username'
  password: 'text' | 'digest' | 'none' | 'key'
  nonce: boolean
  created: boolean
}

export interface KeyValueSpec extends CommonSpec {
  readonly kind: 'keyValue'
}

export interface ConversationSpec extends CommonSpec {
  readonly kind: 'context'
  /** Protects the handshake, in both directions. */
  bootstrap: Plan
  /** Names the bootstrap policy, so that a context can record which ones its handshake met. */
  bootstrapId: string
  /** The policy names the version, so the other one is refused. */
  exactVersion: boolean
  cancel: boolean
  renew: boolean
}

export interface IssuedSpec extends CommonSpec {
  readonly kind: 'issued'
  formats: readonly TokenFormat[]
  keyType?: KeyType
  keyBytes?: number | undefined
  issuerName?: string | undefined
  requiredClaims: readonly string[]
  /** What a request for the token should hold, and the version of WS-Trust that this is written in. */
  template: readonly Element[]
  trustNs?: string
}

export type TokenSpec = X509Spec | UsernameSpec | KeyValueSpec | ConversationSpec | IssuedSpec

export type Layout = 'Strict' | 'Lax' | 'LaxTsFirst' | 'LaxTsLast'

export interface Binding {
  readonly kind: 'asymmetric' | 'symmetric' | 'transport'
  readonly place: Place
  suite: Suite
  layout: Layout
  timestamp: boolean
  encryptBeforeSigning: boolean
  encryptSignature: boolean
  protectTokens: boolean
  entireParts: boolean
  /** The token that signs, and the one that encrypts, each of the two messages. Empty for transport. */
  readonly signs: Partial<Record<Direction, TokenSpec>>
  readonly encrypts: Partial<Record<Direction, TokenSpec>>
  clientCertificate: boolean
}

/** Names parts of a message. */
export interface Selector {
  readonly description: string
  readonly place: Place
  /** A protocol's own headers, which are signed if there is a binding to do that. */
  readonly implied?: boolean
  /** It names the attachments, and no element. */
  readonly attachments?: Extent
  select(envelope: Envelope): Element[]
  /** Whether it would select the element, were that a header block. */
  names?(element: Element): boolean
}

export interface SupportingToken {
  readonly token: TokenSpec
  readonly signed: boolean
  readonly endorsing: boolean
  readonly encrypted: boolean
  /** For its own signature, where that differs from the binding's. */
  readonly suite: Suite | undefined
  /** What its own signature covers besides the message signature. */
  readonly signs: readonly Selector[]
}

export interface SecuritySpec {
  binding?: Binding
  readonly supporting: SupportingToken[]
  readonly signed: Selector[]
  /** Encrypted whole, except that the Body always keeps its own tag. */
  readonly encrypted: Selector[]
  readonly contentEncrypted: Selector[]
  readonly required: Selector[]
  /** The references that the other side must understand. */
  readonly references: ExternalReference[]
  /** The protected message goes out as MTOM. */
  mtom?: boolean
  signatureConfirmation?: boolean
  basicAuthentication?: Place
  trust?: { ns: string; clientEntropy: boolean; serverEntropy: boolean }
}

export function isIncluded({ inclusion }: TokenSpec, direction: Direction): boolean {
  if (inclusion === 'Always' || inclusion === 'Never') return inclusion === 'Always'
  return (inclusion === 'AlwaysToInitiator') === (direction === 'reply')
}

/** Every token of the plan: the binding's, then the supporting ones. */
export function tokensOf({ binding, supporting }: SecuritySpec): TokenSpec[] {
  const own = binding ? [...Object.values(binding.signs), ...Object.values(binding.encrypts)] : []
  return [...new Set([...own, ...supporting.map(({ token }) => token)])]
}

export const conversationOf = (security: SecuritySpec) =>
  tokensOf(security).find((token) => token.kind === 'context')

export const issuedTokenOf = (security: SecuritySpec) =>
  tokensOf(security).find((token) => token.kind === 'issued')

/**
 * The Liberty and OIO profiles state one assertion twice: as an InitiatorToken that is never included, and as the
 * supporting token that carries it. ProtectTokens then has it signed.
 */
export function carriesInitiatorToken(
  { token, endorsing, encrypted }: SupportingToken,
  { binding }: SecuritySpec,
) {
  const initiator =
    binding?.kind === 'asymmetric' && binding.protectTokens ? binding.signs.request : undefined
  return (
    token.kind === 'issued' &&
    !endorsing &&
    !encrypted &&
    initiator?.kind === 'issued' &&
    initiator.inclusion === 'Never'
  )
}

export const selectAll = (selectors: readonly Selector[], envelope: Envelope) =>
  selectors.flatMap((selector) => selector.select(envelope))

/** Whether the binding protects messages itself, as against leaving that to TLS. */
export const isMessageBinding = (
  binding: Binding | undefined,
): binding is Binding & { kind: 'asymmetric' | 'symmetric' } =>
  binding !== undefined && binding.kind !== 'transport'

export const encryptsAnything = (
  { binding, encrypted, contentEncrypted, supporting }: SecuritySpec,
  direction: Direction,
) =>
  isMessageBinding(binding) &&
  (binding.encryptSignature ||
    encrypted.length + contentEncrypted.length > 0 ||
    (direction === 'request' &&
      supporting.some(({ encrypted, token }) => encrypted || isTextPassword(token))))

export const isTextPassword = (token: TokenSpec) => token.kind === 'username' && token.password === 'text'
