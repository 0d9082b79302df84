import { createHash, type Hash } from 'node:crypto'
import { type CanonicalOptions, canonicalize, type Element } from '../../../xml/index.ts'
import type { DigestAlgorithm } from '../algorithms.ts'
import { hashOnce, hmac } from '../hashing.ts'

/** Most parts come in one piece, and only a larger one is streamed. */
export function digestOf(element: Element, { hash }: DigestAlgorithm, options?: CanonicalOptions): Buffer {
  let last = ''
  let stream: Hash | undefined
  const take = (text: string) => {
    if (last !== '') stream = (stream ?? createHash(hash)).update(last)
    last = text
  }
  canonicalize(element, take, options)
  return stream ? stream.update(last).digest() : hashOnce(hash, last)
}

export function hmacOf(text: string, { hash }: DigestAlgorithm, secret: Buffer): Buffer {
  return hmac(hash, secret, Buffer.from(text))
}
