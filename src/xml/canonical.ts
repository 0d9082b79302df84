// Exclusive XML Canonicalization 1.0, of an element and all below it.

import { Binary } from './binary.ts'
import type { XmlLimits } from './limits.ts'
import { Output, type Sink } from './output.ts'
import { parseDocument } from './parse.ts'
import { Plain } from './plain.ts'
import { type Attribute, type Declaration, Element, Markup, NONE } from './tree.ts'

/** An element or an attribute takes as long as so many characters of text. */
const NODE_WORK = 16

export interface CanonicalOptions {
  /** The InclusiveNamespaces PrefixList; `#default` stands for the default namespace. */
  readonly inclusivePrefixes?: readonly string[]
  readonly comments?: boolean
  /** An element to leave out, as the enveloped-signature transform does. */
  readonly omit?: Element | undefined
  /** Declares the default namespace on the top element even when it is empty, as the STR transform does. */
  readonly forceDefault?: boolean
  /** Hears of the work as it is done, in characters or their like, and throws to stop it. */
  readonly spend?: ((work: number) => void) | undefined
}

/** Streams the canonical form into `sink`, so that a digest never needs the whole of it in memory. */
export function canonicalize(apex: Element, sink: Sink, options: CanonicalOptions = {}): void {
  let nodes = 0
  const output = new Output((text) => {
    options.spend?.(text.length + nodes * NODE_WORK)
    nodes = 0
    sink(text)
  })
  const inclusive = new Set(options.inclusivePrefixes?.map((prefix) => (prefix === '#default' ? '' : prefix)))
  if (options.forceDefault) {
    inclusive.add('')
    output.forgetDefault()
  }

  const write = (element: Element, listed: readonly Declaration[]): void => {
    const { name, attrs } = element
    const mark = output.enter()
    nodes += 1 + attrs.length + listed.length
    output.text += `<${name}`
    if (listed.length === 0 && attrs.length === 0) {
      output.declare(element)
    } else {
      const needed: Declaration[] = output.lacks(element.prefix, element.ns) ? [element] : []
      for (const one of listed) if (inclusive.has(one.prefix)) needed.push(one)
      for (const one of attrs) if (one.prefix !== '' && output.lacks(one.prefix, one.ns)) needed.push(one)
      if (needed.length > 1) needed.sort(byPrefix)
      for (const declaration of needed) output.declare(declaration)
      for (const attribute of attrs.length > 1 ? attrs.toSorted(byName) : attrs) output.attribute(attribute)
    }
    output.text += '>'
    for (const node of element.kids) {
      if (typeof node === 'string') output.characters(node)
      else if (node instanceof Element) {
        if (node !== options.omit) write(node, inclusive.size > 0 ? node.decls : NONE)
      } else if (node instanceof Binary) output.binary(node)
      else if (node instanceof Plain) output.plain(node)
      else if (options.comments || node.kind === 'instruction') output.text += node.source
    }
    output.text += `</${name}>`
    output.leave(mark)
  }

  const inherited: Declaration[] = []
  for (const prefix of inclusive) {
    const ns = apex.lookup(prefix)
    if (ns !== undefined) inherited.push({ prefix, ns })
  }
  write(apex, inherited)
  output.flush()
}

/** The same for a whole document, without its comments. */
export function canonicalizeDocument(
  bytes: Buffer,
  sink: Sink,
  limits: XmlLimits,
  spend?: CanonicalOptions['spend'],
): void {
  // Its tree takes room like the message's own, but it is a document by itself.
  const tally = limits.tally && { ...limits.tally, elements: 0, attributes: 0 }
  let afterRoot = false
  for (const node of parseDocument(bytes, { limits: { ...limits, tally } })) {
    if (node instanceof Element) {
      canonicalize(node, sink, { spend })
      afterRoot = true
    } else if (node instanceof Markup && node.kind === 'instruction') {
      sink(afterRoot ? `\n${node.source}` : `${node.source}\n`)
    }
  }
}

export function toCanonical(apex: Element, options?: CanonicalOptions): string {
  let text = ''
  canonicalize(
    apex,
    (chunk) => {
      text += chunk
    },
    options,
  )
  return text
}

const byPrefix = (a: Declaration, b: Declaration) => byCodePoint(a.prefix, b.prefix)

const byName = (a: Attribute, b: Attribute) => byCodePoint(a.ns, b.ns) || byCodePoint(a.local, b.local)

/** The order of code points, which differs from JavaScript's order of UTF-16 units above U+FFFF. */
function byCodePoint(a: string, b: string): number {
  if (a === b) return 0
  let at = 0
  while (a.charCodeAt(at) === b.charCodeAt(at)) at++
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1)
}
