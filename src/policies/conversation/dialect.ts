// Other stacks take a conversation's version from the namespace of WS-SecurityPolicy, and pass over or refuse
// assertions in the other one. So a policy is moved to the namespace of the version that a port chooses.
import { type Element, vocabulary } from '../../xml/index.ts'
import type { Assertion } from '../algebra/index.ts'
import { findDeep, isSp } from '../edit.ts'
import { SP_11, SP_12 } from '../security/names.ts'

/** What only one namespace has, what the two write differently, and XPaths, which need their own scope. */
const NOT_PORTABLE =
  /EncryptedSupportingTokens$|Elements$|^(Initiator|Recipient)(Signature|Encryption)Token$|^(HttpsToken|IssuedToken|KeyValueToken|RequiredParts|HashPassword|NoPassword|Trust1[03]|Require(Explicit|Implied)DerivedKeys)$/

/** The assertion in the namespace `ns`, or as it is if any part of it cannot be said there. */
export function inDialect(assertion: Assertion, ns: string): Assertion {
  const other = ns === SP_11 ? SP_12 : SP_11
  const move = (one: Assertion): Assertion =>
    one.ns === other
      ? { ...one, ns, element: moveElement(one.element, ns), nested: one.nested?.map(move) }
      : one
  return isSp(assertion, /./) && !findDeep([assertion], NOT_PORTABLE) ? move(assertion) : assertion
}

function moveElement(element: Element, ns: string): Element {
  const from = element.ns
  const children = element
    .elements()
    .map((child) => (child.ns === from ? moveElement(child, ns) : child.clone()))
  const moved = vocabulary(ns, 'sp')(
    element.local,
    {},
    children.length > 0 ? children : element.token() || undefined,
  )
  for (const attribute of element.attributes()) {
    const { local, prefix } = attribute
    const value = local === 'IncludeToken' ? attribute.value.replace(from, ns) : attribute.value
    if (attribute.ns === from) moved.setAttr(local, value, ns, 'sp')
    else moved.setAttr(local, value, attribute.ns, prefix)
  }
  return moved
}
