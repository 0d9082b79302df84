// The action of a WSDL message: WS-Addressing 1.0 Metadata, section 4.4.
import type { Element, QName } from '../../xml/index.ts'

/** Where the `Action` attribute has lived, newest first. */
const ACTION_NAMESPACES = [
  'http://www.w3.org/2007/05/addressing/metadata',
  'http://www.w3.org/2006/05/addressing/wsdl',
  'http://www.w3.org/2006/02/addressing/wsdl',
  'http://www.w3.org/2005/08/addressing',
  'http://schemas.xmlsoap.org/ws/2004/08/addressing',
  'http://schemas.xmlsoap.org/ws/2004/03/addressing',
]

export function statedAction(message: Element): string | undefined {
  return ACTION_NAMESPACES.map((ns) => message.attr('Action', ns)?.trim()).find(Boolean)
}

/** `names` is the name of the input or output, or for a fault: the operation's, `Fault`, and the fault's. */
export function defaultAction({ ns, local }: QName, names: readonly string[]): string {
  const delimiter = /^urn:/i.test(ns) ? ':' : '/'
  const start = delimiter === '/' && ns.endsWith('/') ? ns.slice(0, -1) : ns
  return [start, local, ...names].join(delimiter)
}
