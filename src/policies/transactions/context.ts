// The CoordinationContext, and the endpoint references in the protocol's messages.
import {
  ADDRESSING_VERSIONS,
  AddressingError,
  type EndpointReference,
  readEndpoint,
} from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { isoTime, timeOf } from '../security/syntax.ts'
import { transactionFault } from './faults.ts'
import { AT_11, AT_2003, type Dialect, dialectOf, UTILITY_2002 } from './names.ts'

export interface CoordinationContext {
  readonly dialect: Dialect
  readonly identifier: string
  /** In milliseconds from when it was read or is written. */
  readonly span: number | undefined
  readonly registration: EndpointReference
}

export const contextHeaders = (envelope: Envelope) =>
  envelope
    .ownHeaders()
    .filter(({ ns, local }) => local === 'CoordinationContext' && dialectOf(ns)?.coordination === ns)

/** Stacks mix the versions of WS-Addressing in these, so any is read. */
export function endpointIn(parent: Element, local: string, dialect: Dialect): EndpointReference {
  const holder = parent.child(parent.ns, local)
  const version = ADDRESSING_VERSIONS.find(({ ns }) => holder?.child(ns, 'Address'))
  if (!holder || !version)
    throw transactionFault(dialect, 'InvalidParameters', `<${parent.name}> has no ${local} with an Address`)
  try {
    return readEndpoint(holder, version)
  } catch (error) {
    // It is no addressing header, so the fault is not WS-Addressing's.
    throw error instanceof AddressingError
      ? transactionFault(dialect, 'InvalidParameters', error.message)
      : error
  }
}

export function writeEndpoint(
  holder: Element,
  { addressing }: Dialect,
  { address, parameters }: EndpointReference,
): Element {
  const wsa = vocabulary(addressing.ns, 'wsa')
  // The 2004/03 draft has no parameters.
  const list = wsa(
    addressing.name === '2004/03' ? 'ReferenceProperties' : 'ReferenceParameters',
    {},
    parameters.map((one) => one.clone()),
  )
  return holder.append(wsa('Address', {}, address), ...(parameters.length > 0 ? [list] : []))
}

/** The drafts disagree on the namespace of these two. */
const looseChild = (parent: Element, local: string) => parent.elements().find((one) => one.local === local)

/** The span of an Expires, which is milliseconds, or in the 2003/09 draft a time. */
export function spanIn(parent: Element, dialect: Dialect, now: number): number | undefined {
  const expires = looseChild(parent, 'Expires')
  if (!expires) return undefined
  if (/^\+?\d{1,15}$/.test(expires.token())) return Number(expires.token())
  if (dialect !== AT_2003)
    throw transactionFault(dialect, 'InvalidParameters', 'Expires is not a number of milliseconds')
  try {
    return timeOf(expires) - now
  } catch (error) {
    throw error instanceof Refusal ? transactionFault(dialect, 'InvalidParameters', error.message) : error
  }
}

export function demandAtomic(parent: Element, dialect: Dialect): void {
  const type = parent.child(parent.ns, 'CoordinationType')?.token()
  if (type !== dialect.at)
    throw transactionFault(
      dialect,
      'InvalidProtocol',
      `the CoordinationType is "${type ?? ''}", and only "${dialect.at}" is supported`,
    )
}

/** Takes the context out of a message, if it has one. */
export function takeContext(envelope: Envelope, now: number): CoordinationContext | undefined {
  const [header, second] = contextHeaders(envelope)
  if (!header) return undefined
  const dialect = dialectOf(header.ns) ?? AT_11
  if (second)
    throw transactionFault(dialect, 'InvalidParameters', 'there is more than one CoordinationContext')
  const context = readContext(header, dialect, now)
  envelope.removeHeaders([header])
  return context
}

export function readContext(holder: Element, dialect: Dialect, now: number): CoordinationContext {
  const identifier = looseChild(holder, 'Identifier')?.token()
  if (!identifier || identifier.length > 1000)
    throw transactionFault(
      dialect,
      'InvalidParameters',
      'the context needs an Identifier, of at most 1,000 characters',
    )
  demandAtomic(holder, dialect)
  const span = spanIn(holder, dialect, now)
  if (span !== undefined && span <= 0)
    throw transactionFault(dialect, 'InvalidState', `the transaction "${identifier}" has expired`)
  return { dialect, identifier, span, registration: endpointIn(holder, 'RegistrationService', dialect) }
}

export function writeContext(
  { dialect, identifier, span, registration }: CoordinationContext,
  now: number,
): Element {
  const wscoor = vocabulary(dialect.coordination, 'wscoor')
  const common = dialect === AT_2003 ? vocabulary(UTILITY_2002, 'util') : wscoor
  return wscoor(
    'CoordinationContext',
    {},
    common('Identifier', {}, identifier),
    span !== undefined &&
      common('Expires', {}, dialect === AT_2003 ? isoTime(now + span) : String(Math.ceil(span))),
    wscoor('CoordinationType', {}, dialect.at),
    writeEndpoint(wscoor('RegistrationService'), dialect, registration),
  )
}
