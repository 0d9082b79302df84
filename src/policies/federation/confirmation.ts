// Whether a valid token is the one that policy asks for, and whether this sender may present it.
import type { Evidence } from '../../audit/index.ts'
import { certificateIdentity, type Identity } from '../identity.ts'
import type { Facts } from '../plan.ts'
import { covers, type IssuedToken, publicKeyOf, type SignatureEvidence } from '../security/evidence.ts'
import { type IssuedSpec, isMessageBinding, type SecuritySpec } from '../security/spec.ts'
import { listedSender, valuesOf } from './issuers.ts'
import { FORMAT_NAMES, type KeyType } from './names.ts'

const keyTypeOf = ({ secret, publicKey }: IssuedToken): KeyType =>
  secret ? 'symmetric' : publicKey ? 'public' : 'bearer'

/** Why the token is not of the kind that `spec` names. */
export function kindProblem(spec: IssuedSpec, token: IssuedToken): string | undefined {
  const { format, accepted } = token
  // In a reply, the token is the one that we sent.
  if (!accepted) return undefined
  const { issuer, claims } = accepted.identity
  if (!spec.formats.includes(format)) {
    return `the token is ${FORMAT_NAMES[format]}, and the policy demands ${spec.formats.map((one) => FORMAT_NAMES[one]).join(' or ')}`
  }
  if (spec.keyType && spec.keyType !== keyTypeOf(token))
    return `the token's key type is ${keyTypeOf(token)}, and the policy demands ${spec.keyType}`
  if (spec.issuerName && spec.issuerName !== issuer)
    return `the token is from "${issuer}", and the policy demands "${spec.issuerName}"`
  const missing = spec.requiredClaims.find((name) => valuesOf(claims, name).length === 0)
  return missing && `the token lacks the claim ${missing}`
}

/** For a token that the policy does not ask to sign anything: what else ties it to this message. */
export function presentationProblem(
  token: IssuedToken,
  security: SecuritySpec,
  facts: Facts,
): string | undefined {
  const { element, accepted } = token
  const { main, transport, envelope, evidence, party } = facts
  if (!accepted) return 'the message has no token'
  const { method, issuer } = accepted
  const isSigned = element !== undefined && covers(main, element)
  if (party.federation.vouchedOnly && method !== 'sender-vouches') {
    return `a shared conversation takes only sender-vouches tokens, and this one is ${method}`
  }
  if (method === 'bearer') {
    return isSigned || transport.tls
      ? undefined
      : 'a bearer token must come over TLS or be covered by the message signature'
  }
  if (method === 'holder-of-key') {
    const anchor = isMessageBinding(security.binding) ? main?.element : evidence.timestamp?.element
    const proves = (signature: SignatureEvidence) =>
      (signature === main || (anchor !== undefined && covers(signature, anchor))) &&
      (signature.key.token === token ||
        Boolean(token.publicKey && publicKeyOf(signature.key.token)?.equals(token.publicKey)))
    const inTls = token.publicKey && transport.clientCertificates?.[0]?.publicKey.equals(token.publicKey)
    return inTls || evidence.signatures.some(proves)
      ? undefined
      : "the message is not signed with the key of the holder-of-key token, so the token may be someone else's"
  }
  const senders = sendersOf(security, facts, element ? [element, envelope.body] : [])
  if (senders.some((sender) => listedSender(issuer, sender))) return undefined
  const [first] = senders
  return first
    ? `"${first.claims.signer ?? first.subject}" is not among the senders that may vouch for users of "${issuer.name}"`
    : 'a sender-vouches token must be signed together with the Body, or come over mutual TLS'
}

/** The systems that have put their name to all of `parts`. */
function sendersOf(
  { binding, supporting }: SecuritySpec,
  facts: Facts,
  parts: readonly IssuedToken['element'][],
): Identity[] {
  const { evidence, main, transport, party, now } = facts
  const signed = isMessageBinding(binding)
  const anchor = signed ? main?.element : transport.tls ? evidence.timestamp?.element : undefined
  // A signed Timestamp could be cut from any message, so it is enough only where the policy asks for no more.
  const endorsesTime = !signed && supporting.some(({ endorsing }) => endorsing)
  const senders = evidence.signatures.flatMap((signature) => {
    const { token } = signature.key
    const bound = endorsesTime || parts.every((part) => part && covers(signed ? main : signature, part))
    if (!bound || !(signature === main || (anchor && covers(signature, anchor)))) return []
    if (token.kind === 'context')
      return Object.values(token.context.proofs ?? {}).filter((one) => one !== null)
    return token.kind === 'x509' ? certificateIdentity(token.certificate) : []
  })
  const [certificate, ...intermediates] = transport.clientCertificates ?? []
  const inTls = certificate && !party.trust.check(certificate, { use: 'tls', now, intermediates })
  return inTls ? [...senders, certificateIdentity(certificate)] : senders
}

export function tokenEvidence({ format, id, accepted }: IssuedToken): Evidence {
  return {
    token: format,
    ...(id && { id }),
    ...(accepted && {
      issuer: accepted.issuer.name,
      subject: accepted.identity.subject,
      confirmation: accepted.method,
    }),
  }
}
