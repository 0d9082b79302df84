// Works out, from a request that was accepted, the keys that will protect its reply. This is done before the
// backend is called, so that no work is done for a caller who could not be told the result.
import type { Certificate } from '../../../pki/index.ts'
import type { Facts } from '../../plan.ts'
import { Refusal } from '../../refusal.ts'
import { encryptsAnything, type SecuritySpec } from '../spec.ts'
import type { Sender } from './keys.ts'

export type ReplyKeys = Omit<Sender, 'now'>

/** `replies` are the policies of the reply and of every fault. */
export function replyKeys(facts: Facts, replies: readonly SecuritySpec[]): ReplyKeys {
  const { party, evidence, main, transport } = facts
  const hashes: Partial<Record<'rsa' | 'hmac', string>> = {}
  for (const { algorithm } of evidence.signatures) hashes[algorithm.family] ??= algorithm.hash
  // During a rollover, a caller that encrypted to the old key gets the old key's signature too.
  const used = evidence.decryptions[0]?.key.token
  const known = used?.kind === 'encryptedKey' ? used.transport?.keyPair : undefined
  const token = main?.key.token
  const encrypting = replies.find(
    (one) => one.binding?.kind === 'asymmetric' && encryptsAnything(one, 'reply'),
  )
  const holder = token?.kind === 'issued' && token.publicKey ? token : undefined
  return {
    party,
    direction: 'reply',
    tls: transport.tls,
    signingKey: party.signingKeys.find((pair) => pair === known) ?? party.signingKeys[0],
    holder,
    recipient: encrypting && !holder ? recipientOf(facts, encrypting) : undefined,
    shared: token?.kind === 'x509' || token?.kind === 'keyValue' ? undefined : token,
    confirm: evidence.signatures.map(({ value }) => value),
    hashes,
  }
}

/**
 * The caller's certificate for encryption: the one that it signed with, or another that is trusted and has
 * the same subject. A certificate of any other subject could have been put into the message by anyone.
 */
function recipientOf({ party, evidence, main, now }: Facts, { binding }: SecuritySpec): Certificate {
  const signer = main?.key.token.kind === 'x509' ? main.key.token : undefined
  const separate = binding?.signs.request !== binding?.encrypts.reply
  if (signer && !separate && signer.certificate.allows('encrypt')) return signer.certificate
  const carried = evidence.tokens.flatMap((token) => (token.kind === 'x509' ? token.certificate : []))
  const others = [...carried, ...party.trust.certificates].filter(
    (one) =>
      signer &&
      !one.isCa &&
      one.fingerprint !== signer.certificate.fingerprint &&
      one.subjectName.equals(signer.certificate.subjectName),
  )
  const usable = [...others, party.peer, signer?.certificate].find(
    (one) =>
      one?.rsaBits && !party.trust.check(one, { use: 'encrypt', now, intermediates: signer?.intermediates }),
  )
  if (usable) return usable
  if (!signer)
    throw new Refusal(
      'CERTIFICATE',
      'the reply must be encrypted, and the request names nobody to encrypt to',
    )
  throw new Refusal(
    'CERTIFICATE',
    `the reply must be encrypted, but the key usage of "${signer.certificate.subject}" forbids that, and trust holds no encryption certificate of that subject`,
  )
}
