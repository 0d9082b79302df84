// Replaces parts of a message by their ciphertext.

import type { Envelope } from '../../../soap/envelope.ts'
import { type Attributes, Binary, type Element, type Node } from '../../../xml/index.ts'
import type { CipherAlgorithm } from '../algorithms.ts'
import { sealPart } from '../attachments/encryption.ts'
import type { AttachmentTarget } from '../attachments/signature.ts'
import { encryptBytes, encryptNodes } from '../enc/cipher.ts'
import { idOf, newId } from '../ids.ts'
import { ds, wsse11, XENC, xenc } from '../names.ts'
import type { SecretKey } from './keys.ts'

export interface Part {
  readonly element: Element
  /** Only what is inside the element is encrypted. */
  readonly content: boolean
}

export type AttachmentPart = Pick<AttachmentTarget, 'part' | 'extent'>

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
  private readonly secret: Buffer
  /** The EncryptedData of each attachment, for the Security header. */
  readonly attachments: Element[] = []
  /** What stands in the place of each element that was encrypted whole. */
  readonly replacements = new Map<Element, Element>()

  constructor(envelope: Envelope, algorithm: CipherAlgorithm, key: SecretKey) {
    this.envelope = envelope
    this.algorithm = algorithm
    this.key = key
    // A context's key may be longer than the cipher's, and then its first bytes serve.
    this.secret = key.key.subarray(0, algorithm.keyBytes)
  }

  /** Encrypts the parts, and returns the ReferenceList that names them. */
  encrypt(parts: readonly (Part | AttachmentPart)[]): Element | undefined {
    const ids = parts.map((one) => ('part' in one ? this.encryptAttachment(one) : this.encryptPart(one)))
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
    const ciphertext = Binary.of(encryptNodes(nodes, this.algorithm, this.secret))
    return this.describe({ Type: XENC + type }, xenc('CipherValue', {}, ciphertext))
  }

  private encryptAttachment({ part, extent }: AttachmentPart): string {
    const { attributes, reference } = sealPart(part, extent, (plain) =>
      encryptBytes(plain, this.algorithm, this.secret),
    )
    const data = this.describe(attributes, reference)
    this.attachments.push(data)
    return idOf(data)
  }

  private describe(attributes: Attributes, ciphertext: Element): Element {
    return xenc(
      'EncryptedData',
      { Id: newId('data'), ...attributes },
      xenc('EncryptionMethod', { Algorithm: this.algorithm.uri }),
      ds('KeyInfo', {}, this.key.reference()),
      xenc('CipherData', {}, ciphertext),
    )
  }
}
