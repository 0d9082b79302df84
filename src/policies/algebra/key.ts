// Equality of policies, whatever their prefixes, whitespace and order.
import { type Attribute, clark, type Element } from '../../xml/index.ts'
import { expandValue, parameterAttributes } from './parameters.ts'
import type { Alternative, Assertion, Policy } from './policy.ts'
import { isPolicyElement } from './vocabulary.ts'

const keys = new WeakMap<Assertion, string>()

/** A text that equal policies share. Repeats count: apply `distinct` first if they should not. */
export function policyKey(policy: Policy): string {
  return bag(policy.alternatives.map(alternativeKey))
}

export function assertionKey(assertion: Assertion): string {
  let key = keys.get(assertion)
  if (key === undefined) {
    const { element, nested, ignorable } = assertion
    const parameters = element.elements().filter((child) => !isPolicyElement(child, 'Policy'))
    key = elementKey(element, parameterAttributes(element), parameters)
    if (nested) key += alternativeKey(nested)
    if (ignorable) key += '?'
    keys.set(assertion, key)
  }
  return key
}

/** Drops repeated assertions, at every level, and then repeated alternatives. The first of each stays. */
export function distinct(policy: Policy): Policy {
  return { alternatives: unique(policy.alternatives.map(distinctAssertions), alternativeKey) }
}

function distinctAssertions(alternative: Alternative): Alternative {
  const assertions = alternative.map((assertion) => {
    const nested = assertion.nested && distinctAssertions(assertion.nested)
    return nested === assertion.nested ? assertion : { ...assertion, nested }
  })
  const kept = unique(assertions, assertionKey)
  return alternative.every((assertion, at) => assertion === kept[at]) ? alternative : kept
}

function unique<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  const first = new Map<string, T>()
  for (const item of items) {
    const key = keyOf(item)
    if (!first.has(key)) first.set(key, item)
  }
  return [...first.values()]
}

function alternativeKey(alternative: Alternative): string {
  return bag(alternative.map(assertionKey))
}

function elementKey(
  element: Element,
  attributes: readonly Attribute[],
  children: readonly Element[],
): string {
  const value = (text: string) => JSON.stringify(expandValue(text, element))
  return (
    JSON.stringify(clark(element)) +
    bag(attributes.map((attribute) => JSON.stringify(clark(attribute)) + value(attribute.value))) +
    value(element.text()) +
    bag(children.map((child) => elementKey(child, child.attributes(), child.elements())))
  )
}

function bag(members: string[]): string {
  return `[${members.sort().join()}]`
}
