// Reads the parameters by which protection assertions name parts of a message.

import type { Envelope } from '../../../soap/envelope.ts'
import { compileXPath, type Element, XPathError } from '../../../xml/index.ts'
import type { Assertion } from '../../algebra/index.ts'
import type { PlanBuilder } from '../../builder.ts'
import { attachmentsSelector } from '../attachments/policy.ts'
import { SP_NAMESPACES, WSSE } from '../names.ts'
import type { Selector } from '../spec.ts'

const XPATH_10 = 'http://www.w3.org/TR/1999/REC-xpath-19991116'

const isSecurity = (header: Element) => header.is(WSSE, 'Security')

export const bodySelector = ({ place }: Pick<Assertion, 'place'>): Selector => ({
  description: 'the Body',
  place,
  select: ({ body }) => [body],
})

export const allHeadersSelector = ({ place }: Assertion): Selector => ({
  description: 'every header',
  place,
  select: (envelope) => envelope.ownHeaders().filter((header) => !isSecurity(header)),
})

/** sp:Body and sp:Header, and sp:Attachments where parts are protected. */
export function partSelectors(assertion: Assertion, builder: PlanBuilder): Selector[] {
  const selectors: Selector[] = []
  builder.nested(assertion, SP_NAMESPACES, {
    ...(assertion.local !== 'RequiredParts' && {
      Attachments: (one: Assertion) =>
        selectors.push(attachmentsSelector(one, builder, assertion.local === 'SignedParts')),
    }),
    Body: (body) => selectors.push(bodySelector(body)),
    Header(header) {
      const name = header.element.attr('Name')?.trim()
      const ns = header.element.attr('Namespace')?.trim()
      if (ns === undefined)
        builder.obstacle(header, 'sp:Header has no Namespace', "add the header's namespace")
      const names = (one: Element) => one.ns === ns && (!name || one.local === name) && !isSecurity(one)
      // Whatever its actor: a backend may well read a header without looking at that.
      const select = (envelope: Envelope) => envelope.headers().filter(names)
      selectors.push({
        description: name ? `the header {${ns}}${name}` : `headers in ${ns}`,
        place: header.place,
        select,
        names,
      })
    },
  })
  return selectors
}

/** sp:XPath. */
export function pathSelectors(assertion: Assertion, builder: PlanBuilder): Selector[] {
  const selectors: Selector[] = []
  const version = assertion.element.attr('XPathVersion')?.trim()
  if (version !== undefined && version !== XPATH_10 && version !== 'http://www.w3.org/TR/xpath') {
    builder.obstacle(assertion, `XPathVersion="${version}" is not supported`, 'use XPath 1.0')
  }
  builder.nested(assertion, SP_NAMESPACES, {
    XPath(path) {
      const description = path.element.token()
      try {
        const select = compileXPath(description, path.element)
        selectors.push({ description, place: path.place, select: ({ root }) => select(root) })
      } catch (error) {
        if (!(error instanceof XPathError)) throw error
        const fix = 'use a path of element names, with predicates on names, attributes or position'
        builder.obstacle(path, `the XPath "${description}" cannot be used: ${error.message}`, fix)
      }
    },
  })
  return selectors
}

export const describeSelectors = (selectors: readonly Selector[]) =>
  selectors.map(({ description }) => description).join(', ')
