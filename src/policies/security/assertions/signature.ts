// The message signature, and what follows from it for the rest of the message.

import type { Element } from '../../../xml/index.ts'
import type { Facts, Received } from '../../plan.ts'
import { unaccountedAttachment } from '../attachments/vouching.ts'
import {
  covers,
  type DecryptionEvidence,
  type SecurityEvidence,
  type SignatureEvidence,
} from '../evidence.ts'
import { type Binding, type SecuritySpec, selectAll } from '../spec.ts'
import { isOfKind, type KeyRole } from './key-use.ts'

export const signingRole = ({ kind }: Binding): KeyRole => (kind === 'asymmetric' ? 'holder' : 'shared')

/**
 * One signature must cover all that the policy wants signed. If several could add up, the Body of an old
 * message could be joined to the Timestamp of a new one.
 */
export function mainSignature({ binding }: SecuritySpec, received: Received): SignatureEvidence | undefined {
  const spec = binding?.signs[received.direction]
  if (!binding || !spec) return undefined
  const { signatures } = received.evidence
  const endorses = (one: SignatureEvidence) => signatures.some(({ element }) => one.covers.has(element))
  const candidates = signatures.filter(
    (one) => isOfKind(spec, signingRole(binding), one.key.token) && !endorses(one),
  )
  return candidates.find((one) => covers(one, received.envelope.body)) ?? candidates[0]
}

/** Whether this very element came out of ciphertext, by itself or inside a larger one. */
export function wasEncrypted({ decryptions, sealed }: SecurityEvidence, element: Element): boolean {
  return (
    sealed?.includes(element) ||
    decryptions.some(({ elements }) => elements.some((one) => one.contains(element)))
  )
}

export function contentWasEncrypted(evidence: SecurityEvidence, element: Element): boolean {
  if (evidence.decryptions.some(({ parent, whole }) => parent === element && whole)) return true
  if (wasEncrypted(evidence, element)) return true
  return element.token() === '' && element.elements().every((child) => wasEncrypted(evidence, child))
}

/**
 * Refuses plaintext that nothing vouches for. If the gateway decrypted whatever was put in a corner of a
 * valid message, its answers would tell an attacker whether stolen ciphertext decrypts, and so what it holds.
 */
export function unaccountedPlaintext(security: SecuritySpec, facts: Facts): string | undefined {
  const { evidence, envelope, main } = facts
  let selected: Element[] | undefined
  const demanded = () => {
    selected ??= selectAll([...security.encrypted, ...security.contentEncrypted], envelope)
    return selected
  }
  const isVerified = (element: Element) =>
    evidence.signatures.some((signature) => signature.element === element) ||
    evidence.tokens.some(
      (token) => token.element === element && (token.kind !== 'issued' || token.accepted?.authentic),
    ) ||
    evidence.sealed?.includes(element)
  const accounted = (element: Element) =>
    covers(main, element) || isVerified(element) || demanded().some((part) => part.contains(element))
  // A signature over plaintext does not vouch for ciphertext that yields one letter of it, or nothing at all:
  // under CBC an attacker can make a stolen block do that by trial, and so read it a byte at a time.
  const isTextAccounted = ({ algorithm, parent, whole }: DecryptionEvidence) =>
    (whole && demanded().includes(parent)) ||
    (algorithm.gcm ? accounted(parent) : main?.beforeDecryption && covers(main, parent))
  for (const one of evidence.decryptions) {
    const problem = unaccountedAttachment(one, security, facts)
    if (problem) return problem
  }
  const stray = evidence.decryptions
    .filter(({ attachment }) => !attachment)
    .find((one) =>
      one.text || one.elements.length === 0 ? !isTextAccounted(one) : !one.elements.every(accounted),
    )
  return stray && `ciphertext inside <${stray.parent.name}> is neither signed nor asked for by the policy`
}
