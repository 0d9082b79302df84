// Builds and changes assertions, for the settings that rewrite a policy. Rewriting the policy, and not the
// plan, keeps what `?wsdl` publishes equal to what is enforced.
import { type Attributes, type Element, type Place, vocabulary } from '../xml/index.ts'
import type { Alternative, Assertion } from './algebra/index.ts'
import { SP_NAMESPACES } from './security/names.ts'

export function assertionOf(element: Element, place: Place, nested?: Alternative): Assertion {
  return { ns: element.ns, local: element.local, element, nested, ignorable: false, place }
}

/** Makes assertions of one namespace, all blamed on `place`. */
export function assertionMaker(ns: string, prefix: string, place: Place) {
  const make = vocabulary(ns, prefix)
  return (local: string, nested?: readonly (Assertion | false | undefined)[], attributes?: Attributes) =>
    assertionOf(
      make(local, attributes),
      place,
      nested?.filter((one) => one !== false && one !== undefined),
    )
}

export const isSp = ({ ns, local }: Assertion, name: string | RegExp) =>
  SP_NAMESPACES.includes(ns) && (typeof name === 'string' ? local === name : name.test(local))

/** Applies `change` to the security assertions with that name, at any depth, the innermost first. */
export function changeAll(
  alternative: Alternative,
  name: string | RegExp,
  change: (one: Assertion) => Assertion,
): Alternative {
  return alternative.map((assertion) => {
    const inner = assertion.nested
      ? { ...assertion, nested: changeAll(assertion.nested, name, change) }
      : assertion
    return isSp(inner, name) ? change(inner) : inner
  })
}

/** Leaves out, at any depth, the assertions that were read from `elements`. */
export function withoutElements(alternative: Alternative, elements: ReadonlySet<Element>): Alternative {
  if (elements.size === 0) return alternative
  return alternative
    .filter(({ element }) => !elements.has(element))
    .map((one) => (one.nested ? { ...one, nested: withoutElements(one.nested, elements) } : one))
}

export function findDeep(alternative: Alternative | undefined, name: string | RegExp): Assertion | undefined {
  for (const assertion of alternative ?? []) {
    const found = isSp(assertion, name) ? assertion : findDeep(assertion.nested, name)
    if (found) return found
  }
  return undefined
}

/** Adds or removes an empty assertion inside `parent`. With `on` undefined, nothing changes. */
export function withFlag(parent: Assertion, local: string, on: boolean | undefined): Assertion {
  if (on === undefined) return parent
  const others = (parent.nested ?? []).filter((one) => !isSp(one, local))
  const flag = assertionMaker(parent.ns, parent.element.prefix, parent.place)(local)
  return { ...parent, nested: on ? [...others, flag] : others }
}
