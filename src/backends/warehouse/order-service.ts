import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import { type Authenticator, type Call, type Identity, type Service, SoapFault } from '../kit/index.ts'
import { receiveOrder } from './orders.ts'
import { readWarehouseOrder, WAREHOUSE, wh } from './vocabulary.ts'

/** The supplier's central warehouse. The gateway takes its answer to the order's `ReplyTo`. */
export function warehouseOrderService(
  database: Database,
  authenticate: Authenticator<Identity>,
): Service<Identity> {
  const placeOrder = ({ caller, payload, messageId }: Call<Identity>) => {
    const order = receiveOrder(database, caller.subject, messageId ?? null, readWarehouseOrder(payload))
    const item = wh('ItemNo', order.itemNo)
    if (order.refusal) {
      const detail = wh('orderRefused', wh('Reason', order.refusal), item)
      throw new SoapFault('Sender', `the order is refused: ${order.explanation}`, detail)
    }
    return wh(
      'orderConfirmation',
      wh('OrderNo', `WO-${order.number}`),
      item,
      wh('Qty', String(order.quantity)),
    )
  }

  return {
    path: '/warehouse/orders-svc',
    wsdl: packagePath('examples', 'car-parts', 'warehouse-order.wsdl'),
    authenticate,
    redelivered: true,
    operations: [{ request: { ns: WAREHOUSE, local: 'warehouseOrder' }, handle: placeOrder }],
  }
}
