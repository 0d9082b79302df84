import { envelope } from './gateway.js'
import { WSA } from './signer.js'

export const MEX = 'http://schemas.xmlsoap.org/ws/2004/09/mex'
export const GET = 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get'

/** A WS-Transfer Get as WCF writes it, or with `query` (the children by name) a GetMetadata. */
export function metadataRequest({ query, ns, wsa = WSA, action, replyTo, more = '' } = {}) {
  const header = (name, content) => `<a:${name} xmlns:a="${wsa}" s:mustUnderstand="1">${content}</a:${name}>`
  const anonymous = wsa === WSA ? `${wsa}/anonymous` : `${wsa}/role/anonymous`
  const headers = [
    header('Action', action ?? (query ? `${MEX}/GetMetadata/Request` : GET)),
    header('MessageID', 'urn:uuid:1'),
    header('ReplyTo', `<a:Address>${replyTo ?? anonymous}</a:Address>`),
    more,
  ].join('')
  const children = Object.entries(query ?? {}).map(([name, text]) => `<${name}>${text}</${name}>`)
  const body = query ? `<GetMetadata xmlns="${MEX}">${children.join('')}</GetMetadata>` : ''
  return envelope(body, { ns, headers })
}
