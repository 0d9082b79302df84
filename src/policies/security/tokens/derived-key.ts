// Derived keys: WS-SecureConversation section 7.

import { type Element, vocabulary } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import { hmac } from '../hashing.ts'
import { SC_13, SC_2005 } from '../names.ts'
import { random } from '../random.ts'
import { base64Of, integerOf, malformed, optionalChild, requiredChild } from '../syntax.ts'

/** The standard's default is one label from each party, so the text is there twice. */
const DEFAULT_LABEL = 'WS-SecureConversationWS-SecureConversation'
const DEFAULT_BYTES = 32
/** A short key could be searched for, and a far offset would cost us work. */
const BYTES = { min: 16, max: 64 }
const MAX_OFFSET = 256
/** The label and the nonce are hashed again for each 20 bytes of a key. */
const MAX_SEED = 1024

/** The P_SHA-1 function of TLS 1.0. */
export function pSha1(secret: Buffer, seed: Buffer, length: number): Buffer {
  const blocks: Buffer[] = []
  for (let chain = seed; blocks.length * 20 < length; ) {
    chain = hmac('sha1', secret, chain)
    blocks.push(hmac('sha1', secret, Buffer.concat([chain, seed])))
  }
  return Buffer.concat(blocks, length)
}

function derive(secret: Buffer, nonce: Buffer, length: number, offset = 0, label = DEFAULT_LABEL): Buffer {
  if (label.length + nonce.length > MAX_SEED)
    throw new Refusal('LIMIT', `the label and the nonce of a derived key have more than ${MAX_SEED} bytes`)
  return pSha1(secret, Buffer.concat([Buffer.from(label), nonce]), offset + length).subarray(offset)
}

/** The key that a DerivedKeyToken makes from `secret`. */
export function readDerivedKey(token: Element, secret: Buffer): Buffer {
  const { ns } = token
  const algorithm = token.attr('Algorithm')?.trim()
  if (algorithm !== undefined && algorithm !== `${SC_13}/dk/p_sha1` && algorithm !== `${SC_2005}/dk/p_sha1`) {
    throw new Refusal('ALGORITHM', `the key derivation algorithm "${algorithm}" is not supported`)
  }
  const number = (local: string, min: number, max: number) => {
    const child = optionalChild(token, ns, local)
    return child && integerOf(child, min, max)
  }
  const length = number('Length', BYTES.min, BYTES.max) ?? DEFAULT_BYTES
  const offset =
    number('Offset', 0, MAX_OFFSET) ?? (number('Generation', 0, MAX_OFFSET / BYTES.max) ?? 0) * length
  const nonce = base64Of(requiredChild(token, ns, 'Nonce'))
  return derive(secret, nonce, length, offset, optionalChild(token, ns, 'Label')?.text())
}

/** The key that a SecurityTokenReference implies by a Nonce attribute, if it has one (section 7.3). */
export function readImpliedKey(reference: Element, secret: Buffer | undefined): Buffer | undefined {
  const nonce = reference.attr('Nonce', SC_13) ?? reference.attr('Nonce', SC_2005)
  if (nonce === undefined || !secret) return undefined
  const length = Number(reference.attr('Length', SC_13) ?? reference.attr('Length', SC_2005) ?? DEFAULT_BYTES)
  if (!(Number.isInteger(length) && length >= BYTES.min && length <= BYTES.max)) {
    throw malformed(`an implied key must have ${BYTES.min} to ${BYTES.max} bytes`)
  }
  return derive(secret, Buffer.from(nonce, 'base64'), length)
}

export function createDerivedKey(ns: string, source: Element, secret: Buffer, length: number) {
  const wsc = vocabulary(ns, 'wsc')
  const nonce = random(16)
  const element = wsc(
    'DerivedKeyToken',
    {},
    source,
    wsc('Offset', {}, '0'),
    wsc('Length', {}, String(length)),
    wsc('Nonce', {}, nonce.toString('base64')),
  )
  return { element, secret: derive(secret, nonce, length) }
}
