// Every algorithm that the gateway knows. Knowing one is not allowing it: policy does that.
import type { Element } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { DS, XENC, XENC11 } from './names.ts'

const MORE = 'http://www.w3.org/2001/04/xmldsig-more#'

export type HashName = 'sha1' | 'sha224' | 'sha256' | 'sha384' | 'sha512'

export interface Algorithm {
  readonly uri: string
  readonly name: string
}

export interface DigestAlgorithm extends Algorithm {
  readonly hash: HashName
}

export interface SignatureAlgorithm extends DigestAlgorithm {
  readonly family: 'rsa' | 'hmac'
}

export interface CipherAlgorithm extends Algorithm {
  /** OpenSSL's name. */
  readonly cipher: string
  readonly gcm: boolean
  readonly keyBytes: number
  readonly ivBytes: number
}

const digest = (base: string, hash: HashName): DigestAlgorithm => ({ uri: base + hash, name: hash, hash })

export const DIGESTS = {
  sha1: digest(DS, 'sha1'),
  sha224: digest(MORE, 'sha224'),
  sha256: digest(XENC, 'sha256'),
  sha384: digest(MORE, 'sha384'),
  sha512: digest(XENC, 'sha512'),
}

function signature(family: 'rsa' | 'hmac', hash: HashName): SignatureAlgorithm {
  const name = `${family}-${hash}`
  return { uri: (hash === 'sha1' ? DS : MORE) + name, name, family, hash }
}

const signaturesOf = (family: 'rsa' | 'hmac') => ({
  sha1: signature(family, 'sha1'),
  sha256: signature(family, 'sha256'),
  sha384: signature(family, 'sha384'),
  sha512: signature(family, 'sha512'),
})

export const SIGNATURES = { rsa: signaturesOf('rsa'), hmac: signaturesOf('hmac') }

export type SignatureHash = keyof typeof SIGNATURES.rsa

function aes(bits: number, mode: 'cbc' | 'gcm'): CipherAlgorithm {
  const gcm = mode === 'gcm'
  const name = `aes${bits}-${mode}`
  const uri = (gcm ? XENC11 : XENC) + name
  return { uri, name, cipher: `aes-${bits}-${mode}`, gcm, keyBytes: bits / 8, ivBytes: gcm ? 12 : 16 }
}

export const TRIPLE_DES: CipherAlgorithm = {
  uri: `${XENC}tripledes-cbc`,
  name: 'tripledes-cbc',
  cipher: 'des-ede3-cbc',
  gcm: false,
  keyBytes: 24,
  ivBytes: 8,
}

export const CIPHERS = [
  TRIPLE_DES,
  ...[128, 192, 256].flatMap((bits) => [aes(bits, 'cbc'), aes(bits, 'gcm')]),
]

export const RSA_15: Algorithm = { uri: `${XENC}rsa-1_5`, name: 'rsa-1_5' }
export const RSA_OAEP: Algorithm = { uri: `${XENC}rsa-oaep-mgf1p`, name: 'rsa-oaep-mgf1p' }
export const RSA_OAEP_11: Algorithm = { uri: `${XENC11}rsa-oaep`, name: 'rsa-oaep' }

function reader<T extends Algorithm>(kind: string, known: readonly T[]) {
  const byUri = new Map(known.map((algorithm) => [algorithm.uri, algorithm]))
  return (method: Element): T => {
    const uri = method.attr('Algorithm')?.trim() ?? ''
    const algorithm = byUri.get(uri)
    if (!algorithm) throw new Refusal('ALGORITHM', `the ${kind} algorithm "${uri}" is not supported`)
    return algorithm
  }
}

export const readDigestMethod = reader('digest', Object.values(DIGESTS))
export const readCipherMethod = reader('encryption', CIPHERS)
export const readKeyTransportMethod = reader('key transport', [RSA_15, RSA_OAEP, RSA_OAEP_11])
export const readSignatureMethod = reader(
  'signature',
  Object.values(SIGNATURES).flatMap((family) => Object.values(family)),
)
export const readMaskMethod = reader(
  'mask generation',
  Object.values(DIGESTS).map(({ hash }) => digest(`${XENC11}mgf1`, hash)),
)
