// Policy intersection: WS-Policy 1.5, section 4.5.
import { type Alternative, type Assertion, checkCount, type Policy, placeOf } from './policy.ts'

/**
 * The alternatives that both policies allow, each with the assertions of both sides. Parameters play no
 * part. With `lax`, an ignorable assertion needs no counterpart.
 */
export function intersect(a: Policy, b: Policy, { lax = false }: { lax?: boolean | undefined } = {}): Policy {
  const place = placeOf([a, b])
  const alternatives: Alternative[] = []
  for (const left of a.alternatives) {
    for (const right of b.alternatives) {
      if (!alternativesAgree(left, right, lax)) continue
      checkCount(alternatives.length + 1, place)
      alternatives.push([...left, ...right])
    }
  }
  return { alternatives }
}

function alternativesAgree(left: Alternative, right: Alternative, lax: boolean): boolean {
  // One pass marks both sides. A pass for each would double the work at every level of nesting.
  const matched = new Set<Assertion>()
  const excused = (assertion: Assertion) => lax && assertion.ignorable
  for (const one of left) {
    const matches = right.filter((other) => assertionsAgree(one, other, lax))
    if (matches.length === 0 && !excused(one)) return false
    for (const match of matches) matched.add(match)
  }
  return right.every((other) => matched.has(other) || excused(other))
}

function assertionsAgree(a: Assertion, b: Assertion, lax: boolean): boolean {
  if (a.local !== b.local || a.ns !== b.ns) return false
  return a.nested && b.nested ? alternativesAgree(a.nested, b.nested, lax) : a.nested === b.nested
}
