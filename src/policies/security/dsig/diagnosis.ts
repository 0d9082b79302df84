// Finds out why a signature does not verify. It runs only for a message that is already refused.
import { constants, type KeyObject, publicDecrypt } from 'node:crypto'
import type { Certificate } from '../../../pki/index.ts'
import type { SecurityEvidence } from '../evidence.ts'
import { hashOnce, hmac } from '../hashing.ts'
import type { Party } from '../party.ts'
import { describeCertificate } from '../wording.ts'
import { findAccident } from './repairs.ts'
import { Mismatch, sameBytes } from './verify.ts'

/** The characters that a live refusal may go through. It keeps the work far below the delay that masks it. */
const LIVE_BUDGET = 128 * 1024
const MOST_KEYS_TRIED = 8

/** Returns the error, with its cause added if it is a mismatch. */
export function diagnose(error: unknown, party: Party, { decryptions }: SecurityEvidence): unknown {
  if (!(error instanceof Mismatch)) return error
  // A search would run only where ciphertext gave good XML, and a second caller could time how long it is held up.
  if (decryptions.length > 0 && !party.witness)
    return error.because(
      `${error.message}; no cause is sought here once text has been decrypted; \`soapgate explain\` seeks it`,
    )
  const mismatch = withCause(error, party)
  party.witness?.mismatched(mismatch)
  return mismatch
}

function withCause(error: Mismatch, party: Party): Mismatch {
  const { signature, part, compared } = error.facts
  const budget = party.witness?.budget ?? LIVE_BUDGET
  const { hash } = signature.algorithm
  if ('reference' in compared) {
    const { digest, value } = compared.reference
    const size = hashOnce(digest.hash, '').length
    if (value.length !== size) {
      const hex = value.length === size * 2 || value.length === size * 1.5
      return error.because(
        `the digest of <${part.element.name}> does not match: its DigestValue has ${value.length} bytes, and ${digest.name} gives ${size}${hex ? '; it may be in hex, and must be base64 of the raw digest' : ''}`,
      )
    }
    const isSigned = (bytes: Buffer) => hashOnce(digest.hash, bytes).equals(value)
    return error.because(error.message + findAccident(part, budget, isSigned))
  }
  const { key } = compared
  const changed = 'the SignatureValue is wrong: SignedInfo was changed after signing'
  if (Buffer.isBuffer(key)) {
    let proved = false
    const cause = findAccident(part, budget, (bytes) => {
      proved = sameBytes(hmac(hash, key, bytes), signature.value)
      return proved
    })
    return proved ? error.because(changed + cause) : error
  }
  const signed = openedWith(key, signature.value)
  if (!signed) return error.because(`the SignatureValue is wrong: ${otherKey(signature.value, party)}`)
  const size = hashOnce(hash, '').length
  if (signed.at(-size - 1) !== size) {
    return error.because(
      `the SignatureValue is wrong: the key is right, but it was made with another hash than the ${signature.algorithm.name} that it states`,
    )
  }
  const isSigned = (bytes: Buffer) => hashOnce(hash, bytes).equals(signed.subarray(-size))
  return error.because(changed + findAccident(part, budget, isSigned))
}

/** The DigestInfo inside an RSA signature. Only the public half of the key that made it finds one. */
function openedWith(key: KeyObject, value: Buffer): Buffer | undefined {
  try {
    return publicDecrypt({ key, padding: constants.RSA_PKCS1_PADDING }, value)
  } catch {
    return undefined
  }
}

function otherKey(value: Buffer, { trust, signingKeys }: Party): string {
  const held: Certificate[] = [...signingKeys.map(({ certificate }) => certificate), ...trust.certificates]
  const signer = held.slice(0, MOST_KEYS_TRIED).find(({ publicKey }) => openedWith(publicKey, value))
  return signer
    ? `it was made with the key of ${describeCertificate(signer)}, and the message names another certificate`
    : "the sender's private key does not belong to the certificate that the message names, or the value was damaged"
}
