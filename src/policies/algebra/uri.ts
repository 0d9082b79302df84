// The syntax of policy references.
import { pathToFileURL } from 'node:url'
import { percentDecode } from '../../soap/wsdl/locate.ts'
import { type Element, SourceError, XML_NS } from '../../xml/index.ts'
import type { PolicySource } from './normalize.ts'

export function splitFragment(uri: string): [resource: string, id: string | undefined] {
  const hash = uri.indexOf('#')
  return hash < 0 ? [uri, undefined] : [uri.slice(0, hash), percentDecode(uri.slice(hash + 1))]
}

/** The reference made absolute by the `xml:base` attributes in scope, or undefined if there are none. */
export function applyXmlBase(uri: string, { element, file }: PolicySource): URL | undefined {
  const bases: string[] = []
  for (let at: Element | undefined = element; at; at = at.parent) {
    const base = at.attr('base', XML_NS)?.trim()
    if (base) bases.unshift(base)
  }
  if (bases.length === 0) return undefined
  try {
    return [...bases, uri].reduce((base, next) => new URL(next, base), pathToFileURL(file))
  } catch {
    throw new SourceError(
      { file, line: element.line },
      `"${uri}" does not make a URI under xml:base="${bases.at(-1)}"`,
      'correct xml:base, or remove it',
    )
  }
}

/** The ends of a URL's path, longest first: where a copy of that site's files would keep the document. */
export function pathEndings(url: URL): string[] {
  const segments = percentDecode(url.pathname).split(/[/\\]/)
  const plain = segments.slice(segments.lastIndexOf('..') + 1).filter(Boolean)
  return plain.map((_, at) => plain.slice(at).join('/'))
}
