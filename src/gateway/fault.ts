// Writes the gateway's own faults. A partner learns a standard code and the id of the audit record, no more.

import { entryOf, FAILED_CHECK, GATEWAY_NS, type Refusal } from '../policies/refusal.ts'
import { addressReply, isElsewhere, replyTarget } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { faultEnvelope, faultStatus, readFault } from '../soap/fault.ts'
import { fromStored, packReply } from '../soap/package.ts'
import { SOAP11 } from '../soap/version.ts'
import { vocabulary } from '../xml/index.ts'
import type { Exchange } from './exchange.ts'
import type { HttpReply } from './http.ts'

const MAX_REASON = 600

const gateway = vocabulary(GATEWAY_NS, 'soapgate')

export function faultReply(exchange: Exchange, refusal: Refusal, masked: boolean): HttpReply {
  const { id, version, port, addressing } = exchange
  const entry = masked ? FAILED_CHECK : entryOf(refusal.code)
  const options = masked ? {} : refusal.options
  // The application behind a client port is ours, so it is told why. It is not to blame for a bad reply.
  const ours = port.kind === 'client'
  const code = ours && exchange.outcome !== 'not-forwarded' ? 'Receiver' : entry.code
  const why = entry.open || (ours && !masked) ? `: ${refusal.message.slice(0, MAX_REASON)}` : ''
  const subcode = entry.subcode && { ...entry.subcode, ...options.subcode }
  const details = [
    ...(version === SOAP11 ? [] : (options.detail ?? [])).map((one) => one.clone()),
    gateway('AuditId', {}, id),
  ]
  const fault = {
    code,
    subcode,
    reason: `${entry.text}${why} (audit id ${id})`,
    detail: details[0],
    furtherDetail: details.slice(1),
  }
  const envelope = faultEnvelope(
    version,
    fault,
    (version === SOAP11 ? options.soap11Headers : options.headers)?.map((one) => one.clone()),
  )
  // An unprotected fault echoes no reference parameters: the caller has not been accepted. Nor does one that
  // goes back on the connection in place of the address that they belong to.
  const request =
    exchange.protectFault && addressing && !isElsewhere(replyTarget(addressing, true), addressing.version)
      ? addressing
      : addressing && { ...addressing, replyTo: undefined, faultTo: undefined }
  if (request) {
    // WS-Addressing's own faults have an action of their own.
    const { ns, faultAction } = request.version
    addressReply(envelope, request, options.action ?? (subcode?.ns === ns ? `${ns}/fault` : faultAction))
  }
  exchange.protectFault?.(envelope)
  const reply = soapReply(envelope, entry.status ?? faultStatus(version, code))
  if (reply.status === 401) reply.headers['www-authenticate'] = `Basic realm="${port.name}", charset="UTF-8"`
  return reply
}

/** What stands for the answer to a request that has become a dead letter. Only our own application is told why. */
export function deathNotice(request: Buffer, id: string, reason?: string): Envelope {
  const { version } = fromStored(request)
  const text = `${entryOf('DEAD_LETTER').text}${reason ? `: ${reason.slice(0, MAX_REASON)}` : ''} (dead letter ${id})`
  return faultEnvelope(version, { code: 'Receiver', reason: text, detail: gateway('DeadLetter', {}, id) })
}

/** The answer to a stored request whose transaction keeps rolling back. */
export function rollbackNotice(request: Buffer, id: string): Envelope {
  const { version } = fromStored(request)
  return faultEnvelope(version, {
    code: 'Receiver',
    reason: `${entryOf('TRANSACTION_ABORTED').text} (audit id ${id})`,
    detail: gateway('AuditId', {}, id),
  })
}

export function soapReply(envelope: Envelope, status: number): HttpReply {
  return { status, ...packReply(envelope) }
}

/** The HTTP status for an envelope. Take it while the Body can still be read. */
export function statusOf(envelope: Envelope): number {
  const fault = readFault(envelope)
  return fault ? faultStatus(envelope.version, fault.code) : 200
}
