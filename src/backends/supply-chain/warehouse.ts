// A warehouse, as the retailer sees it.
import { unqualified, vocabulary } from '../../xml/index.ts'
import { type Authenticator, type Call, type Identity, integer, record, type Service } from '../kit/index.ts'
import { CONFIGURATION_HEADER, readConfiguration } from './configuration.ts'
import type { Context } from './context.ts'
import type { LetteredParty } from './parties.ts'
import { listOf, warehouseStock } from './products.ts'
import type { Replenish } from './replenishment.ts'
import {
  customerNumber,
  MAX_LINES,
  MAX_QUANTITY,
  productId,
  SHIPPING,
  WAREHOUSE,
  wsdlFile,
} from './vocabulary.ts'

export const warehouse = vocabulary(WAREHOUSE, 'warehouse')
export const shipping = vocabulary(SHIPPING, 'shipping')

const readItem = record((fields) => ({
  id: fields.one('ProductNumber', productId),
  quantity: fields.one('Quantity', integer(0, MAX_QUANTITY)),
}))

const readRequest = record(
  (parts) => ({
    items: parts.one(
      'ItemList',
      record((fields) => fields.many('Item', readItem, 1, MAX_LINES), SHIPPING),
    ),
    customer: parts.one('Customer', customerNumber),
  }),
  '',
)

export function warehouseService(
  { id, role, vendor }: LetteredParty,
  { products, directory, log, later }: Context,
  authenticate: Authenticator<Identity>,
  replenish: Replenish,
): Service<Identity> {
  const handle = async ({ envelope, payload }: Call<Identity>) => {
    const configuration = await readConfiguration(envelope, directory)
    const { items, customer } = readRequest(payload)
    const report = log(configuration, `${role}.ShipGoods`)
    await report('UC2-2-1', `${vendor} checks its stock for ${listOf(items)}.`, { from: 'Retailer' })

    const stock = warehouseStock(products, role)
    const statuses = items.map((item) => {
      const held = stock.get(item.id)
      const ships = held !== undefined && held.level >= item.quantity
      if (ships) held.level -= item.quantity
      return { ...item, ships }
    })
    const can = listOf(statuses.filter(({ ships }) => ships))
    const short = statuses.filter(({ ships }) => !ships)
    const cannot = short.length > 0 ? `, and cannot ship ${listOf(short)}` : ''
    await report('UC2-2-2', `${vendor} ships ${can}${cannot}.`, { to: 'Retailer' })

    for (const held of stock.values())
      if (held.level < held.minimum) later(() => replenish(held, customer, configuration))
    const response = statuses.map(({ id, ships }) =>
      shipping('ItemStatus', {}, shipping('ProductNumber', {}, id), shipping('Status', {}, String(ships))),
    )
    return warehouse('ShipGoodsResponse', {}, unqualified('Response', {}, response))
  }

  return {
    path: `/${id}`,
    wsdl: wsdlFile('warehouse'),
    authenticate,
    understands: [CONFIGURATION_HEADER],
    operations: [{ request: { ns: WAREHOUSE, local: 'ShipGoods' }, handle }],
  }
}
