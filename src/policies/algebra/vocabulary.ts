import { type Attribute, type Element, XML_NS } from '../../xml/index.ts'

export const WSP15 = 'http://www.w3.org/ns/ws-policy'
export const WSP12 = 'http://schemas.xmlsoap.org/ws/2004/09/policy'
const WSP_2006 = 'http://www.w3.org/2006/07/ws-policy'
export const WSP_2002 = 'http://schemas.xmlsoap.org/ws/2002/12/policy'
export const WSU = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd'
const WSU_2002 = 'http://schemas.xmlsoap.org/ws/2002/07/utility'

const POLICY_NAMESPACES = new Set([WSP15, WSP12, WSP_2006, WSP_2002])

export function isPolicyNamespace(ns: string): boolean {
  return POLICY_NAMESPACES.has(ns)
}

/** Whether this is the element of that name in any version of WS-Policy. Real documents mix them. */
export function isPolicyElement(element: Element, local: string): boolean {
  return element.local === local && isPolicyNamespace(element.ns)
}

/** The trimmed value of the attribute of that name in any version of WS-Policy. */
export function policyAttribute(element: Element, local: string): string | undefined {
  return element
    .attributes()
    .find((attribute) => attribute.local === local && isPolicyNamespace(attribute.ns))
    ?.value.trim()
}

export function isIdAttribute({ ns, local }: Attribute): boolean {
  return local === 'Id' ? ns === WSU || ns === WSU_2002 : local === 'id' && ns === XML_NS
}
