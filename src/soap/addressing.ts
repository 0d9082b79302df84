// WS-Addressing: the W3C recommendation and the two drafts that are still in use.
import { randomUUID } from 'node:crypto'
import { type Element, vocabulary } from '../xml/index.ts'
import type { Envelope } from './envelope.ts'

export interface AddressingVersion {
  readonly name: '2005/08' | '2004/08' | '2004/03'
  readonly ns: string
  readonly anonymous: string
  readonly none?: string
  readonly faultAction: string
}

const draft = (name: '2004/08' | '2004/03'): AddressingVersion => {
  const ns = `http://schemas.xmlsoap.org/ws/${name}/addressing`
  return { name, ns, anonymous: `${ns}/role/anonymous`, faultAction: `${ns}/fault` }
}

const W3C = 'http://www.w3.org/2005/08/addressing'

export const WSA_2005: AddressingVersion = {
  name: '2005/08',
  ns: W3C,
  anonymous: `${W3C}/anonymous`,
  none: `${W3C}/none`,
  faultAction: `${W3C}/soap/fault`,
}
export const WSA_2004 = draft('2004/08')
export const ADDRESSING_VERSIONS = [WSA_2005, WSA_2004, draft('2004/03')] as const

export interface EndpointReference {
  readonly address: string
  /** Reference parameters and properties, which a message to the endpoint echoes as headers. */
  readonly parameters: readonly Element[]
}

export interface Addressing {
  readonly version: AddressingVersion
  readonly headers: readonly Element[]
  readonly action: string
  readonly messageId: string | undefined
  readonly to: string | undefined
  /** The id of the message that this one answers. */
  readonly relatesTo: string | undefined
  readonly replyTo: EndpointReference | undefined
  readonly faultTo: EndpointReference | undefined
}

export class AddressingError extends Error {
  override readonly name = 'AddressingError'
  readonly problem: 'missing' | 'invalid'
  readonly version: AddressingVersion

  constructor(problem: 'missing' | 'invalid', version: AddressingVersion, message: string) {
    super(message)
    this.problem = problem
    this.version = version
  }
}

/** The protocols that a gateway speaks for its applications. */
export const PROTOCOL_NS =
  /^http:\/\/(docs\.oasis-open\.org\/(wss|ws-sx|ws-rx|ws-tx)\/|schemas\.xmlsoap\.org\/ws\/\d{4}\/\d\d\/(rm|wscoor|secext)$)/

const MAX_PARAMETERS = 32
const MAX_PARAMETER_ELEMENTS = 1000

const versionOf = (header: Element) => ADDRESSING_VERSIONS.find(({ ns }) => ns === header.ns)

export const addressingHeaders = (envelope: Envelope) => envelope.ownHeaders().filter(versionOf)

/** The message's addressing properties, or undefined if it has no addressing header. */
export function readAddressing(envelope: Envelope): Addressing | undefined {
  const headers = addressingHeaders(envelope)
  const version = headers[0] && versionOf(headers[0])
  if (!version) return undefined
  const invalid = (message: string) => new AddressingError('invalid', version, message)
  if (headers.some(({ ns }) => ns !== version.ns)) throw invalid('two versions of WS-Addressing are mixed')

  const single = (local: string, among = headers) => {
    const [first, second] = among.filter((header) => header.local === local)
    if (second) throw invalid(`there is more than one wsa:${local} header`)
    return first
  }
  const endpoint = (local: string): EndpointReference | undefined => {
    const reference = single(local)
    return reference && readEndpoint(reference, version)
  }

  const action = single('Action')?.token()
  if (action === undefined) throw new AddressingError('missing', version, 'there is no wsa:Action header')
  const replies = headers.filter((header) =>
    /^$|[/:]reply$/i.test(header.attr('RelationshipType')?.trim() ?? ''),
  )
  single('From')
  return {
    version,
    headers,
    action,
    messageId: single('MessageID')?.token(),
    to: single('To')?.token(),
    relatesTo: single('RelatesTo', replies)?.token(),
    replyTo: endpoint('ReplyTo'),
    faultTo: endpoint('FaultTo'),
  }
}

export function readEndpoint(reference: Element, version: AddressingVersion): EndpointReference {
  const invalid = (message: string) => new AddressingError('invalid', version, message)
  const address = reference.child(version.ns, 'Address')?.token()
  if (!address) throw invalid(`wsa:${reference.local} has no Address`)
  const parameters = ['ReferenceProperties', 'ReferenceParameters'].flatMap(
    (holder) => reference.child(version.ns, holder)?.elements() ?? [],
  )
  // Each is copied into the answer, with all the namespaces in its scope.
  let elements = 0
  for (const one of parameters) one.walk(() => elements++)
  if (parameters.length > MAX_PARAMETERS || elements > MAX_PARAMETER_ELEMENTS)
    throw invalid(
      `wsa:${reference.local} has more than ${MAX_PARAMETERS} reference parameters, or ${MAX_PARAMETER_ELEMENTS} elements in them`,
    )
  // Echoed headers get signed as ours, so a caller must not be able to dictate protocol headers.
  const forged = parameters.find(
    (one) => versionOf(one) || one.local === 'Security' || one.ns === '' || PROTOCOL_NS.test(one.ns),
  )
  if (forged) throw invalid(`<${forged.name}> cannot be a reference parameter of wsa:${reference.local}`)
  return { address, parameters }
}

export const isAnonymous = ({ address }: EndpointReference, version: AddressingVersion) =>
  address === version.anonymous

/** Whether it is an address that would have to be called. */
export const isElsewhere = (endpoint: EndpointReference, version: AddressingVersion) =>
  !isAnonymous(endpoint, version) && endpoint.address !== WSA_2005.none

export const newMessageId = () => `urn:uuid:${randomUUID()}`

/** Addresses a request. Its reply, if it has one, comes back on the same connection or to `replyTo`. */
export function addressRequest(
  envelope: Envelope,
  version: AddressingVersion,
  request: {
    action: string
    to: string
    messageId: string
    expectsReply: boolean
    replyTo?: string | undefined
  },
): void {
  const wsa = vocabulary(version.ns, 'wsa')
  envelope.addHeader(wsa('Action', {}, request.action))
  envelope.addHeader(wsa('MessageID', {}, request.messageId))
  envelope.addHeader(wsa('To', {}, request.to))
  const replyTo = request.replyTo ?? (request.expectsReply && version.anonymous)
  if (replyTo) envelope.addHeader(wsa('ReplyTo', {}, wsa('Address', {}, replyTo)))
}

/** Where the reply or the fault to a request goes. */
export function replyTarget(request: Addressing, fault: boolean): EndpointReference {
  const named = (fault ? request.faultTo : undefined) ?? request.replyTo
  return named ?? { address: request.version.anonymous, parameters: [] }
}

/** Addresses the answer to `request`, in the version that it used. */
export function addressReply(envelope: Envelope, request: Addressing, action: string): void {
  const { version } = request
  const wsa = vocabulary(version.ns, 'wsa')
  const target = replyTarget(request, envelope.isFault)
  envelope.removeHeaders(addressingHeaders(envelope))
  envelope.addHeader(wsa('Action', {}, action))
  envelope.addHeader(wsa('MessageID', {}, newMessageId()))
  envelope.addHeader(wsa('To', {}, target.address))
  if (request.messageId) envelope.addHeader(wsa('RelatesTo', {}, request.messageId))
  for (const parameter of target.parameters) {
    const echo = envelope.addHeader(parameter.clone())
    if (version === WSA_2005) echo.setAttr('IsReferenceParameter', 'true', version.ns, 'wsa')
  }
}
