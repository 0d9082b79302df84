// A service's HTTP face: parse, authenticate, check the headers, dispatch, and answer in the caller's version.
import { Envelope, EnvelopeError } from '../../soap/envelope.ts'
import { type Fault, faultEnvelope, faultStatus } from '../../soap/fault.ts'
import { contentTypeOf, type HttpHeaders, headerValue, readSoapHeaders } from '../../soap/http.ts'
import { clark, XmlError } from '../../xml/index.ts'
import { HeaderFault, SoapFault } from './fault.ts'
import { type HttpReply, type HttpRequest, type Route, textReply } from './server.ts'
import type { Service } from './service.ts'
import { publishWsdl } from './wsdl.ts'

export function soapRoute<Caller>(service: Service<Caller>, onError: (error: unknown) => void): Route {
  const publish = publishWsdl(service.wsdl)

  const post = async ({ headers, body }: HttpRequest): Promise<HttpReply> => {
    // Until there is an envelope, the media type is the best guess at the caller's version.
    let { version, charset } = readSoapHeaders(headers)
    try {
      const envelope = Envelope.parse(body, { charset })
      version = envelope.version
      const payload = await dispatch(service, envelope, headers)
      return payload ? soapReply(200, Envelope.create(version, payload)) : { status: 202 }
    } catch (error) {
      const expected = faultFor(error)
      if (!expected) onError(error)
      const fault: Fault = expected ?? {
        code: 'Receiver',
        reason: 'the service failed; its log has the cause',
      }
      if (service.redelivered && fault.code === 'Receiver' && !fault.detail)
        return textReply(503, fault.reason)
      const blocks = fault instanceof HeaderFault && fault.detail ? [fault.detail.clone()] : []
      return soapReply(faultStatus(version, fault.code), faultEnvelope(version, fault, blocks))
    }
  }

  return {
    path: service.path,
    handle(request) {
      if (request.method === 'POST') return post(request)
      if (request.method !== 'GET') return textReply(405, 'Use POST or GET.', { allow: 'GET, POST' })
      const body = publish(request.query, request.address)
      if (body === undefined) return textReply(404, 'POST a SOAP message here, or GET ?wsdl.')
      return { status: 200, headers: { 'content-type': 'text/xml; charset=utf-8' }, body }
    },
  }
}

async function dispatch<Caller>(service: Service<Caller>, envelope: Envelope, http: HttpHeaders) {
  const caller = await service.authenticate(http)
  for (const header of envelope.ownHeaders()) {
    if (
      envelope.mustUnderstand(header) &&
      !service.understands?.some(({ ns, local }) => header.is(ns, local))
    ) {
      throw new SoapFault('MustUnderstand', `the header ${clark(header)} is not understood`)
    }
  }
  const [payload, extra] = envelope.body.elements()
  if (!payload || extra) throw new SoapFault('Sender', 'the Body must hold exactly one element')
  const operation = service.operations.find(({ request }) => payload.is(request.ns, request.local))
  if (!operation) {
    const known = service.operations.map(({ request }) => clark(request)).join(', ')
    throw new SoapFault('Sender', `no operation takes ${clark(payload)}; this service takes ${known}`)
  }
  const messageId = headerValue(http, 'soapgate-message-id') || undefined
  return operation.handle({ caller, payload, envelope, http, messageId })
}

function faultFor(error: unknown): Fault | undefined {
  if (error instanceof SoapFault) return error
  if (error instanceof EnvelopeError) {
    return { code: error.versionMismatch ? 'VersionMismatch' : 'Sender', reason: error.message }
  }
  if (error instanceof XmlError) {
    const where = error.line > 0 ? ` (line ${error.line})` : ''
    return { code: 'Sender', reason: `the request is not acceptable XML: ${error.message}${where}` }
  }
  return undefined
}

function soapReply(status: number, envelope: Envelope): HttpReply {
  return { status, headers: { 'content-type': contentTypeOf(envelope.version) }, body: envelope.toBytes() }
}
