import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto'
import { Asn1, Tag } from './asn1.ts'
import { Certificate } from './certificate.ts'
import { distinct, issuersOf, pkcs7Certificates } from './chain.ts'
import { Crl } from './crl.ts'
import { decoding, PkiError } from './errors.ts'
import { type Item, readItems } from './key-file.ts'
import { toPem } from './pem.ts'
import { readPkcs12, wrongPassword } from './pkcs12.ts'

export interface KeyPair {
  readonly certificate: Certificate
  /** The issuers that came with it, the nearest first. */
  readonly chain: readonly Certificate[]
  readonly privateKey: KeyObject
}

export type KeySource =
  | { readonly cert: string; readonly key: string; readonly password?: string | undefined }
  | { readonly pkcs12: string; readonly password?: string | undefined }

/** PKCS#5's first scheme, and those of PKCS#12 that are not 3DES. */
const RETIRED_PBE = /^1\.2\.840\.113549\.1\.(5\.(1|3|4|6|10|11)|12\.1\.[1256])$/

const USE_PKCS12 = 'name it as `pkcs12`, in place of `cert` and `key`'
const USE_PEM = 'use `cert` and `key` in place of `pkcs12`'
const CONVERT_JAVA =
  'convert it with `keytool -importkeystore -srckeystore FILE -destkeystore keys.p12 -deststoretype PKCS12`, and name the result as `pkcs12`'

/** Every certificate in a PEM, DER or PKCS#7 file, in the file's order. */
export function loadCertificates(file: string): Certificate[] {
  const fix = 'name a certificate file in PEM, DER or PKCS#7 form'
  const items = readItems(file, {
    kinds: ['certificate', 'pkcs7'],
    fix,
    fixFor: {
      key: 'name the certificate that belongs to this key, and keep the key secret',
      request: 'name the certificate that the CA issued for this request',
      trusted: 'convert it with `openssl x509 -in FILE -out cert.pem`',
      pkcs12: `for a key of your own, ${USE_PKCS12}; else extract the certificates with \`openssl pkcs12 -in FILE -nokeys -out certs.pem\``,
      java: `export the certificates with \`keytool -list -rfc -keystore FILE > certs.pem\`; for a key of your own, ${CONVERT_JAVA}`,
    },
  })
  const certificates = decoding(`a certificate in ${file} cannot be read`, fix, () =>
    items
      .flatMap(({ kind, der }) =>
        kind === 'pkcs7' ? pkcs7Certificates(Asn1.parse(der)).map((one) => one.toDer()) : [der],
      )
      .map((der) => new Certificate(der)),
  )
  if (certificates.length === 0) throw new PkiError(`${file} does not hold a certificate`, fix)
  return distinct(certificates)
}

/** Every revocation list in a PEM or DER file. */
export function loadCrls(file: string): Crl[] {
  const fix = 'name a certificate revocation list in PEM or DER form'
  const items = readItems(file, { kinds: ['crl'], fix, fixFor: {} })
  return decoding(`a revocation list in ${file} cannot be read`, fix, () =>
    items.map(({ der }) => new Crl(der)),
  )
}

export function loadKeyPair(source: KeySource): KeyPair {
  if ('pkcs12' in source) return loadPkcs12(source.pkcs12, source.password)
  const certificates = loadCertificates(source.cert)
  const pair = pairUp(loadPrivateKey(source.key, source.password), certificates)
  if (pair) return pair
  throw new PkiError(
    `the private key in ${source.key} does not match the certificate in ${source.cert} (${certificates[0]?.subject})`,
    'name the key that this certificate was issued for: `openssl x509 -noout -pubkey -in CERT` and `openssl pkey -pubout -in KEY` print the same for a pair',
  )
}

function loadPkcs12(file: string, password: string | undefined): KeyPair {
  const [{ der }] = readItems(file, {
    kinds: ['pkcs12'],
    fix: 'name a .p12 or .pfx file',
    fixFor: { java: CONVERT_JAVA, certificate: USE_PEM, key: USE_PEM },
  })
  const { keys, certificates } = readPkcs12(file, der, password)
  const [key] = keys
  const exportAgain = 'export it again, with both the private key and its certificate'
  if (!key) throw new PkiError(`${file} holds no private key`, exportAgain)
  if (keys.length > 1) {
    throw new PkiError(
      `${file} holds ${keys.length} private keys`,
      'copy the one to use into a file of its own with `keytool -importkeystore -srckeystore FILE -srcalias ALIAS -destkeystore one.p12`',
    )
  }
  const pair = pairUp(key, certificates)
  if (!pair) throw new PkiError(`no certificate in ${file} matches its private key`, exportAgain)
  return pair
}

function loadPrivateKey(file: string, password: string | undefined): KeyObject {
  const fix = 'name a private key in PEM or DER form'
  const [item, another] = readItems(file, {
    kinds: ['key'],
    fix,
    fixFor: {
      java: CONVERT_JAVA,
      pkcs12: USE_PKCS12,
      ssh: 'convert a copy with `ssh-keygen -p -m PKCS8 -f COPY`',
    },
  })
  if (another)
    throw new PkiError(`${file} holds more than one private key`, 'keep each key in a file of its own')
  return decoding(`the private key in ${file} cannot be read`, fix, () => {
    const header = item.dekInfo ? `\nProc-Type: 4,ENCRYPTED\nDEK-Info: ${item.dekInfo}\n\n` : '\n'
    for (const label of labelsFor(item)) {
      try {
        const key = toPem(label, item.der).replace('\n', header)
        return createPrivateKey({ key, passphrase: password ?? '' })
      } catch (error) {
        if (!item.dekInfo && label !== 'ENCRYPTED PRIVATE KEY') throw error
      }
    }
    if (!hasRetiredCipher(item)) throw wrongPassword(file, password)
    throw new PkiError(
      `the private key in ${file} is encrypted with DES, RC2 or RC4, which is not supported`,
      'encrypt it anew with `openssl pkey -provider legacy -provider default -aes256 -in FILE -out new.key`',
    )
  })
}

/** OpenSSL's error does not tell these from a wrong password. */
function hasRetiredCipher({ der, dekInfo }: Item): boolean {
  if (dekInfo) return /^(DES-CBC|RC[24])/.test(dekInfo)
  return RETIRED_PBE.test(Asn1.parse(der).at(0).at(0).oid())
}

/** The PEM labels under which OpenSSL may be able to read a key. Only an opaque one has several. */
function labelsFor({ der, dekInfo }: Item): string[] {
  if (dekInfo) return ['RSA PRIVATE KEY', 'EC PRIVATE KEY']
  const fields = Asn1.parse(der)
  if (fields.at(0).tag === Tag.sequence) return ['ENCRYPTED PRIVATE KEY']
  if (fields.at(1).tag === Tag.sequence) return ['PRIVATE KEY']
  return [fields.at(1).tag === Tag.octets ? 'EC PRIVATE KEY' : 'RSA PRIVATE KEY']
}

/** Picks the key's certificate; of several, as after a renewal, the one that lasts longest. */
function pairUp(privateKey: KeyObject, certificates: readonly Certificate[]): KeyPair | undefined {
  const own = createPublicKey(privateKey)
  const [certificate] = certificates
    .filter(({ publicKey }) => publicKey.asymmetricKeyType === own.asymmetricKeyType && publicKey.equals(own))
    .sort((a, b) => b.notAfter - a.notAfter)
  return certificate && { certificate, chain: issuersOf(certificate, certificates), privateKey }
}
