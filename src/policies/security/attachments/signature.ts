// The digests of attachments: SwA profile, section 5.4.
import { createHash, type Hash } from 'node:crypto'
import { cidOf, type PartIndex } from '../../../soap/cid.ts'
import { readMediaType } from '../../../soap/media-type.ts'
import { contentIdOf, headerOf, type MimePart } from '../../../soap/mime.ts'
import { canonicalizeDocument, XmlError, type XmlLimits } from '../../../xml/index.ts'
import { Refusal, type RefusalCode } from '../../refusal.ts'
import type { DigestAlgorithm } from '../algorithms.ts'
import type { AttachmentReference } from '../dsig/read.ts'
import { canonicalHeaders } from './headers.ts'
import type { Extent } from './names.ts'

const XML_TYPE = /^((text|application)\/xml|(application|image)\/.*\+xml)/
const [LF, CR] = [10, 13]

/** A part to sign. It has a Content-ID. */
export interface AttachmentTarget {
  readonly part: MimePart
  readonly extent: Extent
  readonly limits: XmlLimits
}

export const uriOf = (part: MimePart) => cidOf(contentIdOf(part) ?? '')

export function describePart(part: MimePart): string {
  const id = contentIdOf(part)
  return id === undefined ? 'an attachment with no Content-ID' : `the attachment <${id.slice(0, 200)}>`
}

/** `code` is the refusal for a part that says it is XML and is not. */
export function digestOfPart(
  { part, extent, limits }: AttachmentTarget,
  digest: DigestAlgorithm,
  code: RefusalCode,
  spend?: (work: number) => void,
): Buffer {
  spend?.(part.content.length)
  const hash = createHash(digest.hash)
  if (extent === 'complete') hash.update(canonicalHeaders(part))
  const type = typeOf(part)
  if (!XML_TYPE.test(type))
    return (type.startsWith('text/') ? withCrLf(hash, part.content) : hash.update(part.content)).digest()
  asXml(part, code, () => canonicalizeDocument(part.content, (text) => hash.update(text), limits, spend))
  return hash.digest()
}

/** Throws what signing the part would. */
export function checkPart(part: MimePart, limits: XmlLimits): void {
  if (XML_TYPE.test(typeOf(part)))
    asXml(part, 'CANNOT_PROTECT', () => canonicalizeDocument(part.content, () => {}, limits))
}

const typeOf = (part: MimePart) => readMediaType(headerOf(part, 'content-type')).type

function asXml(part: MimePart, code: RefusalCode, read: () => void): void {
  try {
    read()
  } catch (error) {
    if (!(error instanceof XmlError)) throw error
    // The parser's own words could quote decrypted text.
    const problem =
      { limit: error.message, doctype: 'it has a DTD' }[error.problem as string] ?? 'it is not well-formed'
    throw new Refusal(
      code,
      `${describePart(part)} has the type ${typeOf(part)}, so it is signed as XML, and ${problem}`,
      { final: true },
    )
  }
}

/** Text is signed with CR LF for every line end. */
function withCrLf(hash: Hash, text: Buffer): Hash {
  const block = Buffer.allocUnsafe(16 * 1024)
  let length = 0
  for (let at = 0; at < text.length; at++) {
    const byte = text[at] as number
    if (byte !== CR && byte !== LF) block[length++] = byte
    else if (byte === CR || text[at - 1] !== CR) {
      block[length++] = CR
      block[length++] = LF
    }
    if (length < block.length - 2) continue
    hash.update(block.subarray(0, length))
    length = 0
  }
  return hash.update(block.subarray(0, length))
}

/** Checks every digest, and returns the very parts that were digested. */
export function verifyAttachments(
  references: readonly AttachmentReference[],
  parts: PartIndex,
  limits: XmlLimits,
  spend: (work: number) => void,
): Map<MimePart, Extent> {
  const covered = new Map<MimePart, Extent>()
  for (const { uri, extent, digest, value } of references) {
    const part = parts.find(uri)
    if (!part) throw new Refusal('SIGNATURE', `the signature covers "${uri}", which is not in the message`)
    if (!digestOfPart({ part, extent, limits }, digest, 'SIGNATURE', spend).equals(value))
      throw new Refusal(
        'SIGNATURE',
        `the digest of ${describePart(part)} does not match: ${extent === 'complete' ? 'its content or a MIME header' : 'it'} was changed after signing`,
      )
    if (covered.get(part) !== 'complete') covered.set(part, extent)
  }
  return covered
}
