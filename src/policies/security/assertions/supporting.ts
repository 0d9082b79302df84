// Supporting tokens: WS-SecurityPolicy section 8. They go with the request only.

import type { Element } from '../../../xml/index.ts'
import type { Assertion } from '../../algebra/index.ts'
import type { Handler } from '../../builder.ts'
import { kindProblem, presentationProblem, tokenEvidence } from '../../federation/confirmation.ts'
import { userIdentity } from '../../identity.ts'
import { type Facts, met, type Outcome, unmet } from '../../plan.ts'
import { unsignedAttachment } from '../attachments/policy.ts'
import { covers, type SignatureEvidence } from '../evidence.ts'
import { SP_NAMESPACES } from '../names.ts'
import {
  type IssuedSpec,
  isMessageBinding,
  type SecuritySpec,
  type Selector,
  type SupportingToken,
  selectAll,
  type TokenSpec,
  type UsernameSpec,
  type X509Spec,
} from '../spec.ts'
import type { Suite } from '../suites.ts'
import { certificateProblem, identityOf, isOfKind, keyEvidence, keyProblem } from './key-use.ts'
import { PROTECTION, signedParts } from './protection.ts'
import { pathSelectors } from './selectors.ts'
import { wasEncrypted } from './signature.ts'
import { algorithmSuite } from './suite.ts'
import { asKey, describePassword, describeToken, tokenHandlers } from './tokens.ts'

const supportingTokens: Handler = (assertion, builder) => {
  const { security } = builder.plan
  const [signed, endorsing, encrypted] = ['Signed', 'Endorsing', 'Encrypted'].map((word) =>
    assertion.local.includes(word),
  ) as [boolean, boolean, boolean]
  const tokens: [TokenSpec, Assertion][] = []
  const signs: Selector[] = []
  let suite: Suite | undefined
  const forMessage = (handler: Handler) => (one: Assertion) => {
    const from = builder.plan.checks.length
    handler(one, builder)
    builder.plan.checks.push(
      ...builder.plan.checks.splice(from).map((check) => ({ ...check, only: 'request' as const })),
    )
  }
  builder.nested(assertion, SP_NAMESPACES, {
    ...tokenHandlers(builder, (token, source) => tokens.push([token, source])),
    AlgorithmSuite(one) {
      suite = algorithmSuite(one, builder)
    },
    SignedParts: endorsing
      ? (one) => signs.push(...signedParts(one, builder))
      : forMessage(PROTECTION.SignedParts),
    SignedElements: endorsing
      ? (one) => signs.push(...pathSelectors(one, builder))
      : forMessage(PROTECTION.SignedElements),
    EncryptedParts: forMessage(PROTECTION.EncryptedParts),
    EncryptedElements: forMessage(PROTECTION.EncryptedElements),
    ContentEncryptedElements: forMessage(PROTECTION.ContentEncryptedElements),
  })
  for (const [found, source] of tokens) {
    if (!endorsing && (found.kind === 'keyValue' || found.kind === 'context')) {
      builder.obstacle(
        source,
        `${source.element.name} proves nothing unless it signs`,
        'put it in sp:EndorsingSupportingTokens',
      )
    }
    if (
      endorsing &&
      found.kind === 'issued' &&
      (found.keyType === 'bearer' || found.formats.includes('jwt'))
    ) {
      builder.obstacle(
        source,
        'a bearer token has no key to sign with',
        'put it in sp:SignedSupportingTokens',
      )
    }
    const supporting = { token: endorsing ? asKey(found) : found, signed, endorsing, encrypted, suite, signs }
    security.supporting.push(supporting)
    const traits = [
      signed && 'signed',
      encrypted && 'encrypted',
      endorsing && 'and it signs the message too',
    ].filter(Boolean)
    const demand = [describeToken(supporting.token), ...traits].join(', ')
    builder.check(assertion, demand, (facts) => judgeSupporting(supporting, security, facts), 'request')
  }
}

export const SUPPORTING = Object.fromEntries(
  ['', 'Signed', 'Endorsing', 'SignedEndorsing'].flatMap((kind) =>
    ['', 'Encrypted'].map((encrypted) => [`${kind}${encrypted}SupportingTokens`, supportingTokens]),
  ),
)

function judgeSupporting(supporting: SupportingToken, security: SecuritySpec, facts: Facts): Outcome {
  const { token } = supporting
  if (supporting.endorsing) return judgeEndorsement(supporting, security, facts)
  if (token.kind === 'issued') return judgeIssued(token, supporting, security, facts)
  return token.kind === 'username'
    ? judgeUsername(token, supporting, security, facts)
    : judgeCertificate(token as X509Spec, supporting, security, facts)
}

/** With no binding that protects messages, TLS does the signing and the encrypting of tokens. */
function protectionProblem(
  element: Element,
  { signed, encrypted }: SupportingToken,
  security: SecuritySpec,
  facts: Facts,
) {
  if (!isMessageBinding(security.binding)) {
    return (signed || encrypted) && !facts.transport.tls
      ? `<${element.name}> did not come over TLS`
      : undefined
  }
  if (signed && !covers(facts.main, element)) return `<${element.name}> is not signed`
  return encrypted && !wasEncrypted(facts.evidence, element)
    ? `<${element.name}> is not encrypted`
    : undefined
}

function judgeUsername(
  spec: UsernameSpec,
  supporting: SupportingToken,
  security: SecuritySpec,
  facts: Facts,
): Outcome {
  const token = facts.evidence.tokens.find((one) => one.kind === 'username')
  if (!token?.element) return unmet('the message has no UsernameToken')
  if (token.password === 'text' && !facts.transport.tls && !wasEncrypted(facts.evidence, token.element)) {
    return unmet('a text password may travel only inside TLS or an encrypted token; send a digest')
  }
  if (token.password !== spec.password) {
    return unmet(
      `the UsernameToken has ${describePassword(token.password)}, and the policy demands ${describePassword(spec.password)}`,
    )
  }
  if (spec.nonce && !token.nonce) return unmet('the UsernameToken has no Nonce')
  if (spec.created && token.created === undefined) return unmet('the UsernameToken has no Created time')
  const problem = protectionProblem(token.element, supporting, security, facts)
  if (problem) return unmet(problem)
  // A name with no password proves nothing by itself.
  return met(
    { user: token.name, password: token.password },
    token.password === 'none' ? undefined : userIdentity(token.name),
  )
}

function judgeIssued(
  spec: IssuedSpec,
  supporting: SupportingToken,
  security: SecuritySpec,
  facts: Facts,
): Outcome {
  const token = facts.evidence.tokens.find((one) => one.kind === 'issued')
  if (!token) return unmet(`the message lacks ${describeToken(spec)}`)
  const problem = kindProblem(spec, token)
  if (problem) return unmet(problem)
  const presentation = presentationProblem(token, security, facts)
  if (presentation) return unmet(presentation, 'TOKEN_PROOF')
  // A JWT in an HTTP header has come over TLS, which protects it.
  const protection = token.element && protectionProblem(token.element, supporting, security, facts)
  return protection ? unmet(protection) : met(tokenEvidence(token), token.accepted?.identity)
}

/** A certificate that does not sign proves no identity, since anyone can attach one. */
function judgeCertificate(
  spec: X509Spec,
  supporting: SupportingToken,
  security: SecuritySpec,
  facts: Facts,
): Outcome {
  const { evidence, party, now, main } = facts
  let problem: string | undefined = 'the message has no supporting certificate'
  for (const token of evidence.tokens) {
    if (token.kind !== 'x509' || !token.element || token === main?.key.token) continue
    const { certificate, intermediates } = token
    problem =
      party.trust.check(certificate, {
        use: certificate.allows('sign') ? 'sign' : 'encrypt',
        now,
        intermediates,
      })?.reason ??
      certificateProblem({ ...spec, references: [] }, token, 'direct', facts) ??
      protectionProblem(token.element, supporting, security, facts)
    if (!problem) return met(keyEvidence({ token, via: 'direct' }))
  }
  return unmet(problem as string)
}

function judgeEndorsement(supporting: SupportingToken, security: SecuritySpec, facts: Facts): Outcome {
  const { token: spec } = supporting
  const { evidence, main, envelope } = facts
  const endorsed = isMessageBinding(security.binding) ? main?.element : evidence.timestamp?.element
  if (!endorsed) return unmet('there is no message signature or Timestamp to endorse')
  const problemOf = (signature: SignatureEvidence) => {
    const { token } = signature.key
    const bare = [endorsed, ...selectAll(supporting.signs, envelope)].find((part) => !covers(signature, part))
    if (bare) return `the endorsing signature does not cover <${bare.name}>`
    const unsigned = unsignedAttachment(supporting.signs, signature, envelope)
    if (unsigned) return `the message is endorsed, but ${unsigned}`
    const problem = keyProblem(spec, 'holder', signature.key, facts)
    if (problem) return `the message is endorsed, but ${problem}`
    if (token.element) return protectionProblem(token.element, supporting, security, facts)
    if (!supporting.signed || !main || token.kind !== 'x509') return undefined
    // The STR transform signs a stand-in for a certificate that the message does not carry.
    const signed = [...main.covers].some((part) => !part.parent && part.text() === token.certificate.base64)
    return signed ? undefined : 'the endorsing certificate is not signed'
  }
  let problem: string | undefined = `the message has no endorsing signature by ${describeToken(spec)}`
  for (const signature of evidence.signatures) {
    if (signature === main || !isOfKind(spec, 'holder', signature.key.token)) continue
    problem = problemOf(signature)
    if (!problem) return met(keyEvidence(signature.key), identityOf(spec, signature.key.token))
  }
  return unmet(problem as string)
}
