// Whether the key that a message used is the one that a token assertion asks for.

import type { Evidence } from '../../../audit/index.ts'
import { kindProblem, tokenEvidence } from '../../federation/confirmation.ts'
import { certificateIdentity, type Identity, userIdentity } from '../../identity.ts'
import type { Received } from '../../plan.ts'
import { type KeyUse, publicKeyOf, type ReferenceKind, type Token, type X509Token } from '../evidence.ts'
import { isIncluded, type TokenSpec, type X509Spec } from '../spec.ts'

/**
 * `holder`: a key that only the sender has, so that using it proves who sent the message.
 * `shared`: a key that both ends have. For a certificate that is a fresh key, encrypted to it.
 */
export type KeyRole = 'holder' | 'shared'

const KINDS: Readonly<Record<Token['kind'], string>> = {
  x509: 'a certificate',
  keyValue: 'a bare RSA key',
  username: 'a UsernameToken',
  encryptedKey: 'an encrypted key',
  context: 'a secure conversation',
  issued: 'an issued token',
}

export function isOfKind(spec: TokenSpec, role: KeyRole, { kind }: Token): boolean {
  // A reply to the holder of a public key is encrypted to that key, as it would be to a certificate.
  if (spec.kind === 'issued' && role === 'shared' && kind === 'encryptedKey') return spec.keyType === 'public'
  return kind === (spec.kind === 'x509' && role === 'shared' ? 'encryptedKey' : spec.kind)
}

/** Why `use` does not satisfy `spec`, or undefined if it does. */
export function keyProblem(
  spec: TokenSpec,
  role: KeyRole,
  use: KeyUse,
  received: Received,
): string | undefined {
  const { token } = use
  if (!isOfKind(spec, role, token)) return `it uses ${KINDS[token.kind]}, which is not the policy's token`
  // A key derived from one that the sender made up and encrypted proves nothing about the sender, so a
  // certificate always signs with RSA, even where its assertion asks for derived keys.
  if (spec.derivedKeys && !use.derived && !publicKeyOf(token)) return 'it does not use a derived key'
  if (spec.explicitDerivation && use.derived && !use.derived.element)
    return 'its derived key is only implied, with no DerivedKeyToken'
  if (spec.kind === 'x509' && token.kind === 'x509') return certificateProblem(spec, token, use.via, received)
  if (spec.kind === 'x509' && token.kind === 'encryptedKey' && token.transport) {
    return referenceProblem(spec, token.transport.via, received)
  }
  if (spec.kind === 'issued' && token.kind === 'issued') return kindProblem(spec, token)
  if (spec.kind !== 'context' || token.kind !== 'context') return undefined
  if (spec.exactVersion && token.context.ns !== spec.conversationNs) {
    return 'its context is of the other version of WS-SecureConversation'
  }
  const { proofs, expires } = token.context
  if (proofs && expires <= received.now) return 'its context has expired'
  return proofs && !(spec.bootstrapId in proofs)
    ? 'its context was issued under another bootstrap policy'
    : undefined
}

export function certificateProblem(spec: X509Spec, token: X509Token, via: ReferenceKind, received: Received) {
  if (spec.format && token.element && token.format !== spec.format) {
    const names = { single: 'a single certificate', path: 'a PKIPath', pkcs7: 'PKCS#7' }
    return `its token is ${names[token.format]}, and the policy demands ${names[spec.format]}`
  }
  return referenceProblem(spec, via, received)
}

function referenceProblem(spec: X509Spec, via: ReferenceKind, { direction }: Received): string | undefined {
  const allowed: readonly ReferenceKind[] = spec.references
  if (allowed.length === 0 || allowed.includes(via)) return undefined
  if (via === 'direct' && isIncluded(spec, direction)) return undefined
  return `it names the certificate by ${via}, and the policy demands ${allowed.join(' or ')}`
}

/** Who a valid signature with this token shows the sender to be. */
export function identityOf(spec: TokenSpec, token: Token): Identity | undefined {
  if (token.kind === 'x509') return certificateIdentity(token.certificate)
  if (token.kind === 'issued') return token.accepted?.identity
  if (token.kind === 'username') return userIdentity(token.name)
  if (token.kind === 'context' && spec.kind === 'context')
    return token.context.proofs?.[spec.bootstrapId] ?? undefined
  return undefined
}

export function keyEvidence({ token, via, derived }: KeyUse): Evidence {
  if (token.kind === 'issued') return { ...tokenEvidence(token), ...(derived && { derived: true }) }
  const certificate =
    token.kind === 'x509'
      ? token.certificate
      : token.kind === 'encryptedKey' && token.transport?.keyPair.certificate
  return {
    token: token.kind,
    ...(certificate && { subject: certificate.subject, fingerprint: certificate.fingerprint }),
    ...(token.kind === 'username' && { user: token.name }),
    ...(token.kind === 'context' && { context: token.context.identifier }),
    reference: (token.kind === 'encryptedKey' && token.transport?.via) || via,
    ...(derived && { derived: true }),
  }
}
