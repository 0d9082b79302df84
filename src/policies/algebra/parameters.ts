// What counts as an assertion's parameters, for comparing and for writing them.
import type { Attribute, Element } from '../../xml/index.ts'
import { isIdAttribute, isPolicyNamespace } from './vocabulary.ts'

/** The prefix of a name in a QName or an XPath. It leaves out axes (`child::a`) and URIs (`urn:a:b`). */
const PREFIX =
  /(?<![\p{L}\p{N}_.-]|[^:]:)([\p{L}_][\p{L}\p{N}_.-]*):(?=\*|[\p{L}_][\p{L}\p{N}_.-]*(?![\p{L}\p{N}_.:-]))/gu

/**
 * An assertion's attributes without those that normalising consumes. Its id goes too, since the normal form
 * may repeat the assertion.
 */
export function parameterAttributes(assertion: Element): Attribute[] {
  return assertion.attributes().filter((one) => !isPolicyNamespace(one.ns) && !isIdAttribute(one))
}

/** The prefixes that a value on `holder` uses, each with its namespace. */
export function prefixesIn(value: string, holder: Element): [prefix: string, ns: string][] {
  return [...value.matchAll(PREFIX)].flatMap(([, prefix = '']): [string, string][] => {
    const ns = holder.lookup(prefix)
    return ns === undefined || prefix === 'xml' ? [] : [[prefix, ns]]
  })
}

/** The value with namespaces in place of prefixes, and whitespace collapsed outside quoted strings. */
export function expandValue(value: string, holder: Element): string {
  return value
    .trim()
    .replace(/("[^"]*"|'[^']*')|\s+/g, (_, quoted?: string) => quoted ?? ' ')
    .replace(PREFIX, (written, prefix: string) => {
      const ns = holder.lookup(prefix)
      return ns === undefined ? written : `{${ns}}`
    })
}
