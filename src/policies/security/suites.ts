// Algorithm suites: WS-SecurityPolicy 1.2 section 6.1, and those that other stacks have added.
import {
  type Algorithm,
  CIPHERS,
  type CipherAlgorithm,
  DIGESTS,
  type DigestAlgorithm,
  type HashName,
  RSA_15,
  RSA_OAEP,
  RSA_OAEP_11,
  SIGNATURES,
  type SignatureAlgorithm,
  type SignatureHash,
  TRIPLE_DES,
} from './algorithms.ts'

export const CXF_SUITES_NS = 'http://cxf.apache.org/custom/security-policy'
const OXALIS_SUITES_NS = 'http://oxalis.network/custom/security-policy'

export const RSA_BITS = { min: 1024, max: 4096 }

export interface OaepHashes {
  readonly hash: HashName
  readonly maskHash: HashName
}

export interface Suite {
  readonly name: string
  readonly digest: DigestAlgorithm
  readonly cipher: CipherAlgorithm
  /** In each of these three lists, any is accepted and the first is sent. */
  readonly keyTransports: readonly [Algorithm, ...Algorithm[]]
  /** Set if the suite fixes the two hashes of RSA-OAEP. Otherwise SHA-1 is sent, and any is accepted. */
  readonly oaep?: OaepHashes
  readonly rsa: readonly SignatureAlgorithm[]
  readonly hmac: readonly SignatureAlgorithm[]
  /** The length of a key derived for signing. One derived for encryption has the cipher's length. */
  readonly signatureKeyBytes: number
  /** Uses RSA 1.5 key transport or 3DES, and so needs `allowLegacy`. */
  readonly legacy: boolean
}

const STANDARD = /^(?:Basic(128|192|256)|TripleDes)(Sha256)?(Rsa15)?$/
const GCM = /^Basic(128|192|256)GCM(Sha256)?$/

/** A vendor's suite, as a change to another. */
interface Variation {
  readonly ns: string
  readonly base: string
  readonly digest?: HashName
  readonly signature?: SignatureHash
  readonly oaep?: OaepHashes
}

const OAEP_SHA256: OaepHashes = { hash: 'sha256', maskHash: 'sha256' }

const VARIATIONS = new Map<string, Variation>([
  ['Basic128RsaSha512', { ns: CXF_SUITES_NS, base: 'Basic128', digest: 'sha512', signature: 'sha512' }],
  [
    'Basic256GCMMGFSHA256',
    { ns: CXF_SUITES_NS, base: 'Basic256GCM', oaep: { hash: 'sha1', maskHash: 'sha256' } },
  ],
  ['Basic256GCMMGFSHA256Digest', { ns: CXF_SUITES_NS, base: 'Basic256GCMSha256', oaep: OAEP_SHA256 }],
  [
    'Basic128GCMSha256MgfSha256',
    { ns: OXALIS_SUITES_NS, base: 'Basic128GCMSha256', signature: 'sha256', oaep: OAEP_SHA256 },
  ],
])

export const VENDOR_SUITE_NAMESPACES = [CXF_SUITES_NS, OXALIS_SUITES_NS]

/** The namespace of a suite that is not the standard's. */
export const vendorOfSuite = (name: string) =>
  VARIATIONS.get(name)?.ns ?? (GCM.test(name) ? CXF_SUITES_NS : undefined)

/** `hashes` narrows the signature algorithms, on which stacks disagree for the SHA-256 suites. */
export function suiteNamed(
  name: string,
  hashes: { rsa?: SignatureHash; hmac?: SignatureHash } = {},
): Suite | undefined {
  const variation = VARIATIONS.get(name)
  if (variation) {
    const { digest, signature, oaep } = variation
    const base = suiteNamed(variation.base, { ...hashes, rsa: hashes.rsa ?? signature }) as Suite
    return {
      ...base,
      name,
      ...(digest && { digest: DIGESTS[digest] }),
      ...(oaep && { oaep, keyTransports: [RSA_OAEP_11] }),
    }
  }
  const match = STANDARD.exec(name) ?? GCM.exec(name)
  if (!match) return undefined
  const [, bits, sha256, rsa15] = match
  const cipherName = `aes${bits}-${GCM.test(name) ? 'gcm' : 'cbc'}`
  const cipher = CIPHERS.find((one) => one.name === cipherName) ?? TRIPLE_DES
  // The standard says SHA-1 for every suite, and the Java stacks follow it; WCF signs these with SHA-256.
  const usual: SignatureHash[] = sha256 ? ['sha256', 'sha1'] : ['sha1']
  const hmac = hashes.hmac ?? hashes.rsa
  return {
    name,
    digest: sha256 ? DIGESTS.sha256 : DIGESTS.sha1,
    cipher,
    keyTransports: rsa15 ? [RSA_15] : [RSA_OAEP, RSA_OAEP_11],
    rsa: (hashes.rsa ? [hashes.rsa] : usual).map((hash) => SIGNATURES.rsa[hash]),
    hmac: (hmac ? [hmac] : usual).map((hash) => SIGNATURES.hmac[hash]),
    signatureKeyBytes: Math.min(cipher.keyBytes, 24),
    legacy: rsa15 !== undefined || cipher === TRIPLE_DES,
  }
}

export function algorithmsOf(suite: Suite): Algorithm[] {
  return [suite.digest, suite.cipher, ...suite.keyTransports, ...suite.rsa, ...suite.hmac]
}
