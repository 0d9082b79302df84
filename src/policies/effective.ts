// From the policies attached to an operation and its subjects to the plans that are enforced.
import { createHash } from 'node:crypto'
import { type Element, type Place, SourceError } from '../xml/index.ts'
import { type Alternative, distinct, isEmptyPolicy, merge, type Policy, policyKey } from './algebra/index.ts'
import type { AttachedOperation } from './attachment/index.ts'
import type { CompileOptions } from './builder.ts'
import { compile } from './compile.ts'
import { withoutElements } from './edit.ts'
import type { Direction, Obstacle, Plan } from './plan.ts'
import { asMeant } from './readings.ts'

/** One way to carry out an exchange. A reply is under the same alternative as its request. */
export interface Variant {
  /** What the endpoint and the operation demand of both messages. */
  readonly base: Alternative
  readonly request: Plan
  /** A service port sends under the first of these, and a client port accepts any. */
  readonly replies: readonly [Plan, ...Plan[]]
  /** By the fault's name. A fault with no policy of its own is protected like the reply. */
  readonly faults: ReadonlyMap<string, readonly [Plan, ...Plan[]]>
}

export interface EffectivePolicy {
  readonly hash: string
  readonly variants: readonly [Variant, ...Variant[]]
  /** The policies without their unusable alternatives and unenforced assertions. `operation` has the endpoint's merged into it. */
  readonly usable: AttachedOperation
  /** Why each alternative that is left out cannot be used. */
  readonly passedOver: readonly Obstacle[]
}

export interface EffectiveOptions extends CompileOptions {
  readonly place: Place
  /** Applies the port's settings to an alternative of the endpoint and the operation. */
  rewrite(alternative: Alternative): Alternative
  /** What stops this port from using a plan whose assertions are all supported. */
  obstaclesOf(plan: Plan, direction: Direction): Obstacle[]
}

export function effectivePolicy(
  endpoint: Policy,
  attached: AttachedOperation,
  options: EffectiveOptions,
): EffectivePolicy {
  const read = (policy: Policy) => asMeant(policy, options.place)
  const own = {
    operation: read(merge(endpoint, attached.operation)),
    input: read(attached.input),
    output: read(attached.output),
    faults: new Map([...attached.faults].map(([name, policy]) => [name, read(policy)])),
  }
  const bases = distinct({
    alternatives: distinct(own.operation).alternatives.map(options.rewrite),
  })
  const obstacles: Obstacle[] = []
  const used = new Set<Alternative>()
  const unenforced = new Set<Element>()

  const plansOf = (base: Alternative, message: Policy, direction: Direction) =>
    message.alternatives
      .flatMap((alternative) => {
        const [whole = []] = distinct({ alternatives: [[...base, ...alternative]] }).alternatives
        const plan = compile(whole, options)
        const found = plan.obstacles.length > 0 ? plan.obstacles : options.obstaclesOf(plan, direction)
        obstacles.push(...found)
        for (const { assertion } of plan.unenforced) unenforced.add(assertion.element)
        if (found.length === 0) used.add(alternative)
        return found.length === 0 ? [plan] : []
      })
      .sort(plainFirst)

  const faultPolicies = new Map([...own.faults].filter(([, policy]) => !isEmptyPolicy(policy)))
  const variants = bases.alternatives.flatMap((base) => {
    const requests = plansOf(base, own.input, 'request')
    const replies = plansOf(base, own.output, 'reply')
    const faults = new Map([...faultPolicies].map(([name, policy]) => [name, plansOf(base, policy, 'reply')]))
    if ([requests, replies, ...faults.values()].some((plans) => plans.length === 0)) return []
    return requests.map((request) => ({ base, request, replies, faults }) as unknown as Variant)
  })

  const passedOver = obstacles.filter((one, at) => obstacles.findIndex((other) => isSame(one, other)) === at)
  variants.sort((a, b) => plainFirst(a.request, b.request))
  const [first, ...others] = variants
  if (!first)
    throw unenforceable(
      passedOver.toSorted((a, b) => Number(a.expected ?? false) - Number(b.expected ?? false)),
      options.place,
    )
  const enforced = (alternatives: readonly Alternative[]) =>
    distinct({ alternatives: alternatives.map((one) => withoutElements(one, unenforced)) })
  const keep = ({ alternatives }: Policy) => enforced(alternatives.filter((one) => used.has(one)))
  const output = keep(own.output)
  const usable: AttachedOperation = {
    operation: enforced([...new Set(variants.map(({ base }) => base))]),
    input: keep(own.input),
    output,
    faults: new Map(
      [...own.faults].map(([name, policy]) => [name, faultPolicies.has(name) ? keep(policy) : output]),
    ),
  }
  const faultKeys = [...faultPolicies].map(([name, policy]) => [name, policyKey(policy)])
  const identity = JSON.stringify([
    [usable.operation, usable.input, output].map(policyKey),
    faultKeys,
    options.hmacHash,
  ])
  return {
    hash: createHash('sha256').update(identity).digest('hex'),
    variants: [first, ...others],
    usable,
    passedOver,
  }
}

/** Where MTOM is optional, it is used only in answer to MTOM. */
const plainFirst = (a: Plan, b: Plan) => Number(a.security.mtom ?? false) - Number(b.security.mtom ?? false)

const isSame = (a: Obstacle, b: Obstacle) =>
  a.problem === b.problem && a.place.file === b.place.file && a.place.line === b.place.line

function unenforceable([first, ...others]: readonly Obstacle[], place: Place): SourceError {
  if (!first)
    return new SourceError(
      place,
      'the policy has no alternative, so it allows nothing',
      'put one inside each wsp:ExactlyOne',
    )
  const more = others.map(({ place, problem }) => `\n  Also ${place.file}:${place.line}: ${problem}`).join('')
  return new SourceError(first.place, first.problem + more, first.fix)
}

export const plansOfReplies = ({ replies, faults }: Variant): Plan[] => [
  ...replies,
  ...[...faults.values()].flat(),
]

/** The hash of a policy that stands alone, such as a conversation's bootstrap. */
export function policyHashOf(plan: Plan): string {
  const known =
    hashes.get(plan) ??
    createHash('sha256')
      .update(policyKey({ alternatives: [plan.alternative] }))
      .digest('hex')
  hashes.set(plan, known)
  return known
}

const hashes = new WeakMap<Plan, string>()
