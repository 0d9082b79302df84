// RSA key transport. A key that does not unwrap becomes a random one, so the failure shows only later, in
// the same way as any other bad ciphertext (Bleichenbacher's and Manger's attacks need to tell them apart).
import { constants, createHash, type KeyObject, privateDecrypt, publicEncrypt } from 'node:crypto'
import { type Element, vocabulary } from '../../../xml/index.ts'
import {
  type Algorithm,
  DIGESTS,
  type HashName,
  RSA_15,
  RSA_OAEP_11,
  readDigestMethod,
  readKeyTransportMethod,
  readMaskMethod,
} from '../algorithms.ts'
import { DS, ds, XENC, XENC11, xenc } from '../names.ts'
import { random } from '../random.ts'
import type { Suite } from '../suites.ts'
import { base64Of, optionalChild } from '../syntax.ts'

export interface KeyTransport {
  readonly algorithm: Algorithm
  readonly hash: HashName
  readonly maskHash: HashName
  readonly label: Buffer | undefined
}

export function readKeyTransport(method: Element): KeyTransport {
  const algorithm = readKeyTransportMethod(method)
  const digest = optionalChild(method, DS, 'DigestMethod')
  // rsa-oaep-mgf1p fixes the mask function at SHA-1, whatever its digest is.
  const mask = algorithm === RSA_OAEP_11 ? optionalChild(method, XENC11, 'MGF') : undefined
  const label = optionalChild(method, XENC, 'OAEPparams')
  return {
    algorithm,
    hash: digest ? readDigestMethod(digest).hash : 'sha1',
    maskHash: mask ? readMaskMethod(mask).hash : 'sha1',
    label: label && base64Of(label),
  }
}

export const keyTransportOf = ({ keyTransports: [algorithm], oaep }: Suite): KeyTransport => ({
  algorithm,
  hash: oaep?.hash ?? 'sha1',
  maskHash: oaep?.maskHash ?? 'sha1',
  label: undefined,
})

const xenc11 = vocabulary(XENC11, 'xenc11')

export function createKeyTransport({ algorithm, hash, maskHash }: KeyTransport): Element {
  const method = xenc('EncryptionMethod', { Algorithm: algorithm.uri })
  if (hash !== 'sha1') method.append(ds('DigestMethod', { Algorithm: DIGESTS[hash].uri }))
  if (maskHash !== 'sha1') method.append(xenc11('MGF', { Algorithm: `${XENC11}mgf1${maskHash}` }))
  return method
}

export function wrapKey(secret: Buffer, transport: KeyTransport, key: KeyObject): Buffer {
  const { algorithm, hash, maskHash } = transport
  if (algorithm === RSA_15) return publicEncrypt({ key, padding: constants.RSA_PKCS1_PADDING }, secret)
  if (hash === maskHash)
    return publicEncrypt({ key, padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: hash }, secret)
  const bytes = Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8)
  return publicEncrypt({ key, padding: constants.RSA_NO_PADDING }, padOaep(secret, transport, bytes))
}

/** RFC 8017 section 7.1.1, with no label. */
function padOaep(secret: Buffer, { hash, maskHash }: KeyTransport, bytes: number): Buffer {
  const labelHash = createHash(hash).digest()
  const zeros = Buffer.alloc(bytes - secret.length - 2 * labelHash.length - 2)
  const seed = random(labelHash.length)
  const data = masked(Buffer.concat([labelHash, zeros, Uint8Array.of(1), secret]), seed, maskHash)
  return Buffer.concat([Uint8Array.of(0), masked(seed, data, maskHash), data])
}

/** `lengths` are the sizes that a key may have. `intact` is for the audit log alone. */
export function unwrapKey(
  wrapped: Buffer,
  transport: KeyTransport,
  key: KeyObject,
  lengths: readonly number[],
): { secret: Buffer; intact: boolean } {
  const substitute = random(lengths[0] as number)
  let secret: Buffer | undefined
  try {
    secret = unwrap(wrapped, transport, key)
  } catch {
    // Handled below, with every other way to fail.
  }
  const intact = secret !== undefined && lengths.includes(secret.length)
  return { secret: intact ? (secret as Buffer) : substitute, intact }
}

function unwrap(wrapped: Buffer, transport: KeyTransport, key: KeyObject): Buffer | undefined {
  const { algorithm, hash, maskHash, label } = transport
  if (algorithm !== RSA_15 && hash === maskHash) {
    const padding = constants.RSA_PKCS1_OAEP_PADDING
    return privateDecrypt(
      { key, padding, oaepHash: hash, oaepLabel: label?.length ? label : undefined },
      wrapped,
    )
  }
  // Node offers neither PKCS#1 v1.5 decryption nor OAEP with two different hashes.
  const block = privateDecrypt({ key, padding: constants.RSA_NO_PADDING }, wrapped)
  return algorithm === RSA_15 ? unpadPkcs1(block) : unpadOaep(block, transport)
}

/** 1 if the byte is zero, else 0, with no branch. */
const isZero = (byte: number) => (byte - 1) >>> 31

/** RFC 8017 section 7.2.2. Every byte is read, wherever the padding goes wrong. */
function unpadPkcs1(block: Buffer): Buffer | undefined {
  let bad = block.readUInt8(0) | (block.readUInt8(1) ^ 2)
  let start = 0
  let found = 0
  for (let at = 2; at < block.length; at++) {
    const first = isZero(block.readUInt8(at)) & (found ^ 1)
    start |= -first & (at + 1)
    found |= first
  }
  bad |= (start - 11) >>> 31
  return bad === 0 ? block.subarray(start) : undefined
}

/** RFC 8017 section 7.1.2, likewise. */
function unpadOaep(block: Buffer, { hash, maskHash, label }: KeyTransport): Buffer | undefined {
  const labelHash = createHash(hash)
    .update(label ?? '')
    .digest()
  const size = labelHash.length
  const seed = masked(block.subarray(1, 1 + size), block.subarray(1 + size), maskHash)
  const data = masked(block.subarray(1 + size), seed, maskHash)
  let bad = block.readUInt8(0)
  for (let at = 0; at < size; at++) bad |= data.readUInt8(at) ^ labelHash.readUInt8(at)
  let start = 0
  let found = 0
  for (let at = size; at < data.length; at++) {
    const byte = data.readUInt8(at)
    const first = (isZero(byte) ^ 1) & (found ^ 1)
    bad |= -first & (byte ^ 1)
    start |= -first & (at + 1)
    found |= first
  }
  return (bad | (found ^ 1)) === 0 ? data.subarray(start) : undefined
}

/** `bytes` XOR MGF1(`seed`). */
function masked(bytes: Buffer, seed: Buffer, hash: HashName): Buffer {
  const result = Buffer.from(bytes)
  for (let at = 0, counter = 0; at < result.length; counter++) {
    const mask = createHash(hash)
      .update(seed)
      .update(Uint8Array.of(0, 0, 0, counter))
      .digest()
    for (const byte of mask.subarray(0, result.length - at)) result[at] = result.readUInt8(at++) ^ byte
  }
  return result
}
