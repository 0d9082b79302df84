import { createHash, createHmac } from 'node:crypto'
import { type CanonicalOptions, canonicalize, type Element } from '../../../xml/index.ts'
import type { DigestAlgorithm } from '../algorithms.ts'

export function digestOf(element: Element, { hash }: DigestAlgorithm, options?: CanonicalOptions): Buffer {
  const digest = createHash(hash)
  canonicalize(element, (text) => digest.update(text), options)
  return digest.digest()
}

export function hmacOf(text: string, { hash }: DigestAlgorithm, secret: Buffer): Buffer {
  return createHmac(hash, secret).update(text).digest()
}
