// Prepares a WSDL's documents to travel in one message. A reader that finds a schema both there and at a location
// takes it for two, so each schema is given in only one of those ways.
import { WSDL, type Wsdl, type WsdlDocument, XSD } from '../../soap/wsdl/index.ts'
import type { Element } from '../../xml/index.ts'
import type { Draft } from './draft.ts'

/** An import is valid without a location. An include is not. */
export function forgetLocation(link: Element): void {
  if (link.local === 'import') link.removeAttr('schemaLocation')
  else link.remove()
}

/** Takes the locations of the bundled schemas out of the draft, and returns the documents of the bundle. */
export function bundle({ documents, imports }: Wsdl, draft: Draft): WsdlDocument[] {
  const links = [...imports].flatMap(([link, target]) => (target ? { link, target } : []))
  const located = new Set(links.filter(needsLocation).map(({ target }) => target))
  // A schema that is fetched has the locations of those that it refers to.
  for (const { root } of located)
    for (const { link, target } of links) if (root.contains(link)) located.add(target)
  for (const { link, target } of links)
    if (link.ns === XSD && !located.has(target)) forgetLocation(draft.copyOf(link))
  return documents.filter((one) => !located.has(one))
}

/** Whether the link does more than add the schema as it stands, or is not a schema's own. */
function needsLocation({ link, target: { root } }: { link: Element; target: WsdlDocument }): boolean {
  if (link.ns === WSDL) return root.ns === XSD
  if (link.local !== 'include') return link.local !== 'import'
  return root.attr('targetNamespace') !== link.parent?.attr('targetNamespace')
}
