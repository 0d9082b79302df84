// The named parts of a WSDL, across all its documents, and the references between them.
import { clark, describePlace, type Place, type QName, SourceError, toCanonical } from '../../xml/index.ts'
import { type Source, WSDL, type WsdlDocument } from './model.ts'

type Kind = 'message' | 'portType' | 'binding' | 'service'

export interface Component extends Source {
  readonly name: QName
}

export class Components {
  private readonly byKind = new Map<Kind, Map<string, Component>>()

  constructor(documents: readonly WsdlDocument[]) {
    for (const kind of ['message', 'portType', 'binding', 'service'] as const) {
      const named = new Map<string, Component>()
      for (const { file, root } of documents) {
        const ns = root.attr('targetNamespace')?.trim() ?? ''
        for (const source of childrenOf({ element: root, file }, kind)) {
          const name = { ns, local: required(source, 'name') }
          const first = named.get(clark(name))
          if (first) checkSame(first, source)
          else named.set(clark(name), { ...source, name })
        }
      }
      this.byKind.set(kind, named)
    }
  }

  all(kind: Kind): Component[] {
    return [...(this.byKind.get(kind)?.values() ?? [])]
  }

  /** The component that an attribute of `from` names. */
  find(kind: Kind, from: Source, attribute: string): Component {
    const name = qualified(from, attribute)
    const found = this.byKind.get(kind)?.get(clark(name))
    if (found) return found
    const namesake = this.all(kind).find((other) => other.name.local === name.local)
    throw new SourceError(
      placeOf(from),
      `the ${kind} ${clark(name)} is not defined`,
      namesake
        ? `write it with a prefix for "${namesake.name.ns}", which has a ${kind} of that name`
        : 'correct the name, or import the WSDL that defines it',
    )
  }
}

function checkSame(first: Component, again: Source): void {
  if (toCanonical(first.element) === toCanonical(again.element)) return
  throw new SourceError(
    placeOf(again),
    `the ${again.element.local} "${first.name.local}" is already defined at ${describePlace(placeOf(first))}`,
    'rename or remove one of the two',
  )
}

export function placeOf({ element, file }: Source): Place {
  return { file, line: element.line }
}

export function childrenOf({ element, file }: Source, local: string, ns = WSDL): Source[] {
  return element.children(ns, local).map((child) => ({ element: child, file }))
}

export function optional(source: Source | undefined, attribute: string): string | undefined {
  return source?.element.attr(attribute)?.trim() || undefined
}

export function required(source: Source, attribute: string): string {
  const value = optional(source, attribute)
  if (value !== undefined) return value
  throw new SourceError(
    placeOf(source),
    `<${source.element.name}> has no ${attribute}`,
    `add ${attribute}="..."`,
  )
}

export function qualified(source: Source, attribute: string): QName {
  const value = required(source, attribute)
  const name = source.element.resolve(value)
  if (name) return name
  throw new SourceError(
    placeOf(source),
    `the prefix in ${attribute}="${value}" is not declared`,
    `add xmlns:${value.split(':')[0]}="..." to the root element`,
  )
}
