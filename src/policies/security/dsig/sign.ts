import { type KeyObject, sign } from 'node:crypto'
import { promisify } from 'node:util'
import { Element, toCanonical, vocabulary } from '../../../xml/index.ts'
import type { DigestAlgorithm, SignatureAlgorithm } from '../algorithms.ts'
import { SIGNATURE_TRANSFORMS } from '../attachments/names.ts'
import { type AttachmentTarget, digestOfPart, uriOf } from '../attachments/signature.ts'
import { idOf } from '../ids.ts'
import { ds, EXCLUSIVE_C14N, STR_TRANSFORM, wsse } from '../names.ts'
import { digestOf, hmacOf } from './digest.ts'

const ec = vocabulary(EXCLUSIVE_C14N, 'ec')
const signInPool = promisify(sign)

/** An element, an attachment, or a token that is signed through a reference to it, by the STR transform. */
export type Target = Element | AttachmentTarget | { readonly reference: Element; readonly token: Element }

export interface SigningRequest {
  readonly targets: readonly Target[]
  readonly algorithm: SignatureAlgorithm
  readonly digest: DigestAlgorithm
  readonly key: KeyObject | Buffer
  /** What goes inside KeyInfo. */
  readonly keyReference: Element
  /** An id for SignedInfo, which makes the signature differ from another by the same key over the same parts. */
  readonly distinguisher?: string | undefined
  /** Has a private key sign on another thread. The value is then missing until what is added here has resolved. */
  readonly pending?: Promise<void>[] | undefined
  /** The inclusive prefixes for a target. */
  prefixesFor(target: Element): readonly string[]
}

/** Makes a detached signature. A target that has no id is given one. */
export function createSignature(request: SigningRequest): { element: Element; value?: Buffer } {
  const { algorithm, digest, key, pending } = request
  // All ids come first, because one target may contain another.
  const uris = request.targets.map((target) =>
    'part' in target ? uriOf(target.part) : `#${idOf(target instanceof Element ? target : target.reference)}`,
  )
  const references = request.targets.map((target, at) => {
    const { transform, value } = digestTarget(target, request)
    return ds(
      'Reference',
      { URI: uris[at] },
      ds('Transforms', {}, transform),
      ds('DigestMethod', { Algorithm: digest.uri }),
      ds('DigestValue', {}, value.toString('base64')),
    )
  })
  const signedInfo = ds(
    'SignedInfo',
    { Id: request.distinguisher },
    ds('CanonicalizationMethod', { Algorithm: EXCLUSIVE_C14N }),
    ds('SignatureMethod', { Algorithm: algorithm.uri }),
    references,
  )
  const text = toCanonical(signedInfo)
  const holder = ds('SignatureValue')
  const element = ds('Signature', {}, signedInfo, holder, ds('KeyInfo', {}, request.keyReference))
  const fill = (value: Buffer) => void holder.append(value.toString('base64'))
  if (pending && !Buffer.isBuffer(key)) {
    pending.push(signInPool(algorithm.hash, Buffer.from(text), key).then(fill))
    return { element }
  }
  const value = Buffer.isBuffer(key)
    ? hmacOf(text, algorithm, key)
    : sign(algorithm.hash, Buffer.from(text), key)
  fill(value)
  return { element, value }
}

function digestTarget(
  target: Target,
  { digest, prefixesFor }: SigningRequest,
): { transform: Element; value: Buffer } {
  if (target instanceof Element) {
    const inclusivePrefixes = prefixesFor(target)
    const list =
      inclusivePrefixes.length > 0 && ec('InclusiveNamespaces', { PrefixList: inclusivePrefixes.join(' ') })
    const transform = ds('Transform', { Algorithm: EXCLUSIVE_C14N }, list)
    return { transform, value: digestOf(target, digest, { inclusivePrefixes }) }
  }
  if ('part' in target) {
    const transform = ds('Transform', { Algorithm: SIGNATURE_TRANSFORMS[target.extent] })
    return { transform, value: digestOfPart(target, digest, 'CANNOT_PROTECT') }
  }
  const parameters = wsse(
    'TransformationParameters',
    {},
    ds('CanonicalizationMethod', { Algorithm: EXCLUSIVE_C14N }),
  )
  const transform = ds('Transform', { Algorithm: STR_TRANSFORM }, parameters)
  return { transform, value: digestOf(target.token, digest, { forceDefault: true }) }
}
