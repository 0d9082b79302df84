import { type KeyObject, timingSafeEqual, verify } from 'node:crypto'
import { type Element, toCanonical } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { IdIndex } from '../ids.ts'
import { digestOf, hmacOf } from './digest.ts'
import type { Reference, Signature } from './read.ts'

export const sameBytes = (a: Buffer, b: Buffer) => a.length === b.length && timingSafeEqual(a, b)

/** Checks the SignatureValue. A public key serves only RSA, and a secret only HMAC. */
export function verifyValue(signature: Signature, key: KeyObject | Buffer): void {
  const { algorithm, value, inclusivePrefixes } = signature
  const isSecret = Buffer.isBuffer(key)
  if (isSecret ? algorithm.family !== 'hmac' : algorithm.family !== key.asymmetricKeyType) {
    throw new Refusal('SIGNATURE', `${algorithm.name} does not fit the kind of key that the signature names`)
  }
  const signed = toCanonical(signature.signedInfo, { inclusivePrefixes })
  const valid = isSecret
    ? sameBytes(hmacOf(signed, algorithm, key), value)
    : verify(algorithm.hash, Buffer.from(signed), key, value)
  if (valid) return
  throw new Refusal(
    'SIGNATURE',
    'the SignatureValue is wrong: SignedInfo was changed after signing, or it was signed with another key',
  )
}

export interface Document {
  readonly root: Element
  readonly ids: IdIndex
  /** The token behind a SecurityTokenReference, for the STR transform. */
  dereference?(reference: Element): Element
}

/** Checks every digest, and returns the very elements that were digested. */
export function verifyReferences(signature: Signature, document: Document): Element[] {
  return signature.references.map((reference) => {
    const target = targetOf(reference, document)
    const omit = reference.enveloped ? signature.element : undefined
    if (omit?.contains(target))
      throw new Refusal('SIGNATURE', `"${reference.uri}" lies inside its own signature`)
    const { inclusivePrefixes, dereference: forceDefault } = reference
    if (
      digestOf(target, reference.digest, { inclusivePrefixes, omit, forceDefault }).equals(reference.value)
    ) {
      return target
    }
    throw new Refusal(
      'SIGNATURE',
      `the digest of <${target.name}> does not match: it was changed after signing`,
    )
  })
}

function targetOf({ uri, dereference }: Reference, document: Document): Element {
  const element = uri === '' ? document.root : document.ids.find(uri)
  if (!element) throw new Refusal('SIGNATURE', `the signature covers "${uri}", which is not in the message`)
  if (!dereference) return element
  if (!document.dereference) throw new Refusal('ALGORITHM', 'the STR transform is not allowed here')
  return document.dereference(element)
}
