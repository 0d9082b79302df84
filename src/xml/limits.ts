export interface XmlLimits {
  /** Nested elements, the root included. */
  readonly depth: number
  /** Attributes and namespace declarations on one element. */
  readonly attributes: number
  /** Elements in one message, and likewise attributes. */
  readonly elements: number
  /** Characters of a name, or of a namespace's URI. */
  readonly names: number
  /** Namespace declarations on an element and all its ancestors. */
  readonly namespaces: number
  /** Shared by all the parses of one message, so that its decrypted parts count as well. */
  readonly tally?: Tally | undefined
}

export const DEFAULT_XML_LIMITS: XmlLimits = {
  depth: 100,
  attributes: 256,
  elements: 2_000_000,
  names: 1024,
  namespaces: 512,
}

export interface Tally {
  /** The size of the message. */
  readonly bytes: number
  elements: number
  attributes: number
  /** Hears of the memory that a tree takes as it grows, and throws to stop it. */
  take?(bytes: number, fragment: boolean): void
}

/** Bytes of heap on a 64-bit V8, with a node's share of the arrays and indexes that hold it. */
export const WEIGHTS = { element: 104, text: 80, attribute: 176, name: 64 }

const [QUOTE, SLASH, LT, GT] = [0x22, 0x2f, 0x3c, 0x3e]

/** The memory of the tree of a message that we wrote, without parsing it. */
export function weightOf(xml: Buffer): number {
  let weight = 0
  for (let at = xml.indexOf(LT); at >= 0; at = xml.indexOf(LT, at)) {
    if (at > 0 && xml[at - 1] !== GT) weight += WEIGHTS.text
    if (xml[at + 1] !== SLASH) weight += WEIGHTS.element
    for (; at < xml.length && xml[at] !== GT; at++) {
      if (xml[at] !== QUOTE) continue
      weight += WEIGHTS.attribute
      at = Math.max(at, xml.indexOf(QUOTE, at + 1))
    }
  }
  return weight
}
