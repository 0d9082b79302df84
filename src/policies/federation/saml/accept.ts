// Judges an assertion by itself: issuer, signature, time, audience and conditions. Whether the sender may present
// it is for `confirmation.ts`.
import type { Element } from '../../../xml/index.ts'
import type { Identity } from '../../identity.ts'
import { Refusal } from '../../refusal.ts'
import { DS } from '../../security/names.ts'
import { isoTime } from '../../security/syntax.ts'
import { federatedIdentity, issuerNamed, NO_PROXY_CLAIM, type TrustedIssuer } from '../issuers.ts'
import type { Method } from '../names.ts'
import { verifyEnveloped } from '../signature.ts'
import { checkAudience, checkPeriod, type TokenJudge } from '../validity.ts'
import { type Confirmation, METHODS, readAssertion, type SamlAssertion } from './read.ts'

export interface AcceptedAssertion {
  readonly assertion: SamlAssertion
  readonly issuer: TrustedIssuer
  readonly confirmation: Confirmation
  /** False where it rests on a sender's word, which the caller must then check. */
  readonly signedByIssuer: boolean
  readonly identity: Identity
}

export interface AcceptOptions {
  /** The ways to confirm the subject that will do, the preferred first. */
  readonly methods?: readonly Method[]
  /** A sender speaks for the subject, whatever the assertion's method is. */
  readonly delegated?: boolean
  /** Further addresses that may be its Recipient. */
  readonly recipients?: readonly string[]
}

export function acceptAssertion(
  element: Element,
  judge: TokenJudge,
  options: AcceptOptions = {},
): AcceptedAssertion {
  const { methods = METHODS, delegated = false, recipients = [] } = options
  const { federation } = judge
  const assertion = readAssertion(element)
  const issuer = issuerNamed(federation, assertion.issuer)
  const [confirmation] = methods.flatMap((method) =>
    assertion.confirmations.filter((one) => one.method === method),
  )
  if (!confirmation)
    throw new Refusal('TOKEN_PROOF', `the assertion's confirmation method is not ${methods.join(' or ')}`)
  const vouched = confirmation.method === 'sender-vouches'
  const signedByIssuer = checkSignature(element, issuer, vouched || delegated, judge.now)

  checkPeriod(assertion, judge)
  checkPeriod(confirmation, judge)
  const ends = [assertion.notAfter, confirmation.notAfter].filter((one) => one !== undefined)
  // A sender's signature ties its word to one message, which has its own time.
  if (ends.length === 0 && !vouched)
    throw new Refusal('TOKEN_CONDITION', 'the assertion has no NotOnOrAfter, so it would never expire')
  const { restrictions, unknownCondition } = assertion
  for (const named of restrictions.length > 0 || vouched ? restrictions : [[]])
    checkAudience(named, federation.audiences)
  if (confirmation.recipient)
    checkAudience([confirmation.recipient], [...federation.audiences, ...recipients], 'Recipient')
  if (unknownCondition)
    throw new Refusal(
      'TOKEN_CONDITION',
      `the assertion has the condition ${unknownCondition}, which is not understood`,
    )

  const claims = { ...assertion.claims, ...(assertion.final && { [NO_PROXY_CLAIM]: 'true' }) }
  // A bearer's time to present the token may be much shorter than the time for which it speaks.
  const identity = federatedIdentity(issuer, { name: assertion.name, claims, notAfter: ends[0] })
  return { assertion, issuer, confirmation, signedByIssuer, identity }
}

function checkSignature(element: Element, issuer: TrustedIssuer, vouched: boolean, now: number): boolean {
  if (vouched && !element.child(DS, 'Signature')) return false
  const { certificates, senders, allowSha1, name } = issuer
  const inDate = ({ notBefore, notAfter }: { notBefore: number; notAfter: number }) =>
    notBefore <= now && now <= notAfter
  // A renewed certificate may have the key of the one before it.
  const signers = [...certificates, ...(vouched ? senders : [])].sort(
    (a, b) => Number(inDate(b)) - Number(inDate(a)),
  )
  const signer = verifyEnveloped(element, signers, { allowSha1, owner: `the issuer "${name}"` })
  if (inDate(signer)) return certificates.includes(signer)
  throw new Refusal(
    'TOKEN_ISSUER',
    `the issuer's certificate "${signer.subject}" is valid only from ${isoTime(signer.notBefore)} to ${isoTime(signer.notAfter)}`,
  )
}
