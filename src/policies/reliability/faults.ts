// The standard faults about sequences, in both directions.
import type { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { MAX_MESSAGE_NUMBER, RM_11, RM_2005, type RmVersion, rmVersionOf } from './names.ts'

const CODES = {
  UnknownSequence: 'SEQUENCE_UNKNOWN',
  SequenceClosed: 'SEQUENCE_CLOSED',
  LastMessageNumberExceeded: 'SEQUENCE_CLOSED',
  MessageNumberRollover: 'SEQUENCE_NUMBER',
  InvalidAcknowledgement: 'SEQUENCE_ACKNOWLEDGEMENT',
  CreateSequenceRefused: 'SEQUENCE_REFUSED',
} as const

export type SequenceFault = keyof typeof CODES

export function sequenceFault(version: RmVersion, name: SequenceFault, reason: string, id?: string): Refusal {
  const { ns } = version
  const rm = vocabulary(ns, 'wsrm')
  const local = name === 'SequenceClosed' && version === RM_2005 ? 'LastMessageNumberExceeded' : name
  const detail = (): Element[] => [
    ...(id === undefined ? [] : [rm('Identifier', {}, id.slice(0, 200))]),
    ...(name === 'MessageNumberRollover' && version === RM_11
      ? [rm('MaxMessageNumber', {}, String(MAX_MESSAGE_NUMBER))]
      : []),
  ]
  const header = rm(
    'SequenceFault',
    {},
    rm('FaultCode', {}, `wsrm:${local}`),
    version === RM_11 && id !== undefined && rm('Detail', {}, detail()),
  )
  return new Refusal(CODES[name], reason, {
    subcode: { ns, local },
    action: version === RM_11 ? `${ns}/fault` : undefined,
    detail: detail(),
    soap11Headers: [header],
  })
}

/** The name of the sequence fault that a message is. SOAP 1.1 has it in a header, or as the fault's code. */
export function sequenceFaultIn(envelope: Envelope): string | undefined {
  const header = envelope.ownHeaders().find(({ ns, local }) => rmVersionOf(ns) && local === 'SequenceFault')
  const code = header?.child(header.ns, 'FaultCode')
  const name = code ? code.resolve(code.text()) : readFault(envelope)?.subcode
  return envelope.isFault && rmVersionOf(name?.ns) ? name?.local : undefined
}
