import { sign } from 'node:crypto'
import { Asn1, der } from '../../src/pki/asn1.ts'
import { PkiError } from '../../src/pki/index.ts'

export const pemBytes = (pem) => Buffer.from(pem.replace(/-----.*-----/g, ''), 'base64')

/** The PkiError that `action` throws. */
export function failure(action) {
  try {
    action()
  } catch (error) {
    if (error instanceof PkiError) return error
    throw error
  }
  throw new Error('nothing was thrown')
}

/** Signs a certificate or list again, after `edit` has changed its fields, for what the CA will not write. */
export function resign(bytes, key, { edit = (fields) => fields, algorithm, hash = 'sha256' }) {
  const signed = Asn1.parse(bytes)
  const old = signed.at(1)
  const named = algorithm ?? old
  const fields = signed
    .at(0)
    .items()
    .map((field) => (field.toDer().equals(old.toDer()) ? named : field))
  const content = der.sequence(...edit(fields))
  return der.sequence(content, named, der.bits(sign(hash, content.toDer(), key))).toDer()
}

/** A certificates-only PKCS#7 structure, as a .p7b file holds. */
export function pkcs7(certificates) {
  const signedData = der.sequence(
    der.integer(1n),
    der.set(),
    der.sequence(der.oid('1.2.840.113549.1.7.1')),
    der.wrapped(0, ...certificates.map((one) => Asn1.parse(one.der))),
    der.set(),
  )
  return der.sequence(der.oid('1.2.840.113549.1.7.2'), der.wrapped(0, signedData)).toDer()
}
