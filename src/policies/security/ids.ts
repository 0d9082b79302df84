import { randomUUID } from 'node:crypto'
import { type Attribute, type Element, ID_NAMES, XML_NS } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { DS, WSU, XENC } from './names.ts'
import { malformed } from './syntax.ts'

/** Whether the attribute is an id by a security standard, as against one that a payload happens to have. */
function isSecurityId(element: Element, { ns, local }: Attribute): boolean {
  if (ns !== '') return ns === WSU
  if (local === 'Id') return element.ns === DS || element.ns === XENC
  return local !== 'id' && element.ns.startsWith('urn:oasis:names:tc:SAML:')
}

interface Holder {
  readonly element: Element
  /** A security id, or one that something refers to: it must be the only one with its value. */
  unique: boolean
  repeated: boolean
}

/** Finds the element that a reference names, and refuses any id that could name two. */
export class IdIndex {
  private readonly holders = new Map<string, Holder>()
  /** Every element that a reference has led to. */
  readonly referenced = new Set<Element>()

  /** Indexes `root` and all below it: the message at first, and then whatever decryption reveals. */
  add(root: Element): this {
    root.walkForIds((element) => {
      for (const attribute of element.attributes()) {
        const { ns, local, value } = attribute
        if (!ID_NAMES.has(local) || (ns !== '' && ns !== WSU && ns !== XML_NS)) continue
        this.record(value.trim(), element, isSecurityId(element, attribute))
      }
    })
    return this
  }

  private record(id: string, element: Element, unique: boolean): void {
    const holder = this.holders.get(id)
    if (!holder) {
      this.holders.set(id, { element, unique, repeated: false })
      return
    }
    holder.unique ||= unique
    holder.repeated ||= holder.element !== element
    if (holder.unique && holder.repeated) throw duplicate(id)
  }

  /** The element for a same-document URI such as `#body`. Nothing outside the message is ever read. */
  find(uri: string): Element | undefined {
    if (!uri.startsWith('#')) throw malformed(`the reference "${uri}" points outside the message`)
    const id = uri.slice(1)
    const holder = this.holders.get(id)
    if (!holder) return undefined
    if (holder.repeated) throw duplicate(id)
    holder.unique = true
    this.referenced.add(holder.element)
    return holder.element
  }
}

const duplicate = (id: string) => new Refusal('DUPLICATE_ID', `more than one element has the id "${id}"`)

/** Ids are random so that two like messages, made in the same millisecond, still have different signatures. */
export const newId = (kind: string) => `${kind}-${randomUUID()}`

/** The element's id, which it is given if it has none. */
export function idOf(element: Element, kind = 'id'): string {
  const own = element.ns === DS || element.ns === XENC
  const existing = own ? element.attr('Id') : element.attr('Id', WSU)
  if (existing) return existing
  const id = newId(kind)
  if (own) element.setAttr('Id', id)
  else element.setAttr('Id', id, WSU, 'wsu')
  return id
}
