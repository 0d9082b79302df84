// The Digest of a PolicyReference: WS-Policy 1.5, section 4.3.5.
import { createHash } from 'node:crypto'
import { type Element, type Place, SourceError, toCanonical } from '../../xml/index.ts'
import { WSP12, WSP15 } from './vocabulary.ts'

const SHA1_EXCLUSIVE = [WSP15, WSP12].map((ns) => `${ns}/Sha1Exc`)

export function checkDigest(reference: Element, policy: Element, place: Place): void {
  const stated = reference.attr('Digest')?.replace(/\s/g, '')
  if (stated === undefined) return
  const algorithm = reference.attr('DigestAlgorithm')?.trim()
  if (algorithm !== undefined && !SHA1_EXCLUSIVE.includes(algorithm)) {
    throw new SourceError(
      place,
      `the DigestAlgorithm "${algorithm}" is not supported`,
      `use ${SHA1_EXCLUSIVE[0]}, or remove the Digest`,
    )
  }
  const actual = createHash('sha1').update(toCanonical(policy)).digest('base64')
  if (stated === actual) return
  throw new SourceError(
    place,
    `the policy "${reference.attr('URI')}" does not have the Digest that this reference states`,
    `get the policy that was meant, or if this one is right, write Digest="${actual}"`,
  )
}
