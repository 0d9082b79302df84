// A copy of a WSDL's documents that can be edited for publishing.
import { WSDL, type Wsdl } from '../../soap/wsdl/index.ts'
import { Element, vocabulary, XML_NS } from '../../xml/index.ts'
import { isPolicyNamespace } from '../algebra/index.ts'
import { isAddressingMarker } from './markers.ts'

export class Draft {
  /** In the order of the WSDL's documents. */
  readonly roots: readonly Element[]
  private readonly copies = new Map<Element, Element>()

  /** The copy has no policy, and no comments, where old addresses tend to linger. */
  constructor(wsdl: Wsdl) {
    this.roots = wsdl.documents.map(({ root }) => {
      const copy = root.clone()
      this.pair(root, copy)
      strip(copy)
      return copy
    })
  }

  copyOf(original: Element): Element {
    const copy = this.copies.get(original)
    if (!copy) throw new Error(`<${original.name}> is not part of this WSDL`)
    return copy
  }

  private pair(original: Element, copy: Element): void {
    this.copies.set(original, copy)
    const children = copy.elements()
    for (const [at, child] of original.elements().entries()) this.pair(child, children[at] as Element)
  }
}

function strip(element: Element): void {
  element.removeAttr('base', XML_NS)
  for (const { ns, local } of element.attributes()) if (isPolicyNamespace(ns)) element.removeAttr(local, ns)
  const hasText = element.token() !== ''
  element.setNodes(
    element.nodes().filter((node) => {
      if (node instanceof Element) return !isPolicyNamespace(node.ns) && !isAddressingMarker(node)
      return hasText && typeof node === 'string'
    }),
  )
  element.elements().forEach(strip)
}

/** Adds a WSDL element with its parent's prefix. */
export function addChild(parent: Element, local: string, name?: string): Element {
  const child = vocabulary(WSDL, parent.prefix)(local, { name })
  parent.append(child)
  return child
}

/** Puts children in the order that the WSDL schema demands: documentation, extensions, then WSDL's own. */
export function arrange(element: Element): void {
  const children = element.elements()
  const order = element.parent?.is(WSDL, 'binding') ? ['input', 'output', 'fault'] : []
  const rank = ({ ns, local }: Element) => {
    if (ns !== WSDL) return 1
    return local === 'documentation' ? 0 : 3 + order.indexOf(local)
  }
  element.setNodes(children.sort((a, b) => rank(a) - rank(b)))
  for (const child of children) if (child.ns === WSDL && child.local !== 'documentation') arrange(child)
}
