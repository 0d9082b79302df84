// The retailer: a catalog, and orders that it has the warehouses fill.
import { type Element, unqualified, vocabulary } from '../../xml/index.ts'
import {
  anyone,
  boolean,
  type Call,
  CallFailed,
  FieldError,
  formatMoney,
  HeaderFault,
  integer,
  matching,
  type PartnerPort,
  record,
  type Service,
  SoapFault,
  text,
} from '../kit/index.ts'
import {
  CONFIGURATION_HEADER,
  type Configuration,
  configurationFault,
  configurationHeader,
  readConfiguration,
} from './configuration.ts'
import type { Context } from './context.ts'
import { catalogOf, listOf, type Product } from './products.ts'
import {
  CATALOG,
  CONFIGURATION,
  customerNumber,
  MAX_LINES,
  MAX_QUANTITY,
  ORDER,
  productId,
  RETAILER,
  type Role,
  SHIPPING,
  WAREHOUSE,
  wsdlFile,
} from './vocabulary.ts'
import { shipping, warehouse } from './warehouse.ts'

export const retailer = vocabulary(RETAILER, 'retailer')
export const order = vocabulary(ORDER, 'order')
const catalog = vocabulary(CATALOG, 'catalog')

const IN_TURN = ['WarehouseA', 'WarehouseB', 'WarehouseC'] as const

interface Line extends Product {
  readonly quantity: number
  shippedBy?: Role
}

const readLine = record((fields) => {
  // The catalog's price counts, not the caller's.
  fields.one('price', matching(/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)$/, 'a decimal number'))
  return {
    id: String(fields.one('productNumber', integer(1, 999_999))),
    quantity: fields.one('quantity', integer(1, Number.MAX_SAFE_INTEGER)),
  }
})

const readCustomer = record((fields) => {
  fields.one('name', text)
  for (const part of ['street1', 'street2', 'city', 'state', 'zip', 'country']) fields.optional(part, text)
  return fields.one('custnbr', customerNumber)
}, ORDER)

const readParts = record(
  (parts) => ({
    wanted: parts.one(
      'PartsOrder',
      record((fields) => fields.many('Item', readLine, 1, MAX_LINES), ORDER),
    ),
    customer: parts.one('CustomerDetails', readCustomer),
  }),
  '',
)

function readOrder(payload: Element) {
  try {
    return readParts(payload)
  } catch (error) {
    if (!(error instanceof FieldError)) throw error
    throw new SoapFault('Sender', error.reason, order('BadOrderReason', {}, error.reason))
  }
}

function invalidProduct(id: string): SoapFault {
  const detail = order(
    'InvalidProductCode',
    {},
    order('Reason', {}, 'InvalidProductCode'),
    order('ProductNumber', {}, id),
  )
  return new SoapFault('Sender', `product ${id} cannot be ordered`, detail)
}

const readStatus = record((fields) => ({
  id: fields.one('ProductNumber', productId),
  shipped: fields.one('Status', boolean),
}))

const readStatuses = record(
  (parts) =>
    parts.one(
      'Response',
      record((fields) => fields.many('ItemStatus', readStatus, 1, MAX_LINES), SHIPPING),
    ),
  '',
)

function shipGoods(lines: readonly Line[], customer: string): Element {
  const items = lines.map(({ id, quantity }) =>
    shipping('Item', {}, shipping('ProductNumber', {}, id), shipping('Quantity', {}, String(quantity))),
  )
  return warehouse('ShipGoods', {}, unqualified('ItemList', {}, items), unqualified('Customer', {}, customer))
}

function outcomeOf({ id, quantity, price, shippedBy }: Line): Element {
  const shipped = shippedBy ? quantity : 0
  return order(
    'Item',
    {},
    order('productNumber', {}, id),
    order('quantity', {}, String(shipped)),
    order('price', {}, formatMoney(price * BigInt(shipped))),
    order('comment', {}, shippedBy ? `in stock from ${shippedBy}` : 'insufficient stock'),
  )
}

function catalogItem({ id, category, brand, description, price }: Product): Element {
  const fields = {
    name: `${category}, ${brand}`,
    description,
    productNumber: id,
    category,
    brand,
    price: formatMoney(price),
  }
  return catalog(
    'Item',
    {},
    Object.entries(fields).map(([name, value]) => catalog(name, {}, value)),
  )
}

export function retailerService(
  { products, directory, log, onError }: Context,
  warehouses: PartnerPort,
): Service<undefined> {
  const ask = async (role: Role, open: readonly Line[], customer: string, configuration: Configuration) => {
    try {
      const reply = await warehouses(shipGoods(open, customer), {
        to: configuration.urls[role],
        headers: [configurationHeader(configuration)],
      })
      if (!reply?.is(WAREHOUSE, 'ShipGoodsResponse')) throw new CallFailed('ShipGoods got no reply')
      return readStatuses(reply)
    } catch (error) {
      if (error instanceof SoapFault && error.detail?.is(CONFIGURATION, 'ConfigurationFault'))
        throw new HeaderFault(error.code, error.reason, error.detail)
      onError(error)
      throw configurationFault(`${role} did not answer`, [role], 'Receiver')
    }
  }

  const fill = async (lines: readonly Line[], customer: string, configuration: Configuration) => {
    for (const role of IN_TURN) {
      const open = lines.filter(({ shippedBy, quantity }) => !shippedBy && quantity <= MAX_QUANTITY)
      if (open.length === 0) return
      // A status names only its product, which an order may have on several lines.
      for (const { id, shipped } of await ask(role, open, customer, configuration)) {
        const at = open.findIndex((line) => line.id === id)
        const [line] = at < 0 ? [] : open.splice(at, 1)
        if (line && shipped) line.shippedBy = role
      }
    }
  }

  const submitOrder = async ({ envelope, payload }: Call<undefined>) => {
    const configuration = await readConfiguration(envelope, directory)
    const { wanted, customer } = readOrder(payload)
    const report = log(configuration, 'Retailer.submitOrder')
    await report('UC1-5', `Order placed by ${customer} for ${listOf(wanted)}.`)
    const known = catalogOf(products)
    const lines: Line[] = []
    for (const { id, quantity } of wanted) {
      const product = known.get(id)
      if (!product?.maker) {
        await report('UC1-ALT1-1', `Order rejected: ${id} is not a valid product.`)
        throw invalidProduct(id)
      }
      lines.push({ ...product, quantity })
    }
    await fill(lines, customer, configuration)
    const shipped = lines.filter(({ shippedBy }) => shippedBy)
    if (shipped.length > 0) await report('UC1-9', `Order finished, with ${listOf(shipped)} on the way.`)
    else await report('UC1-ALT2-1', 'Nothing in the order is available.')
    return retailer('submitOrderResponse', {}, unqualified('return', {}, lines.map(outcomeOf)))
  }

  const getCatalog = () =>
    retailer(
      'getCatalogResponse',
      {},
      unqualified('return', {}, [...catalogOf(products).values()].map(catalogItem)),
    )

  return {
    path: '/retailer',
    wsdl: wsdlFile('retailer'),
    authenticate: anyone,
    understands: [CONFIGURATION_HEADER],
    operations: [
      { request: { ns: RETAILER, local: 'getCatalog' }, handle: getCatalog },
      { request: { ns: RETAILER, local: 'submitOrder' }, handle: submitOrder },
    ],
  }
}
