// The ways in which a WSDL states policy.
import type { Element } from '../../xml/index.ts'
import { isPolicyElement, policyAttribute } from '../algebra/index.ts'

const ADDRESSING_MARKERS = new Set([
  'http://www.w3.org/2006/05/addressing/wsdl',
  'http://www.w3.org/2006/02/addressing/wsdl',
  'http://schemas.xmlsoap.org/ws/2004/08/addressing/policy',
])

/** `UsingAddressing` and its companion `Anonymous`, which are older than addressing's policy assertions. */
export function isAddressingMarker({ ns }: Element): boolean {
  return ADDRESSING_MARKERS.has(ns)
}

export function isExpression(element: Element): boolean {
  return isPolicyElement(element, 'Policy') || isPolicyElement(element, 'PolicyReference')
}

export function policyUris(element: Element): string[] {
  return policyAttribute(element, 'PolicyURIs')?.match(/\S+/g) ?? []
}
