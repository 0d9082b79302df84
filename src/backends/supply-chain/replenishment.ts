// A warehouse orders up to its maximum from the brand's manufacturer.
import { randomUUID } from 'node:crypto'
import type { Database } from '../../store/database.ts'
import { CallFailed, formatMoney, type PartnerPort, SoapFault } from '../kit/index.ts'
import { type Configuration, configurationHeader } from './configuration.ts'
import type { Context } from './context.ts'
import { addPending, takePending } from './pending-orders.ts'
import type { Stock } from './products.ts'
import { callback, po, writeTerms } from './purchase-order.ts'

export type Replenish = (stock: Stock, customer: string, configuration: Configuration) => Promise<void>

export function replenisher(
  { directory, now }: Context,
  database: Database,
  manufacturers: PartnerPort,
  callbackUrl: () => string,
): Replenish {
  return async ({ id, maker, price, level, maximum }, customer, configuration) => {
    const manufacturer = `Manufacturer${maker}` as const
    const to = configuration.urls[manufacturer]
    const vendor = (await directory.implementation(manufacturer, to))?.vendor
    if (vendor === undefined) throw new CallFailed(`${manufacturer} has left the registry`)
    const conversation = randomUUID()
    const quantity = maximum - level
    const terms = {
      number: conversation,
      customer,
      items: [{ id, quantity, price: formatMoney(price) }],
      total: formatMoney(price * BigInt(quantity)),
    }
    const start = callback(
      'StartHeader',
      {},
      callback('conversationID', {}, conversation),
      callback('callbackLocation', {}, callbackUrl()),
    )
    // First, since the callback can overtake the acknowledgement.
    addPending(database, { conversation, manufacturer, vendor, product: id, level }, now())
    try {
      await manufacturers(po('PurchaseOrder', {}, writeTerms(po, terms)), {
        to,
        headers: [configurationHeader(configuration), start],
      })
    } catch (error) {
      // With no answer at all, the manufacturer may have the order and still call back.
      if (error instanceof SoapFault) takePending(database, conversation, vendor)
      throw error
    }
  }
}
