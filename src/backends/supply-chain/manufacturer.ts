// A manufacturer: it acknowledges a purchase order, and calls the warehouse back with the outcome.
import { randomBytes } from 'node:crypto'
import type { Element } from '../../xml/index.ts'
import {
  type Authenticator,
  type Call,
  FieldError,
  headerOf,
  type Identity,
  type PartnerPort,
  quote,
  record,
  type Service,
  SoapFault,
  text,
} from '../kit/index.ts'
import { CONFIGURATION_HEADER, configurationHeader, readConfiguration } from './configuration.ts'
import type { Context } from './context.ts'
import type { Report } from './events.ts'
import type { LetteredParty } from './parties.ts'
import { listOf, manufacturerStock, type Stock } from './products.ts'
import {
  callback,
  orderFault,
  po,
  type Reason,
  readTerms,
  START_HEADER,
  sn,
  type Terms,
  writeTerms,
} from './purchase-order.ts'
import { PO, wsdlFile } from './vocabulary.ts'

/** The most that is made of one product for one order. */
const MAX_RUN = 1000

const rejection = (reason: Reason, why: string) => new SoapFault('Sender', why, orderFault(reason))

const readStart = record((fields) => ({
  conversation: fields.one('conversationID', text),
  location: fields.one('callbackLocation', text).trim(),
}))

function readRequest({ envelope, payload }: Call<Identity>) {
  try {
    const start = headerOf(envelope, START_HEADER)
    if (!start) throw rejection('MalformedOrder', 'there is no StartHeader')
    return { ...readStart(start), terms: record(readTerms)(payload) }
  } catch (error) {
    throw error instanceof FieldError ? rejection('MalformedOrder', error.reason) : error
  }
}

/** Takes the order from stock. Gives what must be made first, which also brings that stock back to its maximum. */
function productionFor({ items }: Terms, stock: ReadonlyMap<string, Stock>) {
  for (const { id, quantity } of items) {
    const held = stock.get(id)
    if (!held) throw rejection('InvalidProduct', `the product ${quote(id)} is not made here`)
    if (quantity === 0) throw rejection('InvalidQty', `the quantity of ${id} is 0`)
    held.level -= quantity
  }
  return [...stock.values()]
    .filter(({ level }) => level < 0)
    .map(({ id, level, maximum }) => ({ id, quantity: maximum - level }))
}

export function manufacturerService(
  { id, role, letter, vendor }: LetteredParty,
  { products, directory, log, later }: Context,
  authenticate: Authenticator<Identity>,
  warehouses: PartnerPort,
): Service<Identity> {
  const check = async (call: Call<Identity>) => {
    const request = readRequest(call)
    const warehouse = await directory.withCallback(request.location)
    if (!warehouse) throw rejection('MalformedOrder', 'the registry does not list the callbackLocation')
    const runs = productionFor(request.terms, manufacturerStock(products, letter))
    return { ...request, from: warehouse.role, runs }
  }

  const outcomeOf = async (
    { terms, runs }: Awaited<ReturnType<typeof check>>,
    report: Report,
  ): Promise<Element> => {
    const excessive = runs.filter(({ quantity }) => quantity > MAX_RUN)
    if (excessive.length > 0) {
      await report('UC3-ALT1-1', `${vendor} cannot produce ${listOf(excessive)}.`)
      return orderFault('InvalidQty')
    }
    if (runs.length > 0)
      await report('UC5-5', `${vendor} has produced ${listOf(runs)}, and ships ${listOf(terms.items)}.`)
    else await report('UC4-1', `${vendor} ships ${listOf(terms.items)} from stock.`)
    const shipment = `${letter}-${randomBytes(4).toString('hex')}`
    return sn('ShipmentNotice', {}, sn('shipNum', {}, shipment), writeTerms(sn, terms))
  }

  const handle = async (call: Call<Identity>) => {
    const configuration = await readConfiguration(call.envelope, directory)
    const report = log(configuration, `${role}.submitPO`)
    const order = await check(call).catch(async (error: unknown) => {
      if (error instanceof SoapFault && error.detail)
        await report('UC3-ALT1-1', `${vendor} rejects a purchase order: ${error.reason}.`)
      throw error
    })
    const { from, terms, conversation, location } = order
    await report('UC3-3', `${vendor} replenishes ${from} with ${listOf(terms.items)}.`, { from })
    later(async () => {
      const header = callback('CallbackHeader', {}, callback('conversationID', {}, conversation))
      await warehouses(await outcomeOf(order, report), {
        to: location,
        headers: [configurationHeader(configuration), header],
      })
    })
    return po('ackPO', {}, 'true')
  }

  return {
    path: `/${id}`,
    wsdl: wsdlFile('manufacturer'),
    authenticate,
    understands: [CONFIGURATION_HEADER, START_HEADER],
    operations: [{ request: { ns: PO, local: 'PurchaseOrder' }, handle }],
  }
}
