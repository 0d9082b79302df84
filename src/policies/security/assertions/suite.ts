// sp:AlgorithmSuite. Policy picks the algorithms; a message cannot choose others, weaker or stronger.
import type { Assertion } from '../../algebra/index.ts'
import type { PlanBuilder } from '../../builder.ts'
import { type Facts, met, type Outcome, unmet } from '../../plan.ts'
import type { Algorithm, SignatureHash } from '../algorithms.ts'
import type { KeyUse } from '../evidence.ts'
import { SP_NAMESPACES } from '../names.ts'
import type { SecuritySpec } from '../spec.ts'
import { type OaepHashes, type Suite, suiteNamed, VENDOR_SUITE_NAMESPACES, vendorOfSuite } from '../suites.ts'

/** The values of the `signatureAlgorithm` attribute, which comes from Metro. */
export const JAVA_SIGNATURES: Readonly<Record<SignatureHash, string>> = {
  sha1: 'SHA1withRSA',
  sha256: 'SHA256withRSA',
  sha384: 'SHA384withRSA',
  sha512: 'SHA512withRSA',
}

export const isSuiteName = ({ ns, local }: Assertion) =>
  suiteNamed(local) !== undefined &&
  (vendorOfSuite(local) ? VENDOR_SUITE_NAMESPACES : SP_NAMESPACES).includes(ns)

export function algorithmSuite(assertion: Assertion, builder: PlanBuilder): Suite | undefined {
  const attribute = assertion.element.attr('signatureAlgorithm')?.trim()
  const rsa = (Object.keys(JAVA_SIGNATURES) as SignatureHash[]).find(
    (hash) => JAVA_SIGNATURES[hash] === attribute,
  )
  if (attribute !== undefined && !rsa) {
    builder.obstacle(
      assertion,
      `signatureAlgorithm="${attribute}" is not known`,
      `use one of ${Object.values(JAVA_SIGNATURES).join(', ')}`,
    )
  }
  const obstacles = builder.plan.obstacles.length
  const named = (assertion.nested ?? []).filter(isSuiteName)
  builder.nested(
    assertion,
    [...SP_NAMESPACES, ...VENDOR_SUITE_NAMESPACES],
    Object.fromEntries(named.map(({ local }) => [local, () => {}])),
  )
  const [first, second] = named
  if (first && !second) return suiteNamed(first.local, { rsa, hmac: builder.options.hmacHash })
  if (builder.plan.obstacles.length === obstacles) {
    const problem = first ? 'names more than one suite' : 'names no suite'
    builder.obstacle(
      assertion,
      `the AlgorithmSuite ${problem}`,
      'name one in its wsp:Policy, or several inside a wsp:ExactlyOne',
    )
  }
  return undefined
}

export const describeOaep = ({ hash, maskHash }: OaepHashes) => `rsa-oaep with ${hash} and mgf1${maskHash}`

export function judgeAlgorithms(security: SecuritySpec, suite: Suite, { evidence, main }: Facts): Outcome {
  const used = new Set<string>()
  const outside = (algorithm: Algorithm, allowed: readonly Algorithm[]) => {
    used.add(algorithm.name)
    if (allowed.includes(algorithm)) return undefined
    return `the message uses ${algorithm.name}, and the policy demands ${allowed.map(({ name }) => name).join(' or ')}`
  }
  const weakKey = ({ token, derived }: KeyUse, bytes: number) => {
    if (derived && derived.secret.length < bytes)
      return `a derived key has ${derived.secret.length} bytes, not ${bytes}`
    if (token.kind === 'issued' && token.secret && !derived && token.secret.length < bytes)
      return `the token's key is shorter than ${bytes} bytes`
    if (token.kind !== 'encryptedKey' || !token.transport) return undefined
    if (token.secret.length < suite.cipher.keyBytes)
      return `an encrypted key is shorter than ${suite.cipher.keyBytes} bytes`
    const { algorithm, hash, maskHash } = token.transport
    const { oaep = token.transport } = suite
    const problem = outside(algorithm, suite.keyTransports)
    if (problem || (hash === oaep.hash && maskHash === oaep.maskHash)) return problem
    return `a key is encrypted with ${describeOaep(token.transport)}, and the policy demands ${describeOaep(oaep)}`
  }
  const problems: (string | undefined)[] = []
  for (const signature of evidence.signatures) {
    const { algorithm, digests, key } = signature
    const suites =
      signature === main ? [suite] : [suite, ...security.supporting.flatMap((one) => one.suite ?? [])]
    problems.push(
      outside(
        algorithm,
        suites.flatMap((one) => one[algorithm.family]),
      ),
    )
    for (const digest of digests)
      problems.push(
        outside(
          digest,
          suites.map((one) => one.digest),
        ),
      )
    problems.push(weakKey(key, Math.min(...suites.map((one) => one.signatureKeyBytes))))
  }
  for (const { algorithm, key } of evidence.decryptions) {
    problems.push(outside(algorithm, [suite.cipher]), weakKey(key, suite.cipher.keyBytes))
  }
  const problem = problems.find(Boolean)
  return problem ? unmet(problem, 'ALGORITHM') : met({ algorithms: [...used] })
}
