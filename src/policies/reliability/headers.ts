// The header blocks of WS-ReliableMessaging.
import type { Envelope } from '../../soap/envelope.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { sequenceFault } from './faults.ts'
import { RM_11, type RmVersion, rmVersionOf } from './names.ts'
import { normalised, type Range, type Ranges } from './ranges.ts'

const MAX_HEADERS = 16
const MAX_ITEMS = 1024

export interface Acknowledgement {
  readonly id: string
  readonly ranges: Ranges
  readonly nacks: readonly number[]
  readonly final: boolean
}

export interface RmHeaders {
  readonly version: RmVersion
  readonly sequence: { readonly id: string; readonly number: number; readonly last: boolean } | undefined
  readonly acknowledgements: readonly Acknowledgement[]
  /** The sequences for which an acknowledgement is asked. */
  readonly requested: readonly string[]
}

const invalid = (reason: string) => new Refusal('SEQUENCE_INVALID', reason)

export const rmHeaderBlocks = (envelope: Envelope) =>
  envelope.ownHeaders().filter(({ ns }) => rmVersionOf(ns))

export function identifierIn(parent: Element): string {
  const [identifier, second] = parent.children(parent.ns, 'Identifier')
  const id = identifier?.token()
  if (!id || second || id.length > 512)
    throw invalid(`<${parent.name}> must have one Identifier, of at most 512 characters`)
  return id
}

/** A number too large to hold exactly is still larger than any that is allowed. */
function numberOf(text: string | undefined, what: string): number {
  if (!/^\+?\d{1,100}$/.test(text?.trim() ?? '')) throw invalid(`${what} is not a whole number`)
  return Number(text)
}

export function readRmHeaders(envelope: Envelope): RmHeaders | undefined {
  const blocks = rmHeaderBlocks(envelope)
  const version = rmVersionOf(blocks[0]?.ns)
  if (!version) return undefined
  if (blocks.some(({ ns }) => ns !== version.ns))
    throw invalid('two versions of WS-ReliableMessaging are mixed')
  if (blocks.length > MAX_HEADERS)
    throw new Refusal('LIMIT', `there are more than ${MAX_HEADERS} WS-ReliableMessaging headers`)
  const named = (local: string) => blocks.filter((one) => one.local === local)
  const [header, second] = named('Sequence')
  if (second) throw invalid('there is more than one Sequence header')
  const sequence = header && {
    id: identifierIn(header),
    number: numberOf(header.child(version.ns, 'MessageNumber')?.token(), 'the MessageNumber'),
    last: version !== RM_11 && header.child(version.ns, 'LastMessage') !== undefined,
  }
  if (sequence?.number === 0) throw invalid('the MessageNumber is 0, and the first is 1')
  return {
    version,
    sequence,
    acknowledgements: named('SequenceAcknowledgement').map((one) => readAcknowledgement(one, version)),
    requested: [...new Set(named('AckRequested').map(identifierIn))],
  }
}

function readAcknowledgement(header: Element, version: RmVersion): Acknowledgement {
  const { ns } = version
  const id = identifierIn(header)
  const impossible = (why: string) =>
    sequenceFault(version, 'InvalidAcknowledgement', `the acknowledgement ${why}`, id)
  if (header.elements().length > MAX_ITEMS) throw impossible(`has more than ${MAX_ITEMS} ranges`)
  const ranges = header
    .children(ns, 'AcknowledgementRange')
    .map((one): Range => [numberOf(one.attr('Lower'), 'Lower'), numberOf(one.attr('Upper'), 'Upper')])
  if (ranges.some(([lower, upper]) => lower > upper))
    throw impossible('has a range that ends before it begins')
  return {
    id,
    // In 2005/02, the range from 0 to 0 means none.
    ranges: normalised(
      ranges.filter(([, upper]) => upper > 0).map(([lower, upper]) => [Math.max(1, lower), upper]),
    ),
    nacks: header.children(ns, 'Nack').map((one) => numberOf(one.token(), 'a Nack')),
    final: header.child(ns, 'Final') !== undefined,
  }
}

export function addSequence(
  envelope: Envelope,
  { ns }: RmVersion,
  id: string,
  number: number,
  last = false,
): void {
  const rm = vocabulary(ns, 'wsrm')
  envelope.addHeader(
    rm(
      'Sequence',
      {},
      rm('Identifier', {}, id),
      rm('MessageNumber', {}, String(number)),
      last && rm('LastMessage'),
    ),
    { mustUnderstand: true },
  )
}

export function addAckRequested(envelope: Envelope, { ns }: RmVersion, id: string): void {
  const rm = vocabulary(ns, 'wsrm')
  envelope.addHeader(rm('AckRequested', {}, rm('Identifier', {}, id)))
}

export function addAcknowledgement(
  envelope: Envelope,
  version: RmVersion,
  id: string,
  ranges: Ranges,
  final = false,
): void {
  const rm = vocabulary(version.ns, 'wsrm')
  const range = ([lower, upper]: Range) =>
    rm('AcknowledgementRange', { Lower: String(lower), Upper: String(upper) })
  const none = () => (version === RM_11 ? rm('None') : range([0, 0]))
  envelope.addHeader(
    rm(
      'SequenceAcknowledgement',
      {},
      rm('Identifier', {}, id),
      ranges.length > 0 ? ranges.map(range) : none(),
      final && version === RM_11 && rm('Final'),
    ),
  )
}
