// A bare RSA public key. It proves that two messages have one sender, and nothing about who that is.
import { createPublicKey, type KeyObject } from 'node:crypto'
import type { Element } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import type { KeyValueToken } from '../evidence.ts'
import { DS, ds } from '../names.ts'
import { base64Of, requiredChild } from '../syntax.ts'

export function readKeyValue(element: Element): KeyValueToken {
  const rsa = requiredChild(element, DS, 'RSAKeyValue')
  const [modulus, exponent] = ['Modulus', 'Exponent'].map((name) =>
    base64Of(requiredChild(rsa, DS, name)),
  ) as [Buffer, Buffer]
  // A huge exponent would make verification slow.
  if (modulus.length > 1025 || exponent.length > 8)
    throw new Refusal('TOKEN_INVALID', 'an RSAKeyValue is too large')
  try {
    const key = { kty: 'RSA', n: modulus.toString('base64url'), e: exponent.toString('base64url') }
    return { kind: 'keyValue', element: undefined, publicKey: createPublicKey({ key, format: 'jwk' }) }
  } catch {
    throw new Refusal('TOKEN_INVALID', 'an RSAKeyValue is not a public key')
  }
}

export function createKeyValue(publicKey: KeyObject): Element {
  const { n = '', e = '' } = publicKey.export({ format: 'jwk' })
  const base64 = (text: string) => Buffer.from(text, 'base64url').toString('base64')
  return ds(
    'KeyValue',
    {},
    ds('RSAKeyValue', {}, ds('Modulus', {}, base64(n)), ds('Exponent', {}, base64(e))),
  )
}
