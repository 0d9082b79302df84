// The data model of WS-Policy 1.5, section 3, and the two operators over it.
import { type Element, type Place, SourceError } from '../../xml/index.ts'

export interface Assertion {
  readonly ns: string
  readonly local: string
  /** The source, for attributes and parameters. Its nested `wsp:Policy` is superseded by `nested`. */
  readonly element: Element
  readonly nested: Alternative | undefined
  readonly ignorable: boolean
  readonly place: Place
}

export type Alternative = readonly Assertion[]

/** A policy in normal form. Alternatives are in document order, which is the order of preference. */
export interface Policy {
  readonly alternatives: readonly Alternative[]
}

/** Demands nothing. A policy with no alternatives, in contrast, allows nothing. */
export const EMPTY_POLICY: Policy = { alternatives: [[]] }

const MAX_ALTERNATIVES = 1024

/** In one alternative, nested ones included. References can multiply assertions without adding a choice. */
const MAX_ASSERTIONS = 4096

export function isEmptyPolicy({ alternatives }: Policy): boolean {
  return alternatives.length === 1 && alternatives[0]?.length === 0
}

/** The policy that demands all of these. */
export function merge(...policies: Policy[]): Policy {
  return allOf(policies, placeOf(policies))
}

/** `wsp:All`. The size of the result is checked before any of it is built. */
export function allOf(operands: readonly Policy[], place: Place): Policy {
  if (operands.some(({ alternatives }) => alternatives.length === 0)) return { alternatives: [] }
  let count = 1
  let largest = 0
  for (const { alternatives } of operands) {
    count *= alternatives.length
    largest += Math.max(...alternatives.map(sizeOf))
    checkCount(count, place)
    if (largest > MAX_ASSERTIONS) {
      throw new SourceError(
        place,
        `an alternative of this policy would have more than ${MAX_ASSERTIONS} assertions`,
        'reference each policy only once, and remove the assertions that are not needed',
      )
    }
  }
  let alternatives: Assertion[][] = [[]]
  for (const operand of operands) {
    const [only, second] = operand.alternatives
    if (only && !second) for (const alternative of alternatives) alternative.push(...only)
    else
      alternatives = alternatives.flatMap((left) => operand.alternatives.map((right) => [...left, ...right]))
  }
  return { alternatives }
}

/** `wsp:ExactlyOne`. */
export function oneOf(operands: readonly Policy[], place: Place): Policy {
  checkCount(
    operands.reduce((count, { alternatives }) => count + alternatives.length, 0),
    place,
  )
  return { alternatives: operands.flatMap(({ alternatives }) => alternatives) }
}

export function checkCount(alternatives: number, place: Place): void {
  if (alternatives <= MAX_ALTERNATIVES) return
  throw new SourceError(
    place,
    `the policy would have more than ${MAX_ALTERNATIVES} alternatives`,
    'offer fewer choices: each wsp:Optional doubles the alternatives, and each wsp:ExactlyOne multiplies them',
  )
}

/** Where to point when a combination is too large: at the operand that has the most alternatives. */
export function placeOf(policies: readonly Policy[]): Place {
  for (const { alternatives } of policies.toSorted((a, b) => b.alternatives.length - a.alternatives.length)) {
    for (const [first] of alternatives) if (first) return first.place
  }
  return { file: 'the combined policies' }
}

const sizes = new WeakMap<Alternative, number>()

function sizeOf(alternative: Alternative): number {
  let size = sizes.get(alternative)
  if (size === undefined) {
    size = alternative.reduce((sum, { nested }) => sum + 1 + (nested ? sizeOf(nested) : 0), 0)
    sizes.set(alternative, size)
  }
  return size
}
