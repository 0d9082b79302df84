// Policies that real services publish against the letter of the standard, rewritten to their one possible meaning.
import type { Place } from '../xml/index.ts'
import { WSAM } from './addressing.ts'
import type { Alternative, Assertion, Policy } from './algebra/index.ts'
import { allOf, oneOf } from './algebra/policy.ts'
import { assertionMaker, isSp } from './edit.ts'
import { isSuiteName } from './security/assertions/suite.ts'

export const asMeant = ({ alternatives }: Policy, place: Place): Policy =>
  oneOf(
    alternatives.map((alternative) => readAlternative(alternative, place)),
    place,
  )

function readAlternative(alternative: Alternative, place: Place): Policy {
  return allOf(
    withLayoutInBinding(alternative).map((one) => ({
      alternatives: readAssertion(one).map((read) => [read]),
    })),
    place,
  )
}

function readAssertion(assertion: Assertion): Assertion[] {
  const { nested, place } = assertion
  // WCF writes this where TLS ends at a proxy. A transport binding's tokens have no other protection.
  if (isSp(assertion, 'HttpToken') && !assertion.element.firstElement())
    return [assertionMaker(assertion.ns, assertion.element.prefix, place)('HttpsToken', [])]
  if (!nested?.length) return [assertion]
  const suites = isSp(assertion, 'AlgorithmSuite') ? nested.filter(isSuiteName) : []
  // No message is under two suites, so a list of them is a choice.
  if (suites.length > 1) {
    const others = nested.filter((one) => !suites.includes(one))
    return suites.map((suite) => ({ ...assertion, nested: [suite, ...others] }))
  }
  const inner = assertion.ns === WSAM ? nested.flatMap(readAnonymous) : nested
  return readAlternative(inner, place).alternatives.map((one) => ({ ...assertion, nested: one }))
}

const RESPONSES = new Map([
  ['required', ['AnonymousResponses']],
  ['prohibited', ['NonAnonymousResponses']],
  ['optional', []],
])

/** The WSDL marker that came before the two assertions. */
function readAnonymous(assertion: Assertion): Assertion[] {
  const { ns, local, element, place, nested } = assertion
  const names = ns === WSAM && local === 'Anonymous' && !nested && RESPONSES.get(element.token())
  return names ? names.map((name) => assertionMaker(ns, element.prefix, place)(name)) : [assertion]
}

/** A layout beside a binding that has none is that binding's. */
function withLayoutInBinding(alternative: Alternative): Alternative {
  const isLayout = (one: Assertion) => isSp(one, 'Layout')
  const layout = alternative.find(isLayout)
  const binding = layout && alternative.find((one) => isSp(one, /Binding$/) && !one.nested?.some(isLayout))
  if (!layout || !binding?.nested) return alternative
  const whole = { ...binding, nested: [...binding.nested, layout] }
  return alternative.filter((one) => one !== layout).map((one) => (one === binding ? whole : one))
}
