// Reads a ds:Signature into plain data. Nothing here is trusted until `verify.ts` has checked it.
import { isCid } from '../../../soap/cid.ts'
import type { Element } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import {
  type DigestAlgorithm,
  readDigestMethod,
  readSignatureMethod,
  type SignatureAlgorithm,
} from '../algorithms.ts'
import { type Extent, extentOf, SIGNATURE_TRANSFORMS } from '../attachments/names.ts'
import { DS, ENVELOPED, EXCLUSIVE_C14N, STR_TRANSFORM, WSSE } from '../names.ts'
import { base64Of, malformed, optionalChild, requiredChild } from '../syntax.ts'

const MAX_INCLUSIVE_PREFIXES = 256

export interface Reference {
  readonly uri: string
  readonly digest: DigestAlgorithm
  readonly value: Buffer
  readonly inclusivePrefixes: readonly string[]
  readonly enveloped: boolean
  /** The URI names a SecurityTokenReference, and what is digested is the token behind it. */
  readonly dereference: boolean
}

export interface AttachmentReference extends Pick<Reference, 'uri' | 'digest' | 'value'> {
  readonly extent: Extent
}

export interface Signature {
  readonly element: Element
  readonly signedInfo: Element
  readonly inclusivePrefixes: readonly string[]
  readonly algorithm: SignatureAlgorithm
  readonly references: readonly Reference[]
  readonly attachments: readonly AttachmentReference[]
  readonly value: Buffer
  readonly keyInfo: Element | undefined
}

export function readSignature(element: Element, maxReferences: number): Signature {
  const signedInfo = requiredChild(element, DS, 'SignedInfo')
  const references = signedInfo.children(DS, 'Reference')
  if (references.length === 0) throw malformed('a signature has no Reference')
  if (references.length > maxReferences) {
    throw new Refusal('LIMIT', `a signature has more than ${maxReferences} references`)
  }
  const method = requiredChild(signedInfo, DS, 'SignatureMethod')
  const algorithm = readSignatureMethod(method)
  const value = base64Of(requiredChild(element, DS, 'SignatureValue'))
  // The whole HMAC is always compared, so this only makes the reason for a refusal plain.
  const outputLength = method.child(DS, 'HMACOutputLength')?.token()
  if (
    outputLength !== undefined &&
    Number(outputLength) !== (algorithm.hash === 'sha1' ? 160 : Number(algorithm.hash.slice(3)))
  ) {
    throw new Refusal('ALGORITHM', `an HMAC cut to ${outputLength} bits is not allowed`)
  }
  return {
    element,
    signedInfo,
    inclusivePrefixes: readCanonicalization(requiredChild(signedInfo, DS, 'CanonicalizationMethod')),
    algorithm,
    references: references.filter((one) => !namesAttachment(one)).map(readReference),
    attachments: references.filter(namesAttachment).map(readAttachmentReference),
    value,
    keyInfo: optionalChild(element, DS, 'KeyInfo'),
  }
}

function readReference(reference: Element): Reference {
  const uri = reference.attr('URI')?.trim()
  if (uri === undefined) throw malformed('a signature Reference has no URI')
  const transforms = optionalChild(reference, DS, 'Transforms')?.elements() ?? []
  const enveloped = algorithmOf(transforms[0]) === ENVELOPED
  const [last, extra] = transforms.slice(enveloped ? 1 : 0)
  if (!last) {
    throw new Refusal('ALGORITHM', `the reference "${uri}" lacks the exclusive canonicalisation transform`)
  }
  const dereference = algorithmOf(last) === STR_TRANSFORM
  const inclusivePrefixes = readCanonicalization(
    dereference
      ? requiredChild(requiredChild(last, WSSE, 'TransformationParameters'), DS, 'CanonicalizationMethod')
      : last,
  )
  if (extra) throw new Refusal('ALGORITHM', `the further transform "${algorithmOf(extra)}" is not allowed`)
  return {
    uri,
    ...digestIn(reference),
    inclusivePrefixes,
    enveloped,
    dereference,
  }
}

const namesAttachment = (reference: Element) => isCid(reference.attr('URI')?.trim() ?? '')

function readAttachmentReference(reference: Element): AttachmentReference {
  const uri = reference.attr('URI')?.trim() ?? ''
  const [transform, extra] = optionalChild(reference, DS, 'Transforms')?.elements() ?? []
  const extent = extentOf(SIGNATURE_TRANSFORMS, algorithmOf(transform))
  if (extent && !extra) return { uri, extent, ...digestIn(reference) }
  throw new Refusal('ALGORITHM', `the reference "${uri}" must have one attachment transform, and no other`)
}

const digestIn = (reference: Element) => ({
  digest: readDigestMethod(requiredChild(reference, DS, 'DigestMethod')),
  value: base64Of(requiredChild(reference, DS, 'DigestValue')),
})

const algorithmOf = (method: Element | undefined) => method?.attr('Algorithm')?.trim()

/** Demands exclusive canonicalisation, and returns its inclusive prefixes. */
function readCanonicalization(method: Element): string[] {
  if (algorithmOf(method) !== EXCLUSIVE_C14N) {
    throw new Refusal(
      'ALGORITHM',
      `"${algorithmOf(method)}" is not allowed: only exclusive canonicalisation is`,
    )
  }
  const list = optionalChild(method, EXCLUSIVE_C14N, 'InclusiveNamespaces')?.attr('PrefixList')?.trim()
  const prefixes = list ? list.split(/\s+/, MAX_INCLUSIVE_PREFIXES + 1) : []
  if (prefixes.length <= MAX_INCLUSIVE_PREFIXES) return prefixes
  throw new Refusal('LIMIT', `a PrefixList has more than ${MAX_INCLUSIVE_PREFIXES} prefixes`)
}
