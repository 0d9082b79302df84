// The properties of a binding: WS-SecurityPolicy section 6.
import type { Element } from '../../../xml/index.ts'
import type { Assertion } from '../../algebra/index.ts'
import type { PlanBuilder } from '../../builder.ts'
import { type Facts, met, type Outcome, unmet } from '../../plan.ts'
import { covers, coversAttachment } from '../evidence.ts'
import type { Binding } from '../spec.ts'
import { layout } from './layout.ts'
import { wasEncrypted } from './signature.ts'
import { algorithmSuite, describeOaep, judgeAlgorithms } from './suite.ts'

type Flag = 'timestamp' | 'encryptBeforeSigning' | 'encryptSignature' | 'protectTokens' | 'entireParts'

function flag(
  binding: Binding,
  builder: PlanBuilder,
  name: Flag,
  demand: string,
  judge: (facts: Facts) => Outcome,
) {
  return (assertion: Assertion) => {
    builder.nested(assertion, [], {})
    binding[name] = true
    builder.check(assertion, demand, judge)
  }
}

export function commonProperties(binding: Binding, builder: PlanBuilder) {
  const signed = binding.kind !== 'transport'
  return {
    AlgorithmSuite(assertion: Assertion) {
      const suite = algorithmSuite(assertion, builder)
      if (!suite) return
      binding.suite = suite
      const { name, digest, cipher, keyTransports, oaep, rsa } = suite
      const parts = [
        rsa.map((one) => one.name).join(' or '),
        digest.name,
        cipher.name,
        oaep ? describeOaep(oaep) : keyTransports[0].name,
      ]
      builder.check(assertion, `${name}: ${parts.join(', ')}`, (facts) =>
        judgeAlgorithms(builder.plan.security, suite, facts),
      )
    },
    Layout: (assertion: Assertion) => layout(assertion, binding, builder),
    IncludeTimestamp: flag(
      binding,
      builder,
      'timestamp',
      `a fresh${signed ? ', signed' : ''} Timestamp`,
      (facts) => {
        const { timestamp } = facts.evidence
        if (!timestamp) return unmet('the message has no Timestamp')
        if (binding.signs[facts.direction] && !covers(facts.main, timestamp.element))
          return unmet('the Timestamp is not signed')
        return met({ ageMs: facts.now - timestamp.created })
      },
    ),
  }
}

export function messageProperties(binding: Binding, builder: PlanBuilder) {
  return {
    SignBeforeEncrypting: (assertion: Assertion) => builder.nested(assertion, [], {}),
    EncryptBeforeSigning: flag(
      binding,
      builder,
      'encryptBeforeSigning',
      'signatures cover the ciphertext',
      (facts) => protectionOrder(binding, facts),
    ),
    EncryptSignature: flag(
      binding,
      builder,
      'encryptSignature',
      'the signature is encrypted',
      encryptSignature,
    ),
    ProtectTokens: flag(
      binding,
      builder,
      'protectTokens',
      'each signature covers its own token',
      protectTokens,
    ),
    OnlySignEntireHeadersAndBody: flag(
      binding,
      builder,
      'entireParts',
      'only whole headers and the whole Body are signed',
      entireParts,
    ),
  }
}

export function protectionOrder(binding: Binding, { evidence, main }: Facts): Outcome {
  // Tokens in the Security header are left out, because stacks differ on whether those are signed first.
  const both =
    evidence.decryptions.some((one) => coversAttachment(main, one)) ||
    evidence.decryptions.some(
      ({ parent, elements }) =>
        parent !== evidence.header && (covers(main, parent) || elements.some((one) => covers(main, one))),
    )
  if (!main || !both || main.beforeDecryption === binding.encryptBeforeSigning) return met()
  const [done, wanted] = main.beforeDecryption ? ['encrypted', 'signing'] : ['signed', 'encrypting']
  return unmet(`the message was ${done} first, and the policy demands ${wanted} first`)
}

function encryptSignature({ evidence, main }: Facts): Outcome {
  if (main && !wasEncrypted(evidence, main.element)) return unmet('the signature is not encrypted')
  const clear = evidence.confirmations.some(({ element }) => !wasEncrypted(evidence, element))
  return clear ? unmet('a SignatureConfirmation is not encrypted') : met()
}

function protectTokens({ evidence }: Facts): Outcome {
  for (const signature of evidence.signatures) {
    const { token, derived } = signature.key
    // A token that is only referred to cannot be swapped inside the message.
    if (!token.element || token.element.parent !== evidence.header) continue
    if (covers(signature, token.element) || (derived?.element && covers(signature, derived.element))) continue
    return unmet(`a signature does not cover its own <${token.element.name}>`)
  }
  return met()
}

function entireParts({ envelope, evidence }: Facts): Outcome {
  const holders: (Element | undefined)[] = [undefined, envelope.header, evidence.header]
  for (const signature of evidence.signatures) {
    for (const part of signature.covers) {
      if (part === envelope.body || holders.includes(part.parent) || evidence.header?.contains(part)) continue
      return unmet(`a signature covers <${part.name}>, which is only a part of a header or of the Body`)
    }
  }
  return met()
}
