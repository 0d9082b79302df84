// Reads a request's structure into typed values. The readers of simple values are in values.ts.
import type { Envelope } from '../../soap/envelope.ts'
import { clark, type Element, type QName } from '../../xml/index.ts'
import { SoapFault } from './fault.ts'

export type Reader<T> = (element: Element) => T

/** A request that does not have the form its schema gives. The reason names the element. */
export class FieldError extends SoapFault {
  override readonly name = 'FieldError'

  constructor(element: Element, problem: string) {
    super('Sender', `${pathOf(element)} ${problem}`)
  }
}

/** Such as `newOrder/orderInfo/line[2]/quantity`: the path from the Body or the Header. */
function pathOf(element: Element): string {
  const steps: string[] = []
  for (let at = element; at.parent?.parent; at = at.parent) {
    const alike = at.parent.children(at.ns, at.local)
    steps.unshift(alike.length > 1 ? `${at.local}[${alike.indexOf(at) + 1}]` : at.local)
  }
  return steps.join('/') || element.local
}

/** The children of one element, by name and in any order. */
export class Fields {
  private readonly parent: Element
  private readonly ns: string
  private readonly known = new Set<string>()
  private extensible = false

  constructor(parent: Element, ns: string) {
    this.parent = parent
    this.ns = ns
  }

  one<T>(local: string, read: Reader<T>): T {
    return this.many(local, read, 1, 1)[0] as T
  }

  optional<T>(local: string, read: Reader<T>): T | undefined {
    return this.many(local, read, 0, 1)[0]
  }

  many<T>(local: string, read: Reader<T>, min: number, max: number): T[] {
    const { parent, ns } = this
    this.known.add(local)
    const found = parent.children(ns, local)
    if (found.length > max) throw new FieldError(parent, `has more than ${max} <${local}>`)
    if (found.length < min) {
      const stray = parent.elements().find((child) => child.local === local && child.ns !== ns)
      if (stray)
        throw new FieldError(stray, `must be in ${ns === '' ? 'no namespace' : `the namespace ${ns}`}`)
      throw new FieldError(parent, min === 1 ? `lacks <${local}>` : `has fewer than ${min} <${local}>`)
    }
    return found.map((child) => read(child))
  }

  /** Allows children whose values are not wanted. */
  ignore(...locals: string[]): void {
    for (const local of locals) this.known.add(local)
  }

  /** Allows, and gives, the children that a schema's `##other` wildcard would match. */
  extensions(): Element[] {
    this.extensible = true
    return this.parent.elements().filter((child) => this.isExtension(child))
  }

  /** Refuses what was not asked for: a misspelt optional field must not pass as an absent one. */
  refuseOthers(): void {
    const other = this.parent
      .elements()
      .find((child) => (child.ns === this.ns ? !this.known.has(child.local) : !this.isExtension(child)))
    if (other) throw new FieldError(this.parent, `may not hold ${clark(other)}`)
    if (this.parent.token() !== '') throw new FieldError(this.parent, 'may hold only elements, not text')
  }

  private isExtension({ ns }: Element): boolean {
    return this.extensible && ns !== this.ns && ns !== ''
  }
}

/** Reads an element that holds others. They are in its own namespace, unless `ns` names another: '' for rpc parts. */
export function record<T>(read: (fields: Fields) => T, ns?: string): Reader<T> {
  return (element) => {
    const fields = new Fields(element, ns ?? element.ns)
    const value = read(fields)
    fields.refuseOthers()
    return value
  }
}

/** The header of that name, if the message has one. */
export function headerOf(envelope: Envelope, { ns, local }: QName): Element | undefined {
  const [header, second] = envelope.ownHeaders().filter((one) => one.is(ns, local))
  if (second) throw new FieldError(second, 'may occur only once')
  return header
}
