// Finds the ciphertext that a Security header accounts for, and puts the plaintext in its place.
import type { PartIndex } from '../../../soap/cid.ts'
import type { Envelope } from '../../../soap/envelope.ts'
import { include, XOP } from '../../../soap/xop.ts'
import { Element, type Node, parseFragment, XmlError } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import { type CipherAlgorithm, readCipherMethod } from '../algorithms.ts'
import { encryptedExtent, openPart, sealedPart } from '../attachments/encryption.ts'
import { describePart } from '../attachments/signature.ts'
import { decryptBytes } from '../enc/cipher.ts'
import { type KeyUse, type SecurityEvidence, secretOf } from '../evidence.ts'
import type { IdIndex } from '../ids.ts'
import { DS, WSSE11, XENC } from '../names.ts'
import { cipherValueOf, malformed, optionalChild, requiredChild } from '../syntax.ts'
import { blameKey, type KeyResolver } from './keys.ts'
import { checkAllowed, type ReceiveOptions } from './options.ts'

export interface Ciphertext {
  readonly data: Element
  /** The EncryptedKey whose ReferenceList names it, or the only one if it names no key itself. */
  readonly listedBy: Element | undefined
}

const isData = (element: Element) => element.is(XENC, 'EncryptedData')
const isWrapper = (element: Element | undefined) => element?.is(WSSE11, 'EncryptedHeader') ?? false
const isBlank = (node: Node) => typeof node === 'string' && node.trim() === ''

export class Decryptor {
  private readonly envelope: Envelope
  private readonly parts: PartIndex
  private readonly ids: IdIndex
  private readonly keys: KeyResolver
  private readonly options: ReceiveOptions
  private readonly evidence: SecurityEvidence
  /** For each EncryptedData or EncryptedHeader that has left the tree, the elements that took its place. */
  readonly replaced = new Map<Element, readonly Element[]>()

  constructor(
    envelope: Envelope,
    parts: PartIndex,
    ids: IdIndex,
    keys: KeyResolver,
    options: ReceiveOptions,
    evidence: SecurityEvidence,
  ) {
    this.envelope = envelope
    this.parts = parts
    this.ids = ids
    this.keys = keys
    this.options = options
    this.evidence = evidence
  }

  /**
   * What the reference lists name, and whatever is encrypted directly in the Security header, the Header or
   * the Body. Ciphertext deeper in the payload that no list names is the application's own.
   * `hidden` are listed URIs that are not in the message yet: they may be inside other ciphertext.
   */
  find(envelope: Envelope, header: Element): { found: Ciphertext[]; hidden: string[] } {
    const found = new Map<Element, Element | undefined>()
    const hidden: string[] = []
    const { references } = this.options.party.limits
    const add = (target: Element, listedBy?: Element) => {
      const data = isWrapper(target) ? requiredChild(target, XENC, 'EncryptedData') : target
      if (!isData(data)) throw malformed(`a DataReference names <${target.name}>, which is not EncryptedData`)
      if (!this.replaced.has(data)) found.set(data, found.get(data) ?? listedBy)
    }
    for (const child of header.elements()) {
      const listedBy = child.is(XENC, 'EncryptedKey') ? child : undefined
      const list = listedBy ? optionalChild(child, XENC, 'ReferenceList') : child
      if (isData(child)) add(child)
      if (!list?.is(XENC, 'ReferenceList')) continue
      for (const reference of list.children(XENC, 'DataReference').slice(0, references + 1)) {
        const uri = reference.attr('URI')?.trim() ?? ''
        const target = this.ids.find(uri)
        if (target) add(target, listedBy)
        else hidden.push(uri)
      }
    }
    for (const block of envelope.ownHeaders()) if (isWrapper(block)) add(block)
    for (const child of envelope.body.elements()) if (isData(child)) add(child)
    if (found.size + hidden.length + this.evidence.decryptions.length > references) {
      throw new Refusal('LIMIT', `there are more than ${references} encrypted parts`)
    }
    // Early stacks name no key where the message has only one.
    const [onlyKey, second] = header.children(XENC, 'EncryptedKey')
    const impliedKey = (data: Element) => (second || data.child(DS, 'KeyInfo') ? undefined : onlyKey)
    return {
      found: Array.from(found, ([data, key]) => ({ data, listedBy: key ?? impliedKey(data) })),
      hidden,
    }
  }

  /** Puts a token that was decrypted elsewhere in the place of `holder`, which is or wraps `data`. */
  substitute(holder: Element, data: Element, token: Element): void {
    inheritScope(holder, holder.parent as Element)
    holder.replaceWith([token])
    this.ids.add(token)
    this.replaced.set(data, [token]).set(holder, [token])
  }

  decrypt({ data, listedBy }: Ciphertext): void {
    const algorithm = readCipherMethod(requiredChild(data, XENC, 'EncryptionMethod'))
    checkAllowed(algorithm, this.options.allowances)
    const key: KeyUse = listedBy
      ? this.keys.fromToken(listedBy)
      : this.keys.fromKeyInfo(optionalChild(data, DS, 'KeyInfo'), 'an EncryptedData')
    // A context's key may be longer than the cipher's, and then its first bytes serve.
    const secret = secretOf(key)?.subarray(
      0,
      key.token.kind === 'encryptedKey' ? undefined : algorithm.keyBytes,
    )
    if (!secret) throw new Refusal('KEY_UNKNOWN', 'an EncryptedData names a key that is not a symmetric one')
    if (encryptedExtent(data)) {
      this.decryptAttachment(data, key, algorithm, secret)
      return
    }
    const slot = isWrapper(data.parent) ? (data.parent as Element) : data
    const parent = slot.parent as Element
    const whole = parent.nodes().every((node) => node === slot || isBlank(node))
    const ciphertext = cipherValueOf(data)
    const { tally } = this.envelope
    // The plaintext, as bytes and as text.
    tally?.take?.(2 * ciphertext.length, true)
    this.evidence.decrypted = true
    let nodes: Node[]
    try {
      const options = { limits: { ...this.options.party.limits, tally }, message: true, charset: 'utf-8' }
      nodes = parseFragment(decryptBytes(ciphertext, algorithm, secret), data.parent as Element, options)
    } catch (error) {
      // The parser's message is left out, since it would quote the plaintext into the audit log.
      const problem =
        error instanceof XmlError && (error.problem === 'limit' ? error.message : 'it is not XML')
      throw blameKey(
        problem ? new Refusal('DECRYPTION', `the decrypted text cannot be used: ${problem}`) : error,
        key,
      )
    }
    const elements = nodes.filter((node) => node instanceof Element)
    const hasParts = this.envelope.mtom || this.envelope.attachments.length + this.envelope.included.size > 0
    if (hasParts && elements.some((one) => one.descendants(XOP, 'Include').length > 0))
      throw new Refusal(
        'DECRYPTION',
        'the decrypted text has an xop:Include, whose part the ciphertext does not protect; the sender must encrypt the base64 in its place',
      )
    if (slot !== data && elements.length > this.options.party.limits.references)
      throw new Refusal('DECRYPTION', `an EncryptedHeader holds ${elements.length} header blocks`)
    // Names that the plaintext took from the EncryptedHeader must stay in scope without it.
    if (slot !== data) for (const element of elements) inheritScope(element, slot)
    inheritScope(slot, parent)
    slot.replaceWith(nodes)
    for (const element of elements) this.ids.add(element)
    this.replaced.set(data, elements).set(slot, elements)
    const text = nodes.some((node) => typeof node === 'string' && !isBlank(node))
    this.evidence.decryptions.push({ key, algorithm, parent, elements, whole, text })
  }

  /** The EncryptedData stays where it is, since a signature may cover it. */
  private decryptAttachment(data: Element, key: KeyUse, algorithm: CipherAlgorithm, secret: Buffer): void {
    const { evidence } = this
    const parent = data.parent as Element
    if (parent !== evidence.header)
      throw malformed('the EncryptedData of an attachment must be in the Security header')
    const attachment = sealedPart(data, this.parts)
    if (evidence.decryptions.some((one) => one.attachment === attachment))
      throw malformed(`${describePart(attachment)} is encrypted twice`)
    evidence.decrypted = true
    try {
      openPart(attachment, data, decryptBytes(attachment.content, algorithm, secret))
    } catch (error) {
      throw blameKey(error, key)
    }
    for (const holder of this.envelope.included.get(attachment) ?? []) include(holder, attachment)
    this.replaced.set(data, [data])
    evidence.decryptions.push({
      key,
      algorithm,
      parent,
      elements: [],
      whole: false,
      text: false,
      attachment,
      data,
    })
  }
}

/** Declares on `element` what it would otherwise lose by leaving `parent`. */
function inheritScope(element: Element, parent: Element): void {
  const own = element.parent ? undefined : element.scope()
  for (const [prefix, ns] of own ? parent.scope() : element.scope()) {
    if (!own?.has(prefix)) element.declare(prefix, ns)
  }
}
