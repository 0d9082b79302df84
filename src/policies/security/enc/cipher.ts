// The block ciphers of XML Encryption: IV, then ciphertext, then for GCM the tag.
import {
  type CipherGCM,
  createCipheriv,
  createDecipheriv,
  type Decipher,
  type DecipherGCM,
} from 'node:crypto'
import { type Node, writeNodes } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { CipherAlgorithm } from '../algorithms.ts'
import { random } from '../random.ts'

const TAG_BYTES = 16
const PIECE = 64 * 1024

export const encryptNodes = (nodes: readonly Node[], algorithm: CipherAlgorithm, key: Buffer): Buffer[] =>
  encrypt((sink) => writeNodes(nodes, sink), algorithm, key)

export const encryptBytes = (plain: readonly Buffer[], algorithm: CipherAlgorithm, key: Buffer): Buffer =>
  Buffer.concat(encrypt((sink) => plain.forEach(sink), algorithm, key))

function encrypt(
  write: (sink: (plain: string | Buffer) => void) => void,
  algorithm: CipherAlgorithm,
  key: Buffer,
): Buffer[] {
  const iv = random(algorithm.ivBytes)
  const cipher = createCipheriv(algorithm.cipher, key, iv)
  const chunks = [iv]
  write((plain) =>
    chunks.push(typeof plain === 'string' ? cipher.update(plain, 'utf8') : cipher.update(plain)),
  )
  chunks.push(cipher.final())
  if (algorithm.gcm) chunks.push((cipher as CipherGCM).getAuthTag())
  return chunks
}

/** Given all at once, Node makes the result twice over. */
function inPieces(decipher: Decipher, data: Buffer): Buffer {
  if (data.length <= PIECE) return decipher.update(data)
  const plain = Buffer.allocUnsafeSlow(data.length)
  let length = 0
  for (let at = 0; at < data.length; at += PIECE)
    length += decipher.update(data.subarray(at, at + PIECE)).copy(plain, length)
  return plain.subarray(0, length)
}

export function decryptBytes(data: Buffer, algorithm: CipherAlgorithm, key: Buffer): Buffer {
  const { gcm, ivBytes, keyBytes, name } = algorithm
  const failed = (reason: string) => new Refusal('DECRYPTION', reason)
  if (key.length !== keyBytes) throw failed(`${name} needs a key of ${keyBytes} bytes, not ${key.length}`)
  const whole = gcm
    ? data.length >= ivBytes + TAG_BYTES
    : data.length > ivBytes && data.length % ivBytes === 0
  if (!whole) throw failed(`${data.length} bytes cannot be ${name} ciphertext`)
  const decipher = createDecipheriv(algorithm.cipher, key, data.subarray(0, ivBytes))
  if (gcm) {
    const plain = inPieces(
      (decipher as DecipherGCM).setAuthTag(data.subarray(-TAG_BYTES)),
      data.subarray(ivBytes, -TAG_BYTES),
    )
    try {
      decipher.final()
    } catch {
      throw failed('the GCM tag is wrong: the ciphertext was changed, or it was made with another key')
    }
    return plain
  }
  // Only the last byte of the padding has a meaning here; Java fills the others at random.
  const padded = inPieces(decipher.setAutoPadding(false), data.subarray(ivBytes))
  const padding = padded.at(-1) as number
  if (padding >= 1 && padding <= ivBytes) return padded.subarray(0, -padding)
  throw failed('the padding is wrong: the ciphertext was changed, or it was made with another key')
}
