// Turns plain markup into nodes, for the few payloads that something looks into.
import { resolveReferences } from './escape.ts'
import { Plain } from './plain.ts'
import type { Attribute, Element, Node } from './tree.ts'

const MAX_SHARED_NAMES = 10_000

const resolved = (raw: string) => (raw.includes('&') ? (resolveReferences(raw) as string) : raw)

/** Gives `top` the children that its markup stands for. `create` makes an element with the prefix that `top` has. */
export function unfold(top: Element, create: (local: string) => Element): void {
  const skipped = top.prefix === '' ? 1 : top.prefix.length + 2
  const names = new Map<string, string>()
  /** The children read so far of all open elements; `starts` has where each one's begin. */
  const nodes: Node[] = []
  const starts: number[] = []
  let current = top

  const shared = (name: string) => {
    const known = names.get(name)
    if (known === undefined && names.size < MAX_SHARED_NAMES) names.set(name, name)
    return known ?? name
  }
  const open = (markup: string, tag: number): number => {
    let at = tag + skipped
    while (markup[at] !== ' ' && markup[at] !== '>') at++
    const element = create(shared(markup.slice(tag + skipped, at)))
    const attrs: Attribute[] = []
    while (markup[at] === ' ') {
      const equals = markup.indexOf('=', at)
      const end = markup.indexOf('"', equals + 2)
      const local = shared(markup.slice(at + 1, equals))
      attrs.push({ ns: '', prefix: '', local, value: resolved(markup.slice(equals + 2, end)) })
      at = end + 1
    }
    if (attrs.length > 0) element.attrs = attrs.slice()
    element.up = current
    current = element
    starts.push(nodes.push(element))
    return at + 1
  }
  const close = (markup: string, tag: number): number => {
    current.kids = nodes.splice(starts.pop() as number)
    current = current.up as Element
    return markup.indexOf('>', tag) + 1
  }

  for (const node of top.kids) {
    if (!(node instanceof Plain)) {
      if (typeof node !== 'string' && 'up' in node) node.up = current
      nodes.push(node)
      continue
    }
    const { markup } = node
    for (let at = 0; at < markup.length; ) {
      const tag = markup.indexOf('<', at)
      if (tag > at) nodes.push(resolved(markup.slice(at, tag)))
      at = markup[tag + 1] === '/' ? close(markup, tag) : open(markup, tag)
    }
  }
  top.kids = nodes
  top.folded = false
}
