// The URIs of the WS-Security SwA profile 1.1.
const PROFILE = 'http://docs.oasis-open.org/wss/oasis-wss-SwAProfile-1.1#'

/** How much of an attachment is protected: its content, or its MIME headers too. */
export type Extent = 'content' | 'complete'

export const SIGNATURE_TRANSFORMS: Readonly<Record<Extent, string>> = {
  content: `${PROFILE}Attachment-Content-Signature-Transform`,
  complete: `${PROFILE}Attachment-Complete-Signature-Transform`,
}

export const ENCRYPTED_TYPES: Readonly<Record<Extent, string>> = {
  content: `${PROFILE}Attachment-Content-Only`,
  complete: `${PROFILE}Attachment-Complete`,
}

export const CIPHERTEXT_TRANSFORM = `${PROFILE}Attachment-Ciphertext-Transform`

export const extentOf = (uris: Readonly<Record<Extent, string>>, uri: string | undefined) =>
  (['content', 'complete'] as const).find((extent) => uris[extent] === uri?.trim())

/** The only headers that the profile protects, in the order in which they are signed. */
export const PROTECTED_HEADERS = [
  'Content-Description',
  'Content-Disposition',
  'Content-ID',
  'Content-Location',
  'Content-Type',
] as const
