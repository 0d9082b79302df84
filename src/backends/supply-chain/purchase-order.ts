// What a warehouse and a manufacturer exchange. A shipment notice repeats its order's terms, in its own namespace.
import { type Element, type ElementFactory, vocabulary } from '../../xml/index.ts'
import { type Fields, integer, matching, record, text } from '../kit/index.ts'
import { CALLBACK, customerNumber, MAX_LINES, MAX_QUANTITY, PO, productId, SN } from './vocabulary.ts'

export const po = vocabulary(PO, 'po')
export const sn = vocabulary(SN, 'sn')
export const callback = vocabulary(CALLBACK, 'callback')

export const START_HEADER = { ns: CALLBACK, local: 'StartHeader' }
export const CALLBACK_HEADER = { ns: CALLBACK, local: 'CallbackHeader' }

export const REASONS = ['MalformedOrder', 'InvalidProduct', 'InvalidQty'] as const
export type Reason = (typeof REASONS)[number]

/** The schemas make amounts `xsd:float`. They are kept as written, and never calculated with. */
export interface Terms {
  readonly number: string
  readonly customer: string
  readonly items: readonly { readonly id: string; readonly quantity: number; readonly price: string }[]
  readonly total: string
}

const amount = matching(/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/, 'a number')

const readItem = record((fields) => ({
  id: fields.one('ID', productId),
  quantity: fields.one('qty', integer(0, MAX_QUANTITY)),
  price: fields.one('price', amount),
}))

export const readTerms = (fields: Fields): Terms => ({
  number: fields.one('orderNum', text),
  customer: fields.one('customerRef', customerNumber),
  items: fields.one(
    'items',
    record((items) => items.many('Item', readItem, 1, MAX_LINES)),
  ),
  total: fields.one('total', amount),
})

export function writeTerms(make: ElementFactory, { number, customer, items, total }: Terms): Element[] {
  const lines = items.map(({ id, quantity, price }) =>
    make('Item', {}, make('ID', {}, id), make('qty', {}, String(quantity)), make('price', {}, price)),
  )
  return [
    make('orderNum', {}, number),
    make('customerRef', {}, customer),
    make('items', {}, lines),
    make('total', {}, total),
  ]
}

export const orderFault = (reason: Reason) => po('submitPOFault', {}, po('Reason', {}, reason))
