// RFC 7292. Keys and certificates pass through as bytes, so they may be of any algorithm.
import { createPrivateKey, type KeyObject, randomBytes } from 'node:crypto'
import { Asn1, der } from './asn1.ts'
import { Certificate } from './certificate.ts'
import { decoding, PkiError } from './errors.ts'
import type { KeyPair } from './load.ts'
import { decrypt, iterations, lookUp, mac, type Password, spellings } from './pbe.ts'
import { HASHES } from './signed.ts'

const DATA = '1.2.840.113549.1.7.1'
const ENCRYPTED_DATA = '1.2.840.113549.1.7.6'
const KEY_BAG = '1.2.840.113549.1.12.10.1.1'
const SHROUDED_KEY_BAG = '1.2.840.113549.1.12.10.1.2'
const CERTIFICATE_BAG = '1.2.840.113549.1.12.10.1.3'
const X509_CERTIFICATE = '1.2.840.113549.1.9.22.1'
const FRIENDLY_NAME = '1.2.840.113549.1.9.20'
const LOCAL_KEY_ID = '1.2.840.113549.1.9.21'
const SHA256 = '2.16.840.1.101.3.4.2.1'
const ROUNDS = 2048

export interface Pkcs12Contents {
  readonly keys: KeyObject[]
  readonly certificates: Certificate[]
}

export function wrongPassword(file: string, password: string | undefined): PkiError {
  return password
    ? new PkiError(
        `the password does not open ${file}`,
        'set `password` to the one that the file was saved with',
      )
    : new PkiError(`${file} is protected by a password, and none is given`, 'set `password` beside it')
}

export function readPkcs12(file: string, bytes: Buffer, given: string | undefined): Pkcs12Contents {
  return decoding(
    `${file} cannot be read as PKCS#12`,
    'export it again, encrypted with AES-256 or 3DES',
    () => {
      const pfx = Asn1.parse(bytes)
      const safes = pfx.at(1).at(1).at(0).bytes()
      const macData = pfx.items()[2]
      const password = spellings(given ?? '').find((one) => !macData || macMatches(macData, safes, one))
      if (!password) throw wrongPassword(file, given)

      const open = (algorithm: Asn1, ciphertext: Asn1): Asn1 => {
        const structure = asStructure(decrypt(algorithm, ciphertext.bytes(), password))
        if (structure) return structure
        if (!macData) throw wrongPassword(file, given)
        throw new PkiError(
          `${file} has a second password for its contents`,
          'export it again with one password',
        )
      }

      const contents: Pkcs12Contents = { keys: [], certificates: [] }
      for (const bag of Asn1.parse(safes)
        .items()
        .flatMap((safe) => bagsOf(safe, open))) {
        const type = bag.at(0).oid()
        const value = bag.at(1).at(0)
        if (type === KEY_BAG || type === SHROUDED_KEY_BAG) {
          const key = type === KEY_BAG ? value : open(value.at(0), value.at(1))
          contents.keys.push(createPrivateKey({ key: key.toDer(), format: 'der', type: 'pkcs8' }))
        } else if (type === CERTIFICATE_BAG && value.at(0).oid() === X509_CERTIFICATE) {
          contents.certificates.push(new Certificate(value.at(1).at(0).bytes()))
        }
      }
      return contents
    },
  )
}

function bagsOf(safe: Asn1, open: (algorithm: Asn1, ciphertext: Asn1) => Asn1): Asn1[] {
  const type = safe.at(0).oid()
  const content = safe.at(1).at(0)
  if (type === DATA) return Asn1.parse(content.bytes()).items()
  if (type !== ENCRYPTED_DATA) throw new Error('it is encrypted to a key, not with a password')
  return open(content.at(1).at(1), content.at(1).at(2)).items()
}

/** A wrong password now and then gives good padding, but not a structure as well. */
function asStructure(plain: Buffer | undefined): Asn1 | undefined {
  try {
    return plain && Asn1.parse(plain)
  } catch {
    return undefined
  }
}

function macMatches(macData: Asn1, content: Buffer, password: Password): boolean {
  const digest = macData.at(0)
  const count = macData.items()[2]
  const rounds = count ? iterations(count) : 1
  const expected = mac(lookUp(HASHES, digest.at(0)), password.utf16, macData.at(1).bytes(), rounds, content)
  return expected.equals(digest.at(1).bytes())
}

/** A key store with one entry, for Java, .NET and OpenSSL. The key is encrypted with AES-256. */
export function toPkcs12(
  { certificate, chain, privateKey }: KeyPair,
  password: string,
  alias: string,
): Buffer {
  const typed = (oid: string, value: Asn1, attributes?: Asn1) =>
    der.sequence(der.oid(oid), der.wrapped(0, value), attributes)
  const data = (content: Asn1) => typed(DATA, der.octets(content.toDer()))
  const certificateBag = (one: Certificate, attributes?: Asn1) =>
    typed(CERTIFICATE_BAG, typed(X509_CERTIFICATE, der.octets(one.der)), attributes)

  const entry = der.set(
    der.sequence(der.oid(FRIENDLY_NAME), der.set(der.bmp(alias))),
    der.sequence(der.oid(LOCAL_KEY_ID), der.set(der.octets(certificate.thumbprint))),
  )
  const key = privateKey.export({ type: 'pkcs8', format: 'der', cipher: 'aes-256-cbc', passphrase: password })
  const safes = der.sequence(
    data(der.sequence(typed(SHROUDED_KEY_BAG, Asn1.parse(key), entry))),
    data(der.sequence(certificateBag(certificate, entry), ...chain.map((one) => certificateBag(one)))),
  )
  const salt = randomBytes(16)
  const digest = der.octets(mac('sha256', password, salt, ROUNDS, safes.toDer()))
  const macData = der.sequence(
    der.sequence(der.sequence(der.oid(SHA256), der.null()), digest),
    der.octets(salt),
    der.integer(BigInt(ROUNDS)),
  )
  return der.sequence(der.integer(3n), data(safes), macData).toDer()
}
