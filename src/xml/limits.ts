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

/** A rough figure for the memory of a message and its tree, without parsing it. */
export function weightOf(xml: Buffer): number {
  const countOf = (char: string) => {
    const byte = char.charCodeAt(0)
    let count = 0
    for (let at = xml.indexOf(byte); at >= 0; at = xml.indexOf(byte, at + 1)) count++
    return count
  }
  return 3 * xml.length + countOf('<') * WEIGHTS.element + countOf('=') * WEIGHTS.attribute
}
