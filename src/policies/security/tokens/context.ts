// The security context token of WS-SecureConversation, and references to one.
import { type Element, vocabulary } from '../../../xml/index.ts'
import type { SecurityContext } from '../evidence.ts'
import { isConversationNs, SC_13, SC_2005, WSSE, WSU, wsse } from '../names.ts'
import { optionalChild, requiredChild } from '../syntax.ts'

export type ContextName = Pick<SecurityContext, 'ns' | 'identifier' | 'instance'>

export const isContextToken = (element: Element) =>
  element.local === 'SecurityContextToken' && isConversationNs(element.ns)

/** The context that a SecurityContextToken is, or that a wsse:Reference names by its identifier. */
export function readContextName(element: Element): ContextName | undefined {
  if (isContextToken(element)) {
    const { ns } = element
    const identifier = requiredChild(element, ns, 'Identifier').token()
    return { ns, identifier, instance: optionalChild(element, ns, 'Instance')?.token() }
  }
  const identifier = element.is(WSSE, 'Reference') ? element.attr('URI')?.trim() : undefined
  if (!identifier || identifier.startsWith('#')) return undefined
  const valueType = element.attr('ValueType')?.trim() ?? `${SC_13}/sct`
  const ns = [SC_13, SC_2005].find((one) => valueType === `${one}/sct`)
  return ns ? { ns, identifier, instance: element.attr('Instance', ns)?.trim() } : undefined
}

export function createContextToken({ ns, identifier, instance, tokenId }: SecurityContext): Element {
  const wsc = vocabulary(ns, 'wsc')
  const parts = [wsc('Identifier', {}, identifier), instance !== undefined && wsc('Instance', {}, instance)]
  return wsc('SecurityContextToken', {}, parts).setAttr('Id', tokenId, WSU, 'wsu')
}

/** A reference by wsu:Id when the token is `attached` to the message, else by its identifier. */
export function contextReference(
  { ns, identifier, instance, tokenId }: SecurityContext,
  attached: boolean,
): Element {
  const reference = wsse('Reference', { URI: attached ? `#${tokenId}` : identifier, ValueType: `${ns}/sct` })
  // After a renewal Metro picks the key by this, even when the token is attached.
  if (instance !== undefined) reference.setAttr('Instance', instance, ns, 'wsc')
  return wsse('SecurityTokenReference', {}, reference)
}
