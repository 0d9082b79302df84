import { call, type Show } from '../calls.ts'
import type { Step } from '../step.ts'

export const inventory: Show = (values, onWire) => {
  const at = values('belowThreshold').indexOf('true')
  if (at < 0 || onWire.includes('supplierID')) return false
  return `${values('partNo')[at]} is low: ${values('level')[at]} against ${values('threshold')[at]}; the wire showed only ciphertext`
}

export const ORDERS = '/dealer/partOrder-svc'

export const CAR_PARTS: readonly Step[] = [
  {
    title: 'A dealer lists its orders, signed both ways',
    verdict: 'accepted',
    run: call(
      ORDERS,
      'car-parts/request-order-list.xml',
      (values) => values('orderID').length > 0 && `orders ${values('orderID').slice(0, 3).join(', ')}`,
    ),
  },
  {
    title: 'The dealer places an order',
    verdict: 'accepted',
    run: call(
      ORDERS,
      'car-parts/new-order.xml',
      (values) => values('orderID')[0] && `new order ${values('orderID')[0]}`,
    ),
  },
  {
    title: 'An order beyond the stock gets an application fault, signed too',
    verdict: 'accepted',
    run: call(
      ORDERS,
      'car-parts/new-order-too-large.xml',
      (values) => values('notAccepted').length > 0 && values('faultstring')[0],
    ),
  },
  {
    title: 'A supplier reads the inventory, signed and encrypted',
    verdict: 'accepted',
    run: call('/supplier/inventory-svc', 'car-parts/request-inventory-list.xml', inventory),
  },
]
