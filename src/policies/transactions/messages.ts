// The messages of registration and activation, and the notifications.
import { type EndpointReference, newMessageId, WSA_2005 } from '../../soap/addressing.ts'
import { Envelope } from '../../soap/envelope.ts'
import type { SoapVersion } from '../../soap/version.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { endpointIn, writeEndpoint } from './context.ts'
import { transactionFault } from './faults.ts'
import { AT_11, type Dialect, type Notice, noticeAction, PROTOCOLS, type Protocol } from './names.ts'

export interface Outbound {
  readonly envelope: Envelope
  readonly action: string
  readonly messageId: string
}

export interface Destination {
  readonly dialect: Dialect
  readonly soap: SoapVersion
  readonly endpoint: EndpointReference
}

function addressed(
  { dialect, soap, endpoint }: Destination,
  body: Element,
  action: string,
  more: readonly Element[],
): Outbound {
  const { addressing } = dialect
  const wsa = vocabulary(addressing.ns, 'wsa')
  const messageId = newMessageId()
  const echoes = endpoint.parameters.map((one) => one.clone())
  if (addressing === WSA_2005)
    for (const echo of echoes) echo.setAttr('IsReferenceParameter', 'true', addressing.ns, 'wsa')
  const headers = [
    wsa('Action', {}, action),
    wsa('MessageID', {}, messageId),
    wsa('To', {}, endpoint.address),
    ...more,
    ...echoes,
  ]
  return { envelope: Envelope.create(soap, body, headers), action, messageId }
}

function reference(dialect: Dialect, local: string, endpoint: EndpointReference | string): Element {
  const holder = vocabulary(dialect.addressing.ns, 'wsa')(local)
  return writeEndpoint(
    holder,
    dialect,
    typeof endpoint === 'string' ? { address: endpoint, parameters: [] } : endpoint,
  )
}

/** `own` lets a receiver that has forgotten the transaction answer all the same. */
export function writeNotice(
  to: Destination,
  notice: Notice,
  own: EndpointReference,
  completion: boolean,
): Outbound {
  const { dialect } = to
  const headers =
    dialect === AT_11
      ? [reference(dialect, 'ReplyTo', WSA_2005.none as string), reference(dialect, 'From', own)]
      : [reference(dialect, 'ReplyTo', own)]
  return addressed(
    to,
    vocabulary(dialect.at, 'wsat')(notice),
    noticeAction(dialect, notice, completion),
    headers,
  )
}

export function writeRegister(to: Destination, participant: EndpointReference): Outbound {
  const { dialect } = to
  const wscoor = vocabulary(dialect.coordination, 'wscoor')
  const body = wscoor(
    'Register',
    {},
    wscoor('ProtocolIdentifier', {}, dialect.at + dialect.joint + PROTOCOLS.durable),
    writeEndpoint(wscoor('ParticipantProtocolService'), dialect, participant),
  )
  return addressed(to, body, `${dialect.coordination}${dialect.joint}Register`, [
    reference(dialect, 'ReplyTo', dialect.addressing.anonymous),
  ])
}

export function readRegister(
  request: Element,
  dialect: Dialect,
): { protocol: Protocol; endpoint: EndpointReference } {
  const named = request.child(request.ns, 'ProtocolIdentifier')?.token()
  const protocol = (Object.keys(PROTOCOLS) as Protocol[]).find(
    (one) => named === dialect.at + dialect.joint + PROTOCOLS[one],
  )
  if (!protocol)
    throw transactionFault(
      dialect,
      'InvalidProtocol',
      `the protocol "${named ?? ''}" is not one of ${dialect.at}`,
    )
  return { protocol, endpoint: endpointIn(request, 'ParticipantProtocolService', dialect) }
}

export function writeRegistered(dialect: Dialect, coordinator: EndpointReference): Element {
  const wscoor = vocabulary(dialect.coordination, 'wscoor')
  return wscoor(
    'RegisterResponse',
    {},
    writeEndpoint(wscoor('CoordinatorProtocolService'), dialect, coordinator),
  )
}

export function readRegistered(payload: Element | undefined, dialect: Dialect): EndpointReference {
  if (payload?.is(dialect.coordination, 'RegisterResponse'))
    return endpointIn(payload, 'CoordinatorProtocolService', dialect)
  throw transactionFault(
    dialect,
    'CannotRegisterParticipant',
    `the coordinator answered Register with <${payload?.name ?? 'nothing'}>`,
  )
}
