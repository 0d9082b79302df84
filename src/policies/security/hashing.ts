// Hashes of short inputs. A Hash or Hmac object costs several times the hashing itself, in OpenSSL's set-up and in
// the garbage collector, and a message needs dozens.
import { hash } from 'node:crypto'
import type { HashName } from './algorithms.ts'

const BLOCK_BYTES = { sha1: 64, sha224: 64, sha256: 64, sha384: 128, sha512: 128 }

/** Asked for as text, since a Buffer from native code is an allocation of its own. */
const hashText = (name: HashName, data: string | Buffer) => hash(name, data, 'binary')

export const hashOnce = (name: HashName, data: string | Buffer) => Buffer.from(hashText(name, data), 'latin1')

/** HMAC, as RFC 2104 defines it. */
export function hmac(name: HashName, secret: Buffer, data: Buffer): Buffer {
  const size = BLOCK_BYTES[name]
  const key = secret.length > size ? hashOnce(name, secret) : secret
  const padded = (pad: number, more: number) => {
    const block = Buffer.allocUnsafe(size + more)
    for (let at = 0; at < size; at++) block[at] = at < key.length ? pad ^ (key[at] as number) : pad
    return block
  }
  const inner = padded(0x36, data.length)
  inner.set(data, size)
  const digest = hashText(name, inner)
  const outer = padded(0x5c, digest.length)
  outer.write(digest, size, 'latin1')
  return hashOnce(name, outer)
}
