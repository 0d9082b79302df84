// Encrypted attachments: SwA profile, section 5.5. The ciphertext stays in the MIME part, and an EncryptedData in the
// Security header points to it.
import type { PartIndex } from '../../../soap/cid.ts'
import type { Envelope } from '../../../soap/envelope.ts'
import {
  contentIdOf,
  headerOf,
  isHeaderValue,
  MimeError,
  type MimeHeader,
  type MimePart,
  readPart,
  writeHeaders,
} from '../../../soap/mime.ts'
import type { Element } from '../../../xml/index.ts'
import { Refusal } from '../../refusal.ts'
import { DS, ds, XENC, xenc } from '../names.ts'
import { malformed, optionalChild, requiredChild } from '../syntax.ts'
import { CIPHERTEXT_TRANSFORM, ENCRYPTED_TYPES, type Extent, extentOf, PROTECTED_HEADERS } from './names.ts'
import { describePart, uriOf } from './signature.ts'

const isProtected = ([name]: MimeHeader) =>
  PROTECTED_HEADERS.some((one) => one.toLowerCase() === name.toLowerCase())
const isType = ([name]: MimeHeader) => name.toLowerCase() === 'content-type'
const isId = ([name]: MimeHeader) => name.toLowerCase() === 'content-id'

/** Undefined for anything but the EncryptedData of an attachment. */
export const encryptedExtent = (data: Element) =>
  data.is(XENC, 'EncryptedData') ? extentOf(ENCRYPTED_TYPES, data.attr('Type')) : undefined

/** Encrypts the part in place. Returns the attributes and the CipherReference for its EncryptedData. */
export function sealPart(part: MimePart, extent: Extent, encrypt: (plain: readonly Buffer[]) => Buffer) {
  const { headers, content } = part
  const attributes = { Type: ENCRYPTED_TYPES[extent], MimeType: headerOf(part, 'content-type') }
  const hidden = extent === 'complete' ? isProtected : isType
  // WSS4J would take a space after the colon for part of the value.
  part.content = encrypt(
    extent === 'complete' ? [writeHeaders(headers.filter(hidden), ':'), content] : [content],
  )
  part.headers = [
    ['Content-Type', 'application/octet-stream'],
    ...headers.filter((one) => isId(one) || !hidden(one)),
  ]
  const transforms = xenc('Transforms', {}, ds('Transform', { Algorithm: CIPHERTEXT_TRANSFORM }))
  return { attributes, reference: xenc('CipherReference', { URI: uriOf(part) }, transforms) }
}

/** The part that an attachment's EncryptedData names. */
export function sealedPart(data: Element, parts: PartIndex): MimePart {
  const reference = requiredChild(requiredChild(data, XENC, 'CipherData'), XENC, 'CipherReference')
  const transforms =
    optionalChild(reference, XENC, 'Transforms') ?? optionalChild(reference, DS, 'Transforms')
  const other = transforms?.elements().find((one) => one.attr('Algorithm')?.trim() !== CIPHERTEXT_TRANSFORM)
  if (other)
    throw new Refusal('ALGORITHM', `the transform "${other.attr('Algorithm')}" is not allowed on ciphertext`)
  if (!isHeaderValue(data.attr('MimeType') ?? ''))
    throw malformed('the MimeType of an EncryptedData is no media type')
  const uri = reference.attr('URI')?.trim() ?? ''
  const part = parts.find(uri)
  if (!part) throw new Refusal('DECRYPTION', `the encrypted attachment "${uri}" is not in the message`)
  return part
}

/** Under MTOM, CXF takes the parts of its own tokens for attachments, and so encrypts a key with itself. */
export function refuseSealedTokens({ included }: Envelope, header: Element, parts: PartIndex): void {
  for (const data of included.size > 0 ? header.elements().filter(encryptedExtent) : []) {
    const holder = included.get(sealedPart(data, parts))?.find((one) => header.contains(one))
    if (holder)
      throw malformed(
        `the bytes of <${holder.name}> are themselves encrypted as an attachment; in CXF, set ws-security.store.bytes.in.attachment to false`,
      )
  }
}

/** Makes the part what it was before encryption. */
export function openPart(part: MimePart, data: Element, plain: Buffer): void {
  const complete = encryptedExtent(data) === 'complete'
  const inner = complete ? withHeaders(part, plain) : { headers: [], content: plain }
  const type = data.attr('MimeType')?.trim()
  const outer = part.headers.filter((one) => isId(one) || !(complete ? isProtected : isType)(one))
  part.headers = [
    ...(type && !inner.headers.some(isType) ? [['Content-Type', type] as const] : []),
    ...inner.headers.filter((one) => isProtected(one) && !isId(one)),
    ...outer,
  ]
  part.content = inner.content
}

function withHeaders(part: MimePart, plain: Buffer): MimePart {
  let inner: MimePart
  try {
    inner = readPart(plain, 'it')
  } catch (error) {
    if (!(error instanceof MimeError)) throw error
    throw new Refusal('DECRYPTION', `decrypted, ${describePart(part)} does not begin with MIME headers`)
  }
  if ((contentIdOf(inner) ?? contentIdOf(part)) === contentIdOf(part)) return inner
  throw new Refusal('DECRYPTION', `${describePart(part)} was encrypted with another Content-ID`)
}
