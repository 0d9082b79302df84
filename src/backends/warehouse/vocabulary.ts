// The names and simple types of examples/car-parts/warehouse.xsd.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'
import { date, FieldError, integer, matching, type Reader, record, token } from '../kit/index.ts'

export const WAREHOUSE = 'http://www.supplier.com/warehouse'

export const MAX_IDENTIFIER = 40
export const MAX_QUANTITY = 1_000_000

const element = vocabulary(WAREHOUSE, 'wh')

export function wh(local: string, ...content: Content[]): Element {
  return element(local, undefined, content)
}

export const PLANTS = [1, 2] as const

export type Plant = (typeof PLANTS)[number]

export const plantPath = (plant: Plant) => `/warehouse-${plant}/orders-svc`

/** How much of an order each plant supplies. */
export type Split = Readonly<Record<Plant, number>>

export interface Refusal {
  readonly reason: 'unknownItem' | 'insufficientStock'
  readonly explanation: string
}

export interface WarehouseOrder {
  readonly date: string
  readonly originator: string
  readonly customerId: string
  readonly itemNo: string
  readonly quantity: number
  readonly split?: Split | undefined
}

const identifier = token(MAX_IDENTIFIER)
const uri = matching(/^(?=.{1,2000}$)[a-z][a-z\d+.-]*:\S+$/iu, 'an absolute URI')

const share = integer(0, MAX_QUANTITY)

export const readSplit = record(
  (fields): Split => ({ 1: fields.one('Plant1', share), 2: fields.one('Plant2', share) }),
)

const readFields = record(
  (fields): WarehouseOrder => ({
    date: fields.one('Date', date),
    originator: fields.one('Originator', uri),
    customerId: fields.one('CustomerId', identifier),
    itemNo: fields.one('ItemNo', identifier),
    quantity: fields.one('Qty', integer(1, MAX_QUANTITY)),
    split: fields.optional('Split', readSplit),
  }),
)

export const readWarehouseOrder: Reader<WarehouseOrder> = (element) => {
  const order = readFields(element)
  if (order.split && order.split[1] + order.split[2] !== order.quantity)
    throw new FieldError(element, `has a Split that does not add up to its Qty of ${order.quantity}`)
  return order
}

export const splitOf = (split: Split): Element =>
  wh(
    'Split',
    PLANTS.map((plant) => wh(`Plant${plant}`, String(split[plant]))),
  )

export const orderRefused = (reason: Refusal['reason'], itemNo: string): Element =>
  wh('orderRefused', wh('Reason', reason), wh('ItemNo', itemNo))

export function warehouseOrder(order: WarehouseOrder): Element {
  return wh(
    'warehouseOrder',
    wh('Date', order.date),
    wh('Originator', order.originator),
    wh('CustomerId', order.customerId),
    wh('ItemNo', order.itemNo),
    wh('Qty', String(order.quantity)),
    order.split && splitOf(order.split),
  )
}
