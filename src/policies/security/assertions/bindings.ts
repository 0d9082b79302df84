// Security bindings: WS-SecurityPolicy section 7.
import type { Assertion } from '../../algebra/index.ts'
import type { Handler, PlanBuilder } from '../../builder.ts'
import { type Direction, type Facts, met, type Outcome, unmet } from '../../plan.ts'
import { SP_NAMESPACES } from '../names.ts'
import type { Binding, TokenSpec } from '../spec.ts'
import { type Suite, suiteNamed } from '../suites.ts'
import { identityOf, keyEvidence, keyProblem } from './key-use.ts'
import { commonProperties, messageProperties, protectionOrder } from './properties.ts'
import { signingRole } from './signature.ts'
import { asKey, describeToken, tokenHandlers } from './tokens.ts'
import { transportToken } from './transport.ts'

interface Duty {
  readonly signs?: readonly Direction[]
  readonly encrypts?: readonly Direction[]
}

const REQUEST = ['request'] as const
const REPLY = ['reply'] as const
const BOTH = ['request', 'reply'] as const

/** What each token of a binding does to which message. */
const DUTIES: Readonly<Record<'asymmetric' | 'symmetric', Readonly<Record<string, Duty>>>> = {
  asymmetric: {
    InitiatorToken: { signs: REQUEST, encrypts: REPLY },
    InitiatorSignatureToken: { signs: REQUEST },
    InitiatorEncryptionToken: { encrypts: REPLY },
    RecipientToken: { signs: REPLY, encrypts: REQUEST },
    RecipientSignatureToken: { signs: REPLY },
    RecipientEncryptionToken: { encrypts: REQUEST },
  },
  symmetric: {
    ProtectionToken: { signs: BOTH, encrypts: BOTH },
    SignatureToken: { signs: BOTH },
    EncryptionToken: { encrypts: BOTH },
  },
}

function startBinding(kind: Binding['kind'], assertion: Assertion, builder: PlanBuilder): Binding {
  const { security } = builder.plan
  if (security.binding) {
    builder.obstacle(
      assertion,
      `this is a second binding, beside the one at ${security.binding.place.file}:${security.binding.place.line}`,
      'attach only one policy that has a binding, or put the two in a wsp:ExactlyOne',
    )
  }
  // TLS uses no suite, and some stacks publish a TransportBinding without one.
  if (kind !== 'transport' && !assertion.nested?.some(({ local }) => local === 'AlgorithmSuite')) {
    builder.obstacle(assertion, 'the binding has no AlgorithmSuite', 'add one, such as sp:Basic256Sha256')
  }
  security.binding = {
    kind,
    place: assertion.place,
    suite: suiteNamed('Basic256Sha256') as Suite,
    layout: 'Lax',
    timestamp: false,
    encryptBeforeSigning: false,
    encryptSignature: false,
    protectTokens: false,
    entireParts: false,
    signs: {},
    encrypts: {},
    clientCertificate: false,
  }
  return security.binding
}

export const transportBinding: Handler = (assertion, builder) => {
  const binding = startBinding('transport', assertion, builder)
  // Even with no TransportToken this binding means TLS, since it lets the other assertions rely on that.
  builder.check(assertion, 'TLS protects the messages', ({ transport }) =>
    transport.tls ? met() : unmet('the message did not come over TLS'),
  )
  builder.nested(assertion, SP_NAMESPACES, {
    ...commonProperties(binding, builder),
    TransportToken: (token) => transportToken(token, binding, builder),
  })
}

export const messageBinding =
  (kind: 'asymmetric' | 'symmetric'): Handler =>
  (assertion, builder) => {
    const binding = startBinding(kind, assertion, builder)
    const obstacles = builder.plan.obstacles.length
    const holders = Object.entries(DUTIES[kind]).map(([local, duty]) => [
      local,
      (holder: Assertion) => bindingToken(holder, duty, binding, builder),
    ])
    builder.nested(assertion, SP_NAMESPACES, {
      ...Object.fromEntries(holders),
      ...commonProperties(binding, builder),
      ...messageProperties(binding, builder),
    })
    builder.check(assertion, 'each part is protected in the order that the binding gives', (facts) =>
      // That assertion has a check of its own.
      binding.encryptBeforeSigning ? met() : protectionOrder(binding, facts),
    )
    const { signs, encrypts } = binding
    if (builder.plan.obstacles.length > obstacles) return
    if (!signs.request && !encrypts.request) {
      builder.obstacle(
        assertion,
        'the binding has no token for requests',
        `add ${Object.keys(DUTIES[kind])[0]}`,
      )
    } else if (kind === 'symmetric' && signs.request?.kind !== (encrypts.request ?? signs.request)?.kind) {
      builder.obstacle(
        assertion,
        'its signature and encryption tokens are not of one kind',
        'use a ProtectionToken',
      )
    }
  }

/** An issued token gets the kind of key that its place needs, unless it asks for another. */
function fits(token: TokenSpec, duty: Duty, { kind }: Binding): boolean {
  if (token.kind !== 'issued')
    return kind === 'asymmetric' ? token.kind === 'x509' : token.kind !== 'keyValue'
  const keyType = kind === 'asymmetric' ? 'public' : 'symmetric'
  token.keyType ??= keyType
  return (
    (token.keyType === keyType || token.keyType === 'symmetric') &&
    !token.formats.includes('jwt') &&
    (kind === 'symmetric' || duty.signs === REQUEST)
  )
}

function bindingToken(holder: Assertion, given: Duty, binding: Binding, builder: PlanBuilder): void {
  const take = (found: TokenSpec, assertion: Assertion) => {
    const token = asKey(found)
    if (!fits(token, given, binding)) builder.unsupported({ ...assertion, ignorable: false }, holder)
    // An initiator's symmetric key signs, but gives the recipient no public key to encrypt to.
    const onlySigns =
      binding.kind === 'asymmetric' && token.kind === 'issued' && token.keyType === 'symmetric'
    const duty: Duty = onlySigns ? { signs: given.signs } : given
    for (const direction of duty.signs ?? []) binding.signs[direction] = token
    for (const direction of duty.encrypts ?? []) binding.encrypts[direction] = token
    const jobs = [
      duty.signs && `signs the ${duty.signs.join(' and ')}`,
      duty.encrypts && `encrypts the ${duty.encrypts.join(' and ')}`,
    ]
    const directions = new Set([...(duty.signs ?? []), ...(duty.encrypts ?? [])])
    builder.check(
      holder,
      `${describeToken(token)} ${jobs.filter(Boolean).join(', and ')}`,
      (facts) => judgeToken(token, duty, binding, facts),
      directions.size === 1 ? [...directions][0] : undefined,
    )
  }
  builder.nested(holder, SP_NAMESPACES, tokenHandlers(builder, take))
}

function judgeToken(spec: TokenSpec, duty: Duty, binding: Binding, facts: Facts): Outcome {
  const { direction, evidence, main, sent } = facts
  if (duty.encrypts?.includes(direction)) {
    for (const { key } of evidence.decryptions) {
      const problem = keyProblem(spec, 'shared', key, facts)
      if (problem) return unmet(`the message is encrypted, but ${problem}`)
      if (binding.kind === 'symmetric' && main && key.token !== main.key.token) {
        return unmet('the message is signed with one key and encrypted with another')
      }
    }
  }
  if (!duty.signs?.includes(direction))
    return met(evidence.decryptions[0] && keyEvidence(evidence.decryptions[0].key))
  if (!main) {
    const other =
      evidence.signatures[0] && keyProblem(spec, signingRole(binding), evidence.signatures[0].key, facts)
    return unmet(other ? `the message is signed, but ${other}` : 'the message has no valid signature')
  }
  const problem = keyProblem(spec, signingRole(binding), main.key, facts)
  if (problem) return unmet(`the message is signed, but ${problem}`)
  const { token } = main.key
  // Anyone can encrypt a fresh key to us. Only the service can answer with the key that the request carried.
  if (
    direction === 'reply' &&
    binding.kind === 'symmetric' &&
    !('secret' in token && sent?.shared?.secret === token.secret)
  ) {
    return unmet("the reply is not signed with the request's key")
  }
  return met(
    keyEvidence(main.key),
    direction === 'reply' && token.kind !== 'x509' ? undefined : identityOf(spec, token),
  )
}
