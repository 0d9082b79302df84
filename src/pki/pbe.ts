// The password-based cryptography of PKCS#12 files, old and new.
import { createDecipheriv, createHmac, pbkdf2Sync } from 'node:crypto'
import forge from 'node-forge'
import { type Asn1, Tag } from './asn1.ts'

/**
 * The two generations of algorithms encode a password differently: PBES2 as UTF-8, PKCS#12's own as UTF-16.
 * node-forge's reader gives both the same string, and so fails on a password that is not ASCII.
 */
export interface Password {
  readonly utf8: Buffer
  /** `null` is no password at all, which PKCS#12 tells from an empty one. */
  readonly utf16: string | null
}

const PBES2 = '1.2.840.113549.1.5.13'
const PBKDF2 = '1.2.840.113549.1.5.12'
const LEGACY = ['1.2.840.113549.1.12.1.3', '1.2.840.113549.1.12.1.6'] // 3DES and 40-bit RC2

const HMACS = new Map([
  ['1.2.840.113549.2.7', 'sha1'],
  ['1.2.840.113549.2.8', 'sha224'],
  ['1.2.840.113549.2.9', 'sha256'],
  ['1.2.840.113549.2.10', 'sha384'],
  ['1.2.840.113549.2.11', 'sha512'],
])

const CIPHERS = new Map([
  ['2.16.840.1.101.3.4.1.2', { name: 'aes-128-cbc', keyBytes: 16 }],
  ['2.16.840.1.101.3.4.1.22', { name: 'aes-192-cbc', keyBytes: 24 }],
  ['2.16.840.1.101.3.4.1.42', { name: 'aes-256-cbc', keyBytes: 32 }],
  ['1.2.840.113549.3.7', { name: 'des-ede3-cbc', keyBytes: 24 }],
])

/** Missing from node-forge's typings. */
const { pbe } = forge.pki as unknown as {
  pbe: {
    getCipher(oid: string, parameters: forge.asn1.Asn1, password: string | null): forge.cipher.BlockCipher
  }
}

/** The ways in which a program may have encoded a password. OpenSSL before 1.1 widened each UTF-8 byte. */
export function spellings(password: string): Password[] {
  const utf8 = Buffer.from(password)
  const forms = new Set([password, password === '' ? null : utf8.toString('latin1')])
  return [...forms].map((utf16) => ({ utf8, utf16 }))
}

/** RFC 7292, appendix B. */
export function mac(
  hash: string,
  password: string | null,
  salt: Buffer,
  rounds: number,
  content: Buffer,
): Buffer {
  if (hash !== 'sha1' && hash !== 'sha256' && hash !== 'sha384' && hash !== 'sha512') throw unsupported(hash)
  const digest = forge.md[hash].create()
  const saltBuffer = forge.util.createBuffer(salt.toString('latin1'))
  const key = forge.pkcs12.generateKey(password, saltBuffer, 3, rounds, digest.digestLength, digest)
  return createHmac(hash, Buffer.from(key.getBytes(), 'latin1')).update(content).digest()
}

/** `undefined` if the padding shows that the password is wrong. */
export function decrypt(algorithm: Asn1, ciphertext: Buffer, password: Password): Buffer | undefined {
  const oid = algorithm.at(0).oid()
  if (oid === PBES2) return decryptPbes2(algorithm.at(1), ciphertext, password.utf8)
  if (!LEGACY.includes(oid)) throw unsupported(oid)
  // Node's OpenSSL no longer has RC2.
  const cipher = pbe.getCipher(oid, algorithm.at(1).node, password.utf16)
  cipher.update(forge.util.createBuffer(ciphertext.toString('latin1')))
  return cipher.finish() ? Buffer.from(cipher.output.getBytes(), 'latin1') : undefined
}

/** RFC 8018, 6.2. */
function decryptPbes2(parameters: Asn1, ciphertext: Buffer, password: Buffer): Buffer | undefined {
  const derivation = parameters.at(0)
  const encryption = parameters.at(1)
  if (derivation.at(0).oid() !== PBKDF2) throw unsupported(derivation.at(0).oid())
  const settings = derivation.at(1)
  const prf = settings.find(Tag.sequence)
  const hash = prf ? lookUp(HMACS, prf) : 'sha1'
  const { name, keyBytes } = lookUp(CIPHERS, encryption)
  const key = pbkdf2Sync(password, settings.at(0).bytes(), iterations(settings.at(1)), keyBytes, hash)
  const decipher = createDecipheriv(name, key, encryption.at(1).bytes())
  try {
    return Buffer.concat([decipher.update(ciphertext), decipher.final()])
  } catch {
    return undefined
  }
}

/** A damaged count must not hang the start. */
export function iterations(count: Asn1): number {
  const rounds = Number(count.integer())
  if (rounds < 1 || rounds > 5_000_000) throw new Error(`it asks for ${rounds} iterations`)
  return rounds
}

/** Finds what an AlgorithmIdentifier names. */
export function lookUp<T>(table: ReadonlyMap<string, T>, algorithm: Asn1): T {
  const oid = algorithm.at(0).oid()
  const found = table.get(oid)
  if (found === undefined) throw unsupported(oid)
  return found
}

function unsupported(algorithm: string): Error {
  return new Error(`the algorithm ${algorithm} is not supported`)
}
