import { Binary } from './binary.ts'
import { Plain } from './plain.ts'
import { unfold } from './unfold.ts'

export const XML_NS = 'http://www.w3.org/XML/1998/namespace'

/** An expanded name. `ns` is empty for a name in no namespace. */
export interface QName {
  readonly ns: string
  readonly local: string
}

export interface Attribute extends QName {
  readonly prefix: string
  readonly value: string
}

/** A namespace declaration. The default namespace has the empty prefix. */
export interface Declaration {
  readonly prefix: string
  readonly ns: string
}

/** A comment or a processing instruction, held as it is written. */
export class Markup {
  readonly kind: 'comment' | 'instruction'
  readonly source: string

  constructor(kind: 'comment' | 'instruction', source: string) {
    this.kind = kind
    this.source = source
  }
}

/** Text is a plain string, which keeps large trees cheap for the garbage collector. */
export type Node = Element | string | Binary | Markup

/** Shared by every element that has no attributes, declarations or children. */
export const NONE: readonly never[] = []

/**
 * An element. The fields marked internal are the tree's representation: only `src/xml` touches them.
 *
 * A payload's elements are `folded`: their plain markup lies among `kids` as it was written, with the other nodes
 * from every depth of it in between. The writers copy that. Any method that would show it first makes it nodes.
 *
 * A name carries its own namespace, so an element may be built or moved without declaring anything; the
 * writer adds the declarations that names need. Only a prefix used inside a value needs `declare`.
 */
export class Element implements QName {
  readonly ns: string
  readonly prefix: string
  readonly local: string
  /** Where the start tag begins in its source; 0 for an element that was built. */
  readonly line: number
  /** @internal */ up: Element | undefined = undefined
  /** @internal */ attrs: readonly Attribute[] = NONE
  /** @internal */ decls: readonly Declaration[] = NONE
  /** @internal */ kids: readonly (Node | Plain)[] = NONE
  /** @internal */ folded = false

  constructor(ns: string, prefix: string, local: string, line = 0) {
    this.ns = ns
    this.prefix = prefix
    this.local = local
    this.line = line
  }

  get parent(): Element | undefined {
    this.up?.content()
    return this.up
  }

  /** The name as written, with its prefix. */
  get name(): string {
    return this.prefix === '' ? this.local : `${this.prefix}:${this.local}`
  }

  is(ns: string, local: string): boolean {
    return this.local === local && this.ns === ns
  }

  attributes(): readonly Attribute[] {
    return this.attrs
  }

  attr(local: string, ns = ''): string | undefined {
    for (const attribute of this.attrs) {
      if (attribute.local === local && attribute.ns === ns) return attribute.value
    }
    return undefined
  }

  /** Sets an attribute. For one in a namespace, `prefix` is used unless it means something else here. */
  setAttr(local: string, value: string, ns = '', prefix = ''): this {
    this.removeAttr(local, ns)
    const attribute = { ns, prefix: ns === '' ? '' : this.prefixFor(ns, prefix || 'ns'), local, value }
    this.attrs = [...this.attrs, attribute]
    return this
  }

  removeAttr(local: string, ns = ''): void {
    if (this.attr(local, ns) === undefined) return
    this.attrs = this.attrs.filter((attribute) => attribute.local !== local || attribute.ns !== ns)
  }

  /** A snapshot of the child nodes. */
  nodes(): Node[] {
    return [...this.content()]
  }

  /** A snapshot of the child elements. */
  elements(): Element[] {
    const found: Element[] = []
    for (const node of this.content()) if (node instanceof Element) found.push(node)
    return found
  }

  firstElement(): Element | undefined {
    for (const node of this.content()) if (node instanceof Element) return node
    return undefined
  }

  child(ns: string, local: string): Element | undefined {
    for (const node of this.content()) if (node instanceof Element && node.is(ns, local)) return node
    return undefined
  }

  children(ns: string, local: string): Element[] {
    const found: Element[] = []
    for (const node of this.content()) if (node instanceof Element && node.is(ns, local)) found.push(node)
    return found
  }

  /** Visits this element and all below it, in document order. */
  walk(visit: (element: Element) => void): void {
    visit(this)
    for (const node of this.content()) if (node instanceof Element) node.walk(visit)
  }

  /** The same, but it may leave out elements in whose own name and text `word` does not occur. */
  walkFor(word: string, visit: (element: Element) => void): void {
    if (this.folded && this.kids.some((node) => mentions(node, word))) this.content()
    visit(this)
    for (const node of this.kids) if (node instanceof Element) node.walkFor(word, visit)
  }

  /** The same, but it may leave out elements that have no attribute among `ID_NAMES`. */
  walkForIds(visit: (element: Element) => void): void {
    visit(this)
    for (const node of this.kids) if (node instanceof Element) node.walkForIds(visit)
  }

  /** The elements of that name at or below this one, in document order. */
  descendants(ns: string, local: string): Element[] {
    const found: Element[] = []
    this.walkFor(local, (element) => {
      if (element.is(ns, local)) found.push(element)
    })
    return found
  }

  /** Whether `other` is this element or lies below it. */
  contains(other: Element): boolean {
    for (let at: Element | undefined = other; at; at = at.up) if (at === this) return true
    return false
  }

  /** The element's own text, whole: a comment in the middle does not cut it short. */
  text(): string {
    let text = ''
    for (const node of this.content()) {
      if (typeof node === 'string') text += node
      else if (node instanceof Binary) text += node.bytes().toString('base64')
    }
    return text
  }

  /** The element's content, if that is held as bytes. */
  binary(): Binary | undefined {
    const [only] = this.content()
    return only instanceof Binary && this.content().length === 1 ? only : undefined
  }

  /** The text without the whitespace around it, as schema types such as URIs and dates are read. */
  token(): string {
    return trimSpace(this.text())
  }

  /** The namespace that a prefix stands for here. The empty prefix gives the default namespace, or ''. */
  lookup(prefix: string): string | undefined {
    if (prefix === 'xml') return XML_NS
    for (let at: Element | undefined = this; at; at = at.up) {
      if (at.prefix === prefix) return at.ns
      for (const declaration of at.decls) if (declaration.prefix === prefix) return declaration.ns
      if (prefix === '') continue
      for (const attribute of at.attrs) if (attribute.prefix === prefix) return attribute.ns
    }
    return prefix === '' ? '' : undefined
  }

  /** Reads a value of type QName, such as a fault code, in this element's scope. */
  resolve(value: string): QName | undefined {
    const name = trimSpace(value)
    const colon = name.indexOf(':')
    const ns = this.lookup(colon < 0 ? '' : name.slice(0, colon))
    return ns === undefined ? undefined : { ns, local: name.slice(colon + 1) }
  }

  /** A prefix that can stand for `ns` here without hiding another: `preferred`, or that with a number. */
  prefixFor(ns: string, preferred: string): string {
    if (ns === XML_NS) return 'xml'
    for (let count = 0; ; count++) {
      const prefix = count === 0 ? preferred : `${preferred}${count}`
      const bound = this.lookup(prefix)
      if (bound === undefined || bound === ns) return prefix
    }
  }

  declare(prefix: string, ns: string): this {
    const clashes = (name: Declaration) => name.prefix === prefix && name.ns !== ns
    if (clashes(this) || (prefix !== '' && this.attrs.some(clashes))) {
      throw new Error(`<${this.name}> already uses the prefix "${prefix}" for another namespace`)
    }
    this.decls = [...this.decls.filter((declaration) => declaration.prefix !== prefix), { prefix, ns }]
    return this
  }

  /** Every prefix in scope here, with its namespace. */
  scope(): Map<string, string> {
    const scope = new Map<string, string>()
    const bind = ({ prefix, ns }: Declaration) => {
      if (prefix !== 'xml' && !scope.has(prefix)) scope.set(prefix, ns)
    }
    for (let at: Element | undefined = this; at; at = at.up) {
      bind(at)
      at.decls.forEach(bind)
      for (const attribute of at.attrs) if (attribute.prefix !== '') bind(attribute)
    }
    return scope
  }

  append(...nodes: Node[]): this {
    return this.setNodes([...this.kidsWithout(nodes), ...nodes])
  }

  prepend(...nodes: Node[]): this {
    return this.setNodes([...nodes, ...this.kidsWithout(nodes)])
  }

  /** Replaces all children. An element that has another parent leaves it. */
  setNodes(nodes: readonly Node[]): this {
    for (const node of this.content()) if (node instanceof Element) node.up = undefined
    let oldParents: Set<Element> | undefined
    for (const node of nodes) {
      if (!(node instanceof Element)) continue
      const { parent } = node
      if (parent && parent !== this) oldParents = (oldParents ?? new Set()).add(parent)
      node.up = this
    }
    // Once for each old parent: removing its children one by one would take quadratic time.
    for (const old of oldParents ?? NONE) {
      old.kids = old.kids.filter((node) => !(node instanceof Element) || node.up === old)
    }
    this.kids = nodes
    return this
  }

  /** Puts `nodes` where this element is. */
  replaceWith(nodes: readonly Node[]): void {
    const { parent } = this
    if (!parent) throw new Error(`<${this.name}> has no parent`)
    const kept = parent.kidsWithout(nodes.filter((node) => node !== this))
    parent.setNodes(kept.flatMap((node) => (node === this ? nodes : [node])))
  }

  remove(): void {
    const { parent } = this
    if (!parent) return
    parent.kids = parent.kids.filter((node) => node !== this)
    this.up = undefined
  }

  /** A deep copy with no parent. It declares every prefix that was in scope, so values keep their meaning. */
  clone(): Element {
    const copy = copyOf(this)
    copy.decls = Array.from(this.scope(), ([prefix, ns]) => ({ prefix, ns }))
    return copy
  }

  private content(): readonly Node[] {
    if (this.folded) unfold(this, (local) => new Element(this.ns, this.prefix, local, this.line))
    return this.kids as readonly Node[]
  }

  /** The children, less those that are about to be put elsewhere among them. */
  private kidsWithout(nodes: readonly Node[]): readonly Node[] {
    const moving = nodes.filter((node) => node instanceof Element && node.parent === this)
    if (moving.length === 0) return this.content()
    const gone = new Set(moving)
    return this.content().filter((node) => !gone.has(node))
  }
}

const mentions = (node: Node | Plain, word: string) =>
  node instanceof Plain ? node.markup.includes(word) : typeof node === 'string' && node.includes(word)

/** Trims XML's four whitespace characters. To XML, the others that `trim` removes are data. */
function trimSpace(text: string): string {
  let start = 0
  let end = text.length
  while (start < end && text.charCodeAt(start) <= 0x20) start++
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--
  return text.slice(start, end)
}

function copyOf(source: Element, parent?: Element): Element {
  const copy = new Element(source.ns, source.prefix, source.local, source.line)
  copy.attrs = source.attrs
  copy.decls = source.decls
  copy.folded = source.folded
  copy.kids = source.kids.map((node) => (node instanceof Element ? copyOf(node, copy) : node))
  copy.up = parent
  return copy
}

/** A name in the `{namespace}local` notation, for map keys and for messages. */
export function clark({ ns, local }: QName): string {
  return ns === '' ? local : `{${ns}}${local}`
}
