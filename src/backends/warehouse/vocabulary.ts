// The names and simple types of examples/car-parts/warehouse.xsd.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'
import { date, integer, matching, record, token } from '../kit/index.ts'

export const WAREHOUSE = 'http://www.supplier.com/warehouse'

export const MAX_IDENTIFIER = 40
export const MAX_QUANTITY = 1_000_000

const element = vocabulary(WAREHOUSE, 'wh')

export function wh(local: string, ...content: Content[]): Element {
  return element(local, undefined, content)
}

export interface WarehouseOrder {
  readonly date: string
  readonly originator: string
  readonly customerId: string
  readonly itemNo: string
  readonly quantity: number
}

const identifier = token(MAX_IDENTIFIER)
const uri = matching(/^(?=.{1,2000}$)[a-z][a-z\d+.-]*:\S+$/iu, 'an absolute URI')

export const readWarehouseOrder = record(
  (fields): WarehouseOrder => ({
    date: fields.one('Date', date),
    originator: fields.one('Originator', uri),
    customerId: fields.one('CustomerId', identifier),
    itemNo: fields.one('ItemNo', identifier),
    quantity: fields.one('Qty', integer(1, MAX_QUANTITY)),
  }),
)

export function warehouseOrder(order: WarehouseOrder): Element {
  return wh(
    'warehouseOrder',
    wh('Date', order.date),
    wh('Originator', order.originator),
    wh('CustomerId', order.customerId),
    wh('ItemNo', order.itemNo),
    wh('Qty', String(order.quantity)),
  )
}
