// The parts of WS-Trust that conversations and federation share: its namespaces, entropy, key sizes and lifetimes.
import { type Element, vocabulary } from '../xml/index.ts'
import { WSU, wsu } from './security/names.ts'
import { base64Of, integerOf, isoTime, optionalChild, timeOf } from './security/syntax.ts'
import { pSha1 } from './security/tokens/derived-key.ts'

export const TRUST_13 = 'http://docs.oasis-open.org/ws-sx/ws-trust/200512'
export const TRUST_2005 = 'http://schemas.xmlsoap.org/ws/2005/02/trust'

export const MIN_SECRET_BYTES = 16
const KEY_BITS = { min: 128, max: 512 }

export const combinedKey = (requestor: Buffer, issuer: Buffer, bytes: number) =>
  pSha1(requestor, issuer, bytes)

export function secretIn(parent: Element, holder: string): Buffer | undefined {
  const secret = optionalChild(parent, parent.ns, holder)?.child(parent.ns, 'BinarySecret')
  return secret && base64Of(secret)
}

export function keyBytesIn(parent: Element): number | undefined {
  const size = optionalChild(parent, parent.ns, 'KeySize')
  return size && Math.ceil(integerOf(size, KEY_BITS.min, KEY_BITS.max) / 8)
}

export function timeIn(parent: Element, local: string): number | undefined {
  const time = optionalChild(parent, parent.ns, 'Lifetime')?.child(WSU, local)
  return time && timeOf(time)
}

export function nonce({ trust }: { trust: string }, bytes: Buffer): Element {
  const wst = vocabulary(trust, 'wst')
  return wst('Entropy', {}, wst('BinarySecret', { Type: `${trust}/Nonce` }, bytes.toString('base64')))
}

export function lifetime({ trust }: { trust: string }, from: number, to: number): Element {
  return vocabulary(trust, 'wst')(
    'Lifetime',
    {},
    wsu('Created', {}, isoTime(from)),
    wsu('Expires', {}, isoTime(to)),
  )
}
