// Replaces parts of a message by their ciphertext.
import type { Envelope } from '../../../soap/envelope.ts'
import { Binary, type Element, type Node } from '../../../xml/index.ts'
import type { CipherAlgorithm } from '../algorithms.ts'
import { encryptNodes } from '../enc/cipher.ts'
import { idOf, newId } from '../ids.ts'
import { ds, wsse11, XENC, xenc } from '../names.ts'
import type { SecretKey } from './keys.ts'

export interface Part {
  readonly element: Element
  /** Only what is inside the element is encrypted. */
  readonly content: boolean
}

/** The parts to encrypt, without those that lie inside another. */
export function outermostParts(
  envelope: Envelope,
  whole: readonly Element[],
  content: readonly Element[],
): Part[] {
  const parts = new Map<Element, boolean>(content.map((element) => [element, true]))
  for (const element of whole) parts.set(element, element === envelope.body)
  const isInside = (element: Element): boolean =>
    element.parent !== undefined && (parts.has(element.parent) || isInside(element.parent))
  return Array.from(parts, ([element, content]) => ({ element, content })).filter(
    ({ element }) => !isInside(element),
  )
}

export class Encryptor {
  private readonly envelope: Envelope
  private readonly algorithm: CipherAlgorithm
  private readonly key: SecretKey
  /** What stands in the place of each element that was encrypted whole. */
  readonly replacements = new Map<Element, Element>()

  constructor(envelope: Envelope, algorithm: CipherAlgorithm, key: SecretKey) {
    this.envelope = envelope
    this.algorithm = algorithm
    this.key = key
  }

  /** Encrypts the parts, and returns the ReferenceList that names them. */
  encrypt(parts: readonly Part[]): Element | undefined {
    const ids = parts.map((part) => this.encryptPart(part))
    if (ids.length === 0) return undefined
    return xenc(
      'ReferenceList',
      {},
      ids.map((id) => xenc('DataReference', { URI: `#${id}` })),
    )
  }

  private encryptPart({ element, content }: Part): string {
    const { envelope } = this
    const data = this.encryptedData(content ? element.nodes() : [element], content ? 'Content' : 'Element')
    if (content) {
      element.setNodes([data])
      return idOf(data)
    }
    const isHeader = element.parent !== undefined && element.parent === envelope.header
    const replacement = isHeader ? wsse11('EncryptedHeader', {}, data) : data
    if (element.parent) element.replaceWith([replacement])
    if (isHeader) envelope.setMustUnderstand(replacement)
    this.replacements.set(element, replacement)
    return idOf(replacement)
  }

  private encryptedData(nodes: readonly Node[], type: string): Element {
    const { algorithm, key } = this
    // A context's key may be longer than the cipher's, and then its first bytes serve.
    const ciphertext = encryptNodes(nodes, algorithm, key.key.subarray(0, algorithm.keyBytes))
    return xenc(
      'EncryptedData',
      { Id: newId('data'), Type: XENC + type },
      xenc('EncryptionMethod', { Algorithm: algorithm.uri }),
      ds('KeyInfo', {}, key.reference()),
      xenc('CipherData', {}, xenc('CipherValue', {}, new Binary(ciphertext))),
    )
  }
}
