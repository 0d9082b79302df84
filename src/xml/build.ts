import { type Attribute, Element, type Node } from './tree.ts'

export type Attributes = Readonly<Record<string, string | undefined>>

/** What may be given as a child. `undefined` and `false` are left out, so a child can be conditional. */
export type Content = Node | undefined | false | readonly Content[]

export type ElementFactory = (local: string, attributes?: Attributes, ...content: Content[]) => Element

function collect(content: readonly Content[], into: Node[]): Node[] {
  for (const item of content) {
    if (item === undefined || item === false || item === '') continue
    if (Array.isArray(item)) collect(item, into)
    else into.push(item as Node)
  }
  return into
}

/**
 * Makes elements of one namespace: `const ds = vocabulary(DS, 'ds'); ds('Reference', { URI }, child)`.
 * The attributes are in no namespace; use `setAttr` for others.
 */
export function vocabulary(ns: string, prefix: string): ElementFactory {
  return (local, attributes, ...content) => {
    const element = new Element(ns, prefix, local)
    if (attributes) {
      const attrs: Attribute[] = []
      for (const name in attributes) {
        const value = attributes[name]
        if (value !== undefined) attrs.push({ ns: '', prefix: '', local: name, value })
      }
      element.attrs = attrs
    }
    return content.length === 0 ? element : element.setNodes(collect(content, []))
  }
}

/** Makes elements in no namespace. */
export const unqualified = vocabulary('', '')
