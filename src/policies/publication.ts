// Arranges effective policies as other stacks expect to find them in a WSDL: what all operations share on the
// binding, and what protects parts on the messages.

import { type Element, toCanonical } from '../xml/index.ts'
import {
  type Alternative,
  type Assertion,
  assertionKey,
  distinct,
  EMPTY_POLICY,
  merge,
  type Policy,
  policyKey,
} from './algebra/index.ts'
import type { Attached, AttachedOperation } from './attachment/index.ts'
import { isSp } from './edit.ts'
import { OWN_NS } from './own.ts'
import { isRmAssertion } from './reliability/assertions.ts'

const isProtection = (one: Assertion) =>
  isSp(one, /^(Signed|Encrypted|ContentEncrypted|Required)(Parts|Elements)$/)

/** An ignorable assertion may be another stack's private configuration, passwords included. */
const isPrivate = ({ ns, element }: Assertion) =>
  ns === OWN_NS ||
  element.attributes().some(({ local, value }) => local === 'visibility' && value === 'private')

function without(policy: Policy, unwanted: (assertion: Assertion) => boolean): Policy {
  return distinct({
    alternatives: policy.alternatives.map((alternative) => alternative.filter((one) => !unwanted(one))),
  })
}

/** The assertions that every alternative of every policy has. */
function sharedBy(policies: readonly Policy[]): Assertion[] {
  const [first = [], ...others] = policies.flatMap(({ alternatives }) => alternatives)
  return first.filter((one) => others.every((alternative) => isAmong(alternative)(one)))
}

const isAmong = (assertions: readonly Assertion[]) => (one: Assertion) =>
  assertions.some((other) => assertionKey(other) === assertionKey(one))

/** Of several SignedParts or EncryptedParts, CXF applies only one. So attachments are named beside the other parts. */
function joinParts(alternative: Alternative, local: string): Alternative {
  const lists = alternative.filter((one) => isSp(one, local) && one.element.firstElement())
  const named = lists.flatMap(({ element }) => element.elements())
  const [first, second] = lists
  if (!first || !second || !named.some((part) => part.local === 'Attachments')) return alternative
  const parts = new Map(named.map((part) => [toCanonical(part), part.clone()]))
  // The schema wants them in this order.
  const rank = (part: Element) => ['Body', 'Header', 'Attachments'].indexOf(part.local)
  const joined = first.element.clone().setNodes([...parts.values()].sort((a, b) => rank(a) - rank(b)))
  return [...alternative.filter((one) => !lists.includes(one)), { ...first, element: joined }]
}

const withJoinedParts = ({ alternatives }: Policy): Policy => ({
  alternatives: alternatives.map((one) => ['SignedParts', 'EncryptedParts'].reduce(joinParts, one)),
})

function moveProtectionToMessages({
  operation,
  input,
  output,
  faults,
}: AttachedOperation): AttachedOperation {
  const moved = sharedBy([operation]).filter(isProtection)
  // Other stacks protect a sequence's own messages by the endpoint's policy alone.
  const reliable = operation.alternatives.some((alternative) => alternative.some(isRmAssertion))
  const stays = (one: Assertion) => reliable && isSp(one, 'SignedParts')
  const message = (policy: Policy) =>
    withJoinedParts(without(merge({ alternatives: [moved] }, policy), isPrivate))
  return {
    operation: withJoinedParts(
      without(operation, (one) => isPrivate(one) || (isAmong(moved)(one) && !stays(one))),
    ),
    input: message(input),
    output: message(output),
    faults: new Map([...faults].map(([name, policy]) => [name, message(policy)])),
  }
}

/** Each operation's `operation` policy has the endpoint's merged into it. */
export function arrangeForPublication(effective: ReadonlyMap<string, AttachedOperation>): Attached {
  const operations = [...effective].map(
    ([name, policies]) => [name, moveProtectionToMessages(policies)] as const,
  )
  const policies = operations.map(([, { operation }]) => operation)
  const alike = new Set(policies.map(policyKey)).size === 1
  const shared = sharedBy(policies)
  const rest = (policy: Policy) => (alike ? EMPTY_POLICY : without(policy, isAmong(shared)))
  return {
    endpoint: alike ? (policies[0] as Policy) : { alternatives: [shared] },
    operations: new Map(operations.map(([name, own]) => [name, { ...own, operation: rest(own.operation) }])),
  }
}
