// How SOAP travels in HTTP: the media type, its charset, and the action.
import { actionsIn, charsetOf, readMediaType, withInnerTypes } from './media-type.ts'
import { SOAP11, SOAP12, type SoapVersion } from './version.ts'

export type HttpHeaders = Readonly<Record<string, string | string[] | undefined>>

export interface SoapHeaders {
  /** In lower case, without parameters; empty if there is no Content-Type. */
  readonly mediaType: string
  readonly charset: string | undefined
  /** The version that the media type suggests. The envelope has the last word. */
  readonly version: SoapVersion
  /** Every non-empty action that the headers state: SOAPAction, and the media type's `action`. */
  readonly actions: readonly string[]
}

export function headerValue(headers: HttpHeaders, name: string): string | undefined {
  const value = headers[name]
  return Array.isArray(value) ? value.join(', ') : value
}

/** `headers` has its names in lower case, as Node gives them. */
export function readSoapHeaders(headers: HttpHeaders): SoapHeaders {
  const contentType = headerValue(headers, 'content-type') ?? ''
  const soapAction = headerValue(headers, 'soapaction') ?? ''
  let known = recent.find((one) => one.contentType === contentType && one.soapAction === soapAction)
  if (!known) {
    known = { contentType, soapAction, read: parseHeaders(contentType, soapAction) }
    recent.length = Math.min(recent.unshift(known), 8)
  }
  return known.read
}

/** The same few values come again and again. */
const recent: { contentType: string; soapAction: string; read: SoapHeaders }[] = []

function parseHeaders(contentType: string, soapAction: string): SoapHeaders {
  const media = readMediaType(contentType)
  const stated = soapAction
    .trim()
    .replace(/^"(.*)"$/, '$1')
    .trim()
  return {
    mediaType: media.type,
    charset: charsetOf(media),
    version: withInnerTypes(media).some(({ type }) => type === SOAP12.mediaType) ? SOAP12 : SOAP11,
    actions: [...new Set([stated, ...actionsIn(media)])].filter((action) => action !== ''),
  }
}

export function contentTypeOf(version: SoapVersion): string {
  return `${version.mediaType}; charset=utf-8`
}

/** An action is a URI, so whatever could end the quoted string or the header is percent-encoded. */
export const quoteAction = (action: string) =>
  `"${action.replace(/[^ !#-[\]-~]+/gu, (text) => encodeURIComponent(text))}"`

/** The headers of a request in UTF-8. SOAP 1.2 carries the action in the media type, with no SOAPAction. */
export function requestHeaders(version: SoapVersion, action = ''): Record<string, string> {
  const quoted = quoteAction(action)
  const contentType = contentTypeOf(version)
  if (version === SOAP11) return { 'content-type': contentType, soapaction: quoted }
  return { 'content-type': action === '' ? contentType : `${contentType}; action=${quoted}` }
}
