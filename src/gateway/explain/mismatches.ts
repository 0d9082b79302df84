// The bytes behind a signature that does not verify, to set beside those in the sender's log.
import { digestOf } from '../../policies/security/dsig/digest.ts'
import { type Mismatch, partOf } from '../../policies/security/dsig/verify.ts'
import { toCanonical } from '../../xml/index.ts'
import { quietly } from './peek.ts'

export interface MismatchedPart {
  readonly part: string
  /** The Reference's URI. It and the digests are null for SignedInfo, which has a signature and no digest. */
  readonly uri: string | null
  readonly algorithm: string
  readonly stated: string | null
  readonly computed: string | null
  /** What the gateway digested, in UTF-8. */
  readonly canonical: string
}

/** Every part of that signature that does not match, though the gateway stops at the first. */
export function mismatchesOf({ facts }: Mismatch): MismatchedPart[] {
  const { signature, part, compared } = facts
  if ('key' in compared) {
    const canonical = toCanonical(part.element, part.options)
    const algorithm = signature.algorithm.name
    return [{ part: part.element.name, uri: null, algorithm, stated: null, computed: null, canonical }]
  }
  return signature.references.flatMap((reference) => {
    const { element, options } = quietly(() => partOf(reference, signature, compared.document)) ?? {}
    if (!element) return []
    const computed = digestOf(element, reference.digest, options)
    if (computed.equals(reference.value)) return []
    return {
      part: element.name,
      uri: reference.uri,
      algorithm: reference.digest.name,
      stated: reference.value.toString('base64'),
      computed: computed.toString('base64'),
      canonical: toCanonical(element, options),
    }
  })
}
