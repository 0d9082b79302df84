import type { KeyObject } from 'node:crypto'
import type { Certificate, TrustFailure } from '../../../pki/index.ts'
import type { Element } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import { diagnose } from '../dsig/diagnosis.ts'
import { readSignature, type Signature } from '../dsig/read.ts'
import { verifyValue } from '../dsig/verify.ts'
import { type KeyUse, publicKeyOf, type SecurityEvidence, secretOf } from '../evidence.ts'
import type { Party } from '../party.ts'
import { RSA_BITS } from '../suites.ts'
import { describeCertificate, listed } from '../wording.ts'
import { blameKey, type KeyResolver } from './keys.ts'
import { checkAllowed, type ReceiveOptions } from './options.ts'

export interface KeyedSignature {
  readonly signature: Signature
  readonly key: KeyUse
}

/**
 * Checks all of a signature but its digests: the algorithms, the signer's certificate, and the value. So a
 * stranger cannot make the gateway canonicalise a large message.
 */
export function checkSigner(
  element: Element,
  keys: KeyResolver,
  options: ReceiveOptions,
  evidence: SecurityEvidence,
): KeyedSignature {
  const signature = readSignature(element, options.party.limits.references)
  checkAllowed(signature.algorithm, options.allowances)
  for (const { digest } of [...signature.references, ...signature.attachments])
    checkAllowed(digest, options.allowances)
  const key =
    (signature.keyInfo ? undefined : keys.ofPeer()) ?? keys.fromKeyInfo(signature.keyInfo, 'a signature')
  try {
    verifyValue(signature, secretOf(key) ?? trustedKeyOf(key, options))
  } catch (error) {
    throw diagnose(blameKey(error, key), options.party, evidence)
  }
  return { signature, key }
}

/** For a signer that is not trusted, adds who is. */
function distrust({ problem, reason }: TrustFailure, signer: Certificate, { trust }: Party): string {
  if (problem !== 'untrusted') return reason
  const namesake = trust.certificates.find(
    (one) => one.subjectName.equals(signer.subjectName) && one.fingerprint !== signer.fingerprint,
  )
  if (namesake)
    return `${reason}; the message is signed by ${describeCertificate(signer)}, and this port has another certificate of that name, ${describeCertificate(namesake)}`
  // A port with a peer takes replies from nobody else, whatever CA it knows.
  const [first] = trust.certificates
  if (first && reason.endsWith("this port's peer"))
    return `${reason}; the first certificate in peer is ${describeCertificate(first)}`
  const names = trust.certificates.map(({ subject }) => `"${subject}"`)
  return `${reason}; this port trusts ${listed(names) || 'nobody'}`
}

function trustedKeyOf({ token }: KeyUse, { party, now }: ReceiveOptions): KeyObject {
  const publicKey = publicKeyOf(token)
  if (!publicKey) {
    throw new Refusal('KEY_UNKNOWN', 'a signature names a token that has no key')
  }
  // An issuer's word for a key stands in for a CA's. Such a key then proves only what the token says.
  if (token.kind === 'x509') {
    const { certificate, intermediates } = token
    const problem = party.trust.check(certificate, { use: 'sign', now, intermediates })
    if (problem) throw new Refusal('CERTIFICATE', distrust(problem, certificate, party))
  }
  const bits = publicKey.asymmetricKeyDetails?.modulusLength ?? 0
  if (bits >= RSA_BITS.min && bits <= RSA_BITS.max) return publicKey
  throw new Refusal('ALGORITHM', `a signing key must be RSA of ${RSA_BITS.min} to ${RSA_BITS.max} bits`)
}
