// Whether anything vouches for what came of decrypting an attachment. XML gives a wrong key away by not parsing, but
// any bytes pass for an attachment.
import type { Facts } from '../../plan.ts'
import {
  covers,
  type DecryptionEvidence,
  type KeyUse,
  type SignatureEvidence,
  secretOf,
} from '../evidence.ts'
import type { SecuritySpec } from '../spec.ts'
import { encryptedExtent } from './encryption.ts'
import { demandedExtent } from './policy.ts'
import { describePart } from './signature.ts'

export function unaccountedAttachment(
  { attachment, data, key, algorithm }: DecryptionEvidence,
  security: SecuritySpec,
  facts: Facts,
): string | undefined {
  const { main, envelope, evidence } = facts
  if (!attachment || !data) return undefined
  const name = describePart(attachment)
  const early = evidence.signatures.filter(({ beforeDecryption }) => beforeDecryption)
  if (envelope.included.get(attachment)?.some((holder) => early.some((one) => covers(one, holder))))
    return `${name} is included in a signed element, and decrypting it changed what was signed`
  const signed = main?.attachments.has(attachment) === true
  // Under CBC, a signature over plaintext lets its maker try stolen blocks, as with text in the tree.
  if (!demandedExtent(security.encrypted) && !(signed && algorithm.gcm && !main.beforeDecryption))
    return `${name} is encrypted, which the policy does not ask for`
  if (!signed || !main.beforeDecryption) return undefined
  if (!fixesKey(main, key, facts)) return `${name} is signed as ciphertext, and its key is not signed`
  if (encryptedExtent(data) === 'content' && !covers(main, data))
    return `${name} is signed as ciphertext, so it must be encrypted as Attachment-Complete, or its EncryptedData signed`
  return undefined
}

/** Whether the signature would fail, or signed ciphertext would not parse, had the key been swapped. */
function fixesKey(main: SignatureEvidence, key: KeyUse, { evidence }: Facts): boolean {
  const proved = evidence.decryptions.filter(({ elements }) => elements.some((one) => covers(main, one)))
  const secret = secretOf(key) as Buffer
  if ([main, ...proved].some((one) => secretOf(one.key)?.equals(secret))) return true
  const { token, derived } = key
  const isSigned = (element = token.element) => element !== undefined && covers(main, element)
  return (
    (token === main.key.token || isSigned()) && (!derived || (!!derived.element && isSigned(derived.element)))
  )
}
