// A warehouse, as a manufacturer sees it: where the outcome of a purchase order arrives.
import type { Envelope } from '../../soap/envelope.ts'
import type { Database } from '../../store/database.ts'
import {
  type Authenticator,
  type Call,
  HeaderFault,
  headerOf,
  type Identity,
  quote,
  record,
  type Service,
  simple,
  text,
} from '../kit/index.ts'
import { CONFIGURATION_HEADER, readConfiguration } from './configuration.ts'
import type { Context } from './context.ts'
import { callbackPath, type LetteredParty } from './parties.ts'
import { takePending } from './pending-orders.ts'
import { listOf } from './products.ts'
import { CALLBACK_HEADER, callback, po, REASONS, readTerms, sn } from './purchase-order.ts'
import { PO, SN, wsdlFile } from './vocabulary.ts'

const readNotice = record((fields) => ({ shipment: fields.one('shipNum', text), ...readTerms(fields) }))

const readReason = record((fields) =>
  fields.one(
    'Reason',
    simple(`one of ${REASONS.join(', ')}`, (value) => REASONS.find((reason) => reason === value)),
  ),
)

const readConversation = record((fields) => fields.one('conversationID', text))

/** With no header it is empty, which matches no order. */
function conversationOf(envelope: Envelope): string {
  const header = headerOf(envelope, CALLBACK_HEADER)
  return header ? readConversation(header) : ''
}

function notFound(conversation: string): HeaderFault {
  const detail = callback(
    'CallbackFault',
    {},
    callback('Reason', {}, 'notFound'),
    callback('conversationID', {}, conversation),
  )
  return new HeaderFault('Sender', `no order of yours is pending as ${quote(conversation)}`, detail)
}

export function callbackService(
  party: LetteredParty,
  { directory, log }: Context,
  authenticate: Authenticator<Identity>,
  database: Database,
): Service<Identity> {
  const submitSN = async ({ envelope, payload, caller }: Call<Identity>) => {
    const configuration = await readConfiguration(envelope, directory)
    const conversation = conversationOf(envelope)
    const { shipment, items } = readNotice(payload)
    const pending = takePending(database, conversation, caller.organisation ?? '')
    const report = log(configuration, `${party.role}.submitSN`)
    await report(
      'UC3-7-1',
      `${party.vendor} has notice ${quote(shipment)} of ${listOf(items)}.`,
      pending && { from: pending.manufacturer },
    )
    if (!pending) {
      await report('UC3-7-3', `The notice matches no pending order: ${quote(conversation)}.`)
      throw notFound(conversation)
    }
    const { product, level } = pending
    const arrived = items.reduce((count, { id, quantity }) => (id === product ? count + quantity : count), 0)
    await report('UC3-7-2', `The stock of ${product} is replenished from ${level} to ${level + arrived}.`)
    return sn('ackSN', {}, 'true')
  }

  const errorPO = async ({ envelope, payload, caller }: Call<Identity>) => {
    // The published binding leaves this header out here, though its message has it.
    const configured = envelope
      .ownHeaders()
      .some((one) => one.is(CONFIGURATION_HEADER.ns, CONFIGURATION_HEADER.local))
    const configuration = configured ? await readConfiguration(envelope, directory) : undefined
    const conversation = conversationOf(envelope)
    const reason = readReason(payload)
    if (takePending(database, conversation, caller.organisation ?? '')) return po('ackPO', {}, 'true')
    const report = log(configuration ?? { userId: conversation }, `${party.role}.errorPO`)
    await report('UC3-7-4', `The error ${reason} matches no pending order: ${quote(conversation)}.`)
    throw notFound(conversation)
  }

  return {
    path: callbackPath(party),
    wsdl: wsdlFile('warehouse-callback'),
    authenticate,
    understands: [CONFIGURATION_HEADER, CALLBACK_HEADER],
    operations: [
      { request: { ns: SN, local: 'ShipmentNotice' }, handle: submitSN },
      { request: { ns: PO, local: 'submitPOFault' }, handle: errorPO },
    ],
  }
}
