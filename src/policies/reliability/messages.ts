// The bodies that create, close and terminate a sequence.
import {
  ADDRESSING_VERSIONS,
  type AddressingVersion,
  type EndpointReference,
  readEndpoint,
} from '../../soap/addressing.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { sequenceFault } from './faults.ts'
import { identifierIn } from './headers.ts'
import { RM_11, type RmVersion } from './names.ts'

const DURATION =
  /^P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/
const UNIT_SECONDS = [365 * 86_400, 30 * 86_400, 86_400, 3600, 60, 1]
const CENTURY_MS = 100 * 365 * 86_400_000

/** The Expires inside `parent`, in milliseconds. None, or one of zero, means never. */
function spanIn(parent: Element): number | undefined {
  const text = parent.child(parent.ns, 'Expires')?.token()
  if (text === undefined) return undefined
  const parts = DURATION.exec(text)
  if (!parts) throw new Refusal('SEQUENCE_INVALID', `Expires is not a duration: "${text.slice(0, 40)}"`)
  const span = UNIT_SECONDS.reduce((sum, unit, at) => sum + unit * Number(parts[at + 1] ?? 0), 0) * 1000
  return span > 0 ? Math.min(Math.ceil(span), CENTURY_MS) : undefined
}

function endpoint({ ns }: RmVersion, local: string, addressing: AddressingVersion, address: string): Element {
  return vocabulary(ns, 'wsrm')(local, {}, vocabulary(addressing.ns, 'wsa')('Address', {}, address))
}

export interface CreateRequest {
  readonly acksTo: EndpointReference
  readonly span: number | undefined
  readonly offer: string | undefined
}

export function readCreate(request: Element, version: RmVersion): CreateRequest {
  const holder = request.child(version.ns, 'AcksTo')
  const addressing = ADDRESSING_VERSIONS.find(({ ns }) => holder?.child(ns, 'Address'))
  if (!holder || !addressing)
    throw sequenceFault(version, 'CreateSequenceRefused', 'CreateSequence has no AcksTo with an Address')
  const offer = request.child(version.ns, 'Offer')
  return {
    acksTo: readEndpoint(holder, addressing),
    span: spanIn(request),
    offer: offer && identifierIn(offer),
  }
}

export function writeCreate(
  version: RmVersion,
  addressing: AddressingVersion,
  request: { acksTo: string; offer: string | undefined; token: Element | undefined },
): Element {
  const rm = vocabulary(version.ns, 'wsrm')
  const { acksTo, offer, token } = request
  const offered =
    offer &&
    rm(
      'Offer',
      {},
      rm('Identifier', {}, offer),
      version === RM_11 && endpoint(version, 'Endpoint', addressing, acksTo),
    )
  return rm('CreateSequence', {}, endpoint(version, 'AcksTo', addressing, acksTo), offered, token)
}

/** `accept` is the address at which the offered sequence is acknowledged. */
export function writeCreated(
  version: RmVersion,
  addressing: AddressingVersion,
  granted: { id: string; span: number | undefined; accept: string | undefined },
): Element {
  const rm = vocabulary(version.ns, 'wsrm')
  const { id, span, accept } = granted
  return rm(
    'CreateSequenceResponse',
    {},
    rm('Identifier', {}, id),
    span !== undefined && rm('Expires', {}, `PT${span / 1000}S`),
    version === RM_11 && rm('IncompleteSequenceBehavior', {}, 'NoDiscard'),
    accept !== undefined && rm('Accept', {}, endpoint(version, 'AcksTo', addressing, accept)),
  )
}

export function readCreated(
  payload: Element | undefined,
  { ns }: RmVersion,
): { id: string; span: number | undefined } {
  if (payload?.is(ns, 'CreateSequenceResponse')) return { id: identifierIn(payload), span: spanIn(payload) }
  throw new Refusal('BAD_REPLY', `the partner answered CreateSequence with <${payload?.name ?? 'nothing'}>`)
}

/** CloseSequence, TerminateSequence, or the response to either. */
export function writeEnding(version: RmVersion, local: string, id: string, last = 0): Element {
  const rm = vocabulary(version.ns, 'wsrm')
  return rm(
    local,
    {},
    rm('Identifier', {}, id),
    version === RM_11 && last > 0 && rm('LastMsgNumber', {}, String(last)),
  )
}
