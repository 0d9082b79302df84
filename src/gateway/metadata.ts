// Serves a port's published WSDL by WS-MetadataExchange. Like `?wsdl`, that is open to all and leaves no record.
import type { PublishedWsdl } from '../policies/attachment/index.ts'
import { asRefusal, entryOf, Refusal } from '../policies/refusal.ts'
import { type Addressing, addressReply, readAddressing } from '../soap/addressing.ts'
import { type Fault, faultEnvelope, faultStatus } from '../soap/fault.ts'
import { contentTypeOf, type HttpHeaders, readSoapHeaders } from '../soap/http.ts'
import { answerMetadataRequest } from '../soap/mex.ts'
import { soapReply } from './fault.ts'
import { type HttpReply, parseMessage } from './http.ts'
import type { Port } from './ports/port.ts'

/** A request has little more than its addressing headers. */
export const METADATA_REQUEST_BYTES = 64 * 1024

/** Where WCF and Metro look when the port's own address gives them no metadata. */
export const metadataPath = (path: string) => path.replace(/\/?$/, '/mex')

export function metadataReply(
  { party }: Port,
  sections: ReturnType<PublishedWsdl['sections']>,
  headers: HttpHeaders,
  body: Buffer | Refusal,
): HttpReply {
  let { version, actions } = readSoapHeaders(headers)
  let addressing: Addressing | undefined
  let answer: string | Fault
  try {
    if (body instanceof Refusal) throw body
    const request = parseMessage({ headers, body }, { ...party.limits, bytes: METADATA_REQUEST_BYTES })
    version = request.version
    addressing = readAddressing(request)
    answer = answerMetadataRequest(request, actions, sections)
  } catch (error) {
    const refusal = asRefusal(error)
    if (!refusal) throw error
    const { code, text } = entryOf(refusal.code)
    answer = { code, reason: `${text}: ${refusal.message}` }
  }
  if (typeof answer === 'string')
    return { status: 200, headers: { 'content-type': contentTypeOf(version) }, body: Buffer.from(answer) }
  const fault = faultEnvelope(version, answer)
  if (addressing) {
    const { ns, faultAction } = addressing.version
    const onConnection = { ...addressing, replyTo: undefined, faultTo: undefined }
    addressReply(fault, onConnection, answer.subcode ? `${ns}/fault` : faultAction)
  }
  return soapReply(fault, faultStatus(version, answer.code))
}
