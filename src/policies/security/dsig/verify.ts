import { type KeyObject, timingSafeEqual, verify } from 'node:crypto'
import { type Element, toCanonical } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { IdIndex } from '../ids.ts'
import { digestOf, hmacOf } from './digest.ts'
import type { Reference, Signature } from './read.ts'
import type { Part } from './repairs.ts'

type Compared =
  { readonly key: KeyObject | Buffer } | { readonly reference: Reference; readonly document: Document }

/** A part, or SignedInfo itself, that is not what was signed. */
export class Mismatch extends Refusal {
  // Private, so that no log of this error can show a key or plaintext.
  readonly #facts: { signature: Signature; part: Part; compared: Compared }

  constructor(reason: string, signature: Signature, part: Part, compared: Compared) {
    super('SIGNATURE', reason)
    this.#facts = { signature, part, compared }
  }

  get facts() {
    return this.#facts
  }

  because(reason: string): Mismatch {
    const { signature, part, compared } = this.#facts
    return new Mismatch(reason, signature, part, compared)
  }
}

const WORK_FOR_A_REFERENCE = 32 * 1024
/** For what is signed outside a message: an assertion, or metadata. */
const WORK_FOR_A_DOCUMENT = 16 * 2 ** 20

/** A canonical form repeats namespaces, and references can overlap, so little text can ask for much work. */
export function workLimit(most: number, what: string): (work: number) => void {
  let left = most
  return (work) => {
    left -= work
    if (left < 0)
      throw new Refusal('LIMIT', `${what} would take more than ${most} characters in canonical form`)
  }
}

export const sameBytes = (a: Buffer, b: Buffer) => a.length === b.length && timingSafeEqual(a, b)

/** Checks the SignatureValue. A public key serves only RSA, and a secret only HMAC. */
export function verifyValue(signature: Signature, key: KeyObject | Buffer): void {
  const { algorithm, value, inclusivePrefixes } = signature
  const isSecret = Buffer.isBuffer(key)
  if (isSecret ? algorithm.family !== 'hmac' : algorithm.family !== key.asymmetricKeyType) {
    throw new Refusal('SIGNATURE', `${algorithm.name} does not fit the kind of key that the signature names`)
  }
  const spend = workLimit(
    (signature.references.length + signature.attachments.length + 1) * WORK_FOR_A_REFERENCE,
    'a SignedInfo',
  )
  const signed = toCanonical(signature.signedInfo, { inclusivePrefixes, spend })
  const valid = isSecret
    ? sameBytes(hmacOf(signed, algorithm, key), value)
    : verify(algorithm.hash, Buffer.from(signed), key, value)
  if (valid) return
  throw new Mismatch(
    'the SignatureValue is wrong: SignedInfo was changed after signing, or it was signed with another key',
    signature,
    { element: signature.signedInfo, options: { inclusivePrefixes } },
    { key },
  )
}

export interface Document {
  readonly root: Element
  readonly ids: IdIndex
  /** Shared by all the signatures of a message. */
  readonly spend?: (work: number) => void
  /** The token behind a SecurityTokenReference, for the STR transform. */
  dereference?(reference: Element): Element
}

/** Checks every digest, and returns the very elements that were digested. */
export function verifyReferences(signature: Signature, document: Document): Element[] {
  const spend = document.spend ?? workLimit(WORK_FOR_A_DOCUMENT, 'what is signed')
  return signature.references.map((reference) => {
    const part = partOf(reference, signature, document)
    const digest = digestOf(part.element, reference.digest, { ...part.options, spend })
    if (digest.equals(reference.value)) return part.element
    const reason = `the digest of <${part.element.name}> does not match: it was changed after signing`
    throw new Mismatch(reason, signature, part, { reference, document })
  })
}

export function partOf(reference: Reference, signature: Signature, document: Document): Part {
  const element = targetOf(reference, document)
  const omit = reference.enveloped ? signature.element : undefined
  if (omit?.contains(element))
    throw new Refusal('SIGNATURE', `"${reference.uri}" lies inside its own signature`)
  const { inclusivePrefixes, dereference: forceDefault } = reference
  return { element, options: { inclusivePrefixes, omit, forceDefault } }
}

function targetOf({ uri, dereference }: Reference, document: Document): Element {
  const element = uri === '' ? document.root : document.ids.find(uri)
  if (!element) throw new Refusal('SIGNATURE', `the signature covers "${uri}", which is not in the message`)
  if (!dereference) return element
  if (!document.dereference) throw new Refusal('ALGORITHM', 'the STR transform is not allowed here')
  return document.dereference(element)
}
