// The half of a pipeline that takes in a protected message: a service port's request, or a client port's reply.

import type { Received, Transport } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import { noEvidence, type SecurityEvidence } from '../policies/security/evidence.ts'
import { WSSE, WSU } from '../policies/security/names.ts'
import type { Party } from '../policies/security/party.ts'
import { processSecurity } from '../policies/security/receive/header.ts'
import type { ReceiveOptions } from '../policies/security/receive/options.ts'
import type { Sent } from '../policies/security/send/protect.ts'
import { type Addressing, addressingHeaders, PROTOCOL_NS, readAddressing } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { type Element, vocabulary } from '../xml/index.ts'
import type { Exchange } from './exchange.ts'
import { fullSize } from './http.ts'

export interface Intake {
  readonly now: number
  readonly transport: Transport
  readonly findContext: ReceiveOptions['findContext']
  /** Where that is not the port's own, as for one of several partners. */
  readonly party?: Party
  /** Present for a reply. */
  readonly sent?: Sent
}

/**
 * Decrypts and verifies. A `failure` is returned and not thrown, so that the caller can first note in the
 * audit record how far the message got against its policy.
 */
export async function receive(
  envelope: Envelope,
  exchange: Exchange,
  intake: Intake,
): Promise<{ received: Received; failure: unknown }> {
  const { allowances } = exchange.port
  const { now, transport, findContext, sent, party = exchange.port.party } = intake
  const { tls, bearer } = transport
  const direction = sent ? 'reply' : 'request'
  // A masked fault's delay must cover the work, which few bytes on the wire can ask for.
  exchange.bytes = fullSize(envelope)
  const evidence = noEvidence()
  let addressing: Addressing | undefined
  let failure: unknown
  try {
    if (allowances)
      await processSecurity(
        envelope,
        { party, allowances, now, findContext, direction, tls, bearer, shared: sent?.shared },
        evidence,
      )
    addressing = readAddressing(envelope)
  } catch (error) {
    failure = error
  }
  exchange.masking = evidence.decrypted
  if (!failure && envelope.attachments.length > 0)
    exchange.note('Attachments', tally(envelope, evidence), direction, 'met')
  return { received: { envelope, direction, evidence, addressing, transport, party, now, sent }, failure }
}

/** A policy need not name attachments, so the record says how many came, and how many were protected. */
const tally = ({ attachments }: Envelope, { signatures, decryptions }: SecurityEvidence) => ({
  count: attachments.length,
  signed: attachments.filter((part) => signatures.some((one) => one.attachments.has(part))).length,
  encrypted: attachments.filter((part) => decryptions.some((one) => one.attachment === part)).length,
})

/** Removes what the gateway has consumed, and leaves the plain message in the very tree that was checked. */
export function strip({ envelope, evidence }: Received, keepAddressing = false): void {
  for (const element of evidence.referenced) element.removeAttr('Id', WSU)
  // Some stacks mark the Body with an attribute in no namespace.
  if (evidence.referenced.has(envelope.body)) envelope.body.removeAttr('Id')
  envelope.removeHeaders([
    ...(evidence.header ? [evidence.header] : []),
    ...(keepAddressing ? [] : addressingHeaders(envelope)),
  ])
}

/**
 * The gateway answers for the headers addressed to the next node, and for those of WS-* protocols. Any other
 * mandatory header is the application's to understand, and goes on to it.
 */
export function checkUnderstood(envelope: Envelope): void {
  const { version } = envelope
  const isOurs = (header: Element) =>
    envelope.actorOf(header) === version.ownActors[0] || PROTOCOL_NS.test(header.ns)
  const missed = envelope.ownHeaders().filter((header) => envelope.mustUnderstand(header) && isOurs(header))
  const [first] = missed
  if (!first) return
  const notUnderstood = vocabulary(version.ns, 'soap')
  const headers = missed
    .slice(0, 16)
    .map(({ ns, local }) =>
      ns
        ? notUnderstood('NotUnderstood', { qname: `h:${local}` }).declare('h', ns)
        : notUnderstood('NotUnderstood', { qname: local }),
    )
  const hint = first.is(WSSE, 'Security') ? '; this port has no security policy' : ''
  throw new Refusal('MUST_UNDERSTAND', `the header {${first.ns}}${first.local} is not understood${hint}`, {
    headers,
  })
}
