import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import { type Content, type Element, xmlSafe } from '../../xml/index.ts'
import {
  type Authenticator,
  type Call,
  formatMoney,
  type Identity,
  integer,
  money,
  quote,
  record,
  type Service,
  SoapFault,
  sum,
  token,
} from '../kit/index.ts'
import { findOrder, listOrders, type PlacedLine, type PlacedOrder, placeOrder } from './orders.ts'
import { partnerCheck } from './partners.ts'
import { CAR_PARTS, identifier, MAX_QUANTITY, MAX_REFERENCE, parts } from './vocabulary.ts'

const readCustID = record((fields) => fields.one('custID', identifier))

const readOrderID = record((fields) => fields.one('orderID', identifier))

const readLine = record((fields) => ({
  partNo: fields.one('partNo', identifier),
  quantity: fields.one('quantity', integer(1, MAX_QUANTITY)),
  unitPrice: fields.optional('unitPrice', money),
}))

const readOrderInfo = record((fields) => ({
  custID: fields.one('custID', identifier),
  reference: fields.optional('reference', token(MAX_REFERENCE)),
  lines: fields.many('line', readLine, 1, 100),
}))

const readNewOrder = record((fields) => fields.one('orderInfo', readOrderInfo))

/** Where dealers list, check and place their own orders. */
export function partOrderService(
  database: Database,
  authenticate: Authenticator<Identity>,
  now: () => number,
): Service<Identity> {
  const dealerOf = partnerCheck(database, 'dealer')

  const requestOrderList = ({ caller, payload }: Call<Identity>) => {
    const dealer = dealerOf(caller, readCustID(payload))
    const list = listOrders(database, dealer).map((order) => parts('order', summaryOf(order)))
    return parts('requestOrderListResponse', parts('orderList', parts('custID', dealer), list))
  }

  const requestOrderStatus = ({ caller, payload }: Call<Identity>) => {
    const id = readOrderID(payload)
    const order = findOrder(database, dealerOf(caller), id)
    // Another dealer's order gets the same fault as one that does not exist.
    if (!order) {
      throw new SoapFault(
        'Sender',
        `you have no order ${quote(id)}`,
        parts('unknownOrder', parts('orderID', id)),
      )
    }
    return parts('requestOrderStatusResponse', orderInfoOf(order))
  }

  const newOrder = ({ caller, payload, messageId }: Call<Identity>) => {
    const { custID, reference, lines } = readNewOrder(payload)
    const id = placeOrder(database, {
      dealer: dealerOf(caller, custID),
      reference,
      placedAt: new Date(now()).toISOString(),
      placedBy: xmlSafe(caller.subject),
      messageId,
      lines,
    })
    return parts('newOrderResponse', parts('orderID', id))
  }

  return {
    path: '/partOrder-svc',
    wsdl: packagePath('examples', 'car-parts', 'part-order.wsdl'),
    authenticate,
    operations: [
      { request: { ns: CAR_PARTS, local: 'requestOrderList' }, handle: requestOrderList },
      { request: { ns: CAR_PARTS, local: 'requestOrderStatus' }, handle: requestOrderStatus },
      { request: { ns: CAR_PARTS, local: 'newOrder' }, handle: newOrder },
    ],
  }
}

function summaryOf({ id, reference, status, placedAt, lines }: PlacedOrder): Content {
  return [
    parts('orderID', id),
    reference !== null && parts('reference', reference),
    parts('status', status),
    parts('placedAt', placedAt),
    parts('total', formatMoney(sum(lines.map((line) => line.amount)))),
  ]
}

function orderInfoOf(order: PlacedOrder): Element {
  return parts(
    'orderInfo',
    summaryOf(order),
    parts('custID', order.dealer),
    parts('placedBy', order.placedBy),
    order.lines.map(lineOf),
  )
}

function lineOf({ partNo, description, quantity, unitPrice, amount }: PlacedLine): Element {
  return parts(
    'line',
    parts('partNo', partNo),
    parts('description', description),
    parts('quantity', String(quantity)),
    parts('unitPrice', formatMoney(unitPrice)),
    parts('amount', formatMoney(amount)),
  )
}
