// Protection assertions: WS-SecurityPolicy section 4. Each asks about the very nodes that the backend gets.

import type { Element } from '../../../xml/index.ts'
import type { Assertion } from '../../algebra/index.ts'
import type { Handler, PlanBuilder } from '../../builder.ts'
import { type Facts, met, unmet } from '../../plan.ts'
import { clearAttachment, demandedExtent, unsignedAttachment } from '../attachments/policy.ts'
import { uriOf } from '../attachments/signature.ts'
import { covers } from '../evidence.ts'
import { type Selector, selectAll } from '../spec.ts'
import {
  allHeadersSelector,
  bodySelector,
  describeSelectors,
  partSelectors,
  pathSelectors,
} from './selectors.ts'
import { contentWasEncrypted, wasEncrypted } from './signature.ts'

const MOST_NAMED = 12

type Reader = (assertion: Assertion, builder: PlanBuilder) => Selector[]

/** With no children, SignedParts means everything and EncryptedParts means the Body. */
export const signedParts: Reader = (assertion, builder) =>
  assertion.element.firstElement()
    ? partSelectors(assertion, builder)
    : [bodySelector(assertion), allHeadersSelector(assertion)]

const encryptedParts: Reader = (assertion, builder) =>
  assertion.element.firstElement() ? partSelectors(assertion, builder) : [bodySelector(assertion)]

/** Metro signs the Body's child unless the policy forbids it. That does not show the child to be the payload. */
function childHint({ envelope: { body, payload }, main }: Facts, part: Element): string {
  return part === body && payload && covers(main, payload)
    ? ', only its child is: sp:OnlySignEntireHeadersAndBody in the binding tells a sender to sign all of it'
    : ''
}

/** Tokens and their like, which some policies name as headers though they lie inside the Security header. */
const OF_SECURITY = /\/wss\/|:SAML:|xmldsig|xmlenc|secureconversation|\/sc$/

/** A header is demanded signed only if present, so one that is hidden with its digest intact would be lost unseen. */
function movedHeader({ main, envelope }: Facts, selectors: readonly Selector[], all: readonly Selector[]) {
  return [...(main?.covers ?? [])].find(
    (one) =>
      one.parent &&
      one.parent !== envelope.header &&
      selectors.some((selector) => selector.names?.(one)) &&
      !OF_SECURITY.test(one.ns) &&
      !covers(main, one.parent) &&
      !selectAll(all, envelope).includes(one),
  )
}

function protection(
  read: Reader,
  list: 'signed' | 'encrypted' | 'contentEncrypted',
  has: (facts: Facts, part: Element) => boolean,
): Handler {
  const state = list === 'signed' ? 'signed' : 'encrypted'
  return (assertion, builder) => {
    const { security } = builder.plan
    const selectors = read(assertion, builder)
    security[list].push(...selectors)
    const demand = `${list === 'contentEncrypted' ? 'content ' : ''}${state}: ${describeSelectors(selectors)}`
    builder.check(assertion, demand, (facts) => {
      if (security.binding?.kind === 'transport') {
        return facts.transport.tls ? met({ by: 'TLS' }) : unmet('the message did not come over TLS')
      }
      const parts = selectAll(selectors, facts.envelope)
      const bare = parts.find((part) => !has(facts, part))
      if (bare) {
        const others = parts.slice(0, MOST_NAMED).filter((part) => part !== bare && !has(facts, part))
        const nor = others.length > 0 ? `; nor is ${others.map(({ name }) => `<${name}>`).join(', ')}` : ''
        return unmet(`<${bare.name}> is not ${state}${list === 'signed' ? childHint(facts, bare) : ''}${nor}`)
      }
      const moved = list === 'signed' && movedHeader(facts, selectors, security.signed)
      if (moved)
        return unmet(`the signed <${moved.name}> is not a header block, but inside <${moved.parent?.name}>`)
      const { envelope, evidence, main } = facts
      const problem =
        list === 'signed'
          ? unsignedAttachment(selectors, main, envelope)
          : clearAttachment(selectors, evidence, envelope)
      if (problem) return unmet(problem)
      const names = [
        ...parts.map(({ local }) => local),
        ...(demandedExtent(selectors) ? envelope.attachments.map(uriOf) : []),
      ]
      return met({ parts: names.slice(0, MOST_NAMED) })
    })
  }
}

function required(read: Reader): Handler {
  return (assertion, builder) => {
    const selectors = read(assertion, builder)
    builder.plan.security.required.push(...selectors)
    builder.check(assertion, `present: ${describeSelectors(selectors)}`, ({ envelope }) => {
      const missing = selectors.find((selector) => selector.select(envelope).length === 0)
      return missing ? unmet(`the message lacks ${missing.description}`) : met()
    })
  }
}

const isSigned = ({ main }: Facts, part: Element) => covers(main, part)
const hasEncryptedContent = ({ evidence }: Facts, part: Element) => contentWasEncrypted(evidence, part)
const isEncrypted = (facts: Facts, part: Element) =>
  part === facts.envelope.body ? hasEncryptedContent(facts, part) : wasEncrypted(facts.evidence, part)

export const PROTECTION = {
  SignedParts: protection(signedParts, 'signed', isSigned),
  SignedElements: protection(pathSelectors, 'signed', isSigned),
  EncryptedParts: protection(encryptedParts, 'encrypted', isEncrypted),
  EncryptedElements: protection(pathSelectors, 'encrypted', isEncrypted),
  ContentEncryptedElements: protection(pathSelectors, 'contentEncrypted', hasEncryptedContent),
  RequiredParts: required(partSelectors),
  RequiredElements: required(pathSelectors),
}
