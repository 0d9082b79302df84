import { packagePath } from '../../paths.ts'
import type { HttpHeaders } from '../../soap/http.ts'
import { type Authenticator, type Call, type Identity, type Service, SoapFault } from '../kit/index.ts'
import type { Origin, ReceivedOrder } from './orders.ts'
import {
  orderRefused,
  readWarehouseOrder,
  splitOf,
  WAREHOUSE,
  type WarehouseOrder,
  wh,
} from './vocabulary.ts'

/** Fulfils or refuses an order once. A repeat gets the first outcome. */
export type Receive = (
  order: WarehouseOrder,
  origin: Origin,
  http: HttpHeaders,
) => ReceivedOrder | Promise<ReceivedOrder>

/** The supplier's central warehouse. The gateway takes its answer to the order's `ReplyTo`. */
export function warehouseOrderService(
  receive: Receive,
  authenticate: Authenticator<Identity>,
): Service<Identity> {
  const placeOrder = async ({ caller, payload, messageId, http }: Call<Identity>) => {
    const origin = { sender: caller.subject, messageId: messageId ?? null }
    const order = await receive(readWarehouseOrder(payload), origin, http)
    if (order.refusal) {
      const detail = orderRefused(order.refusal, order.itemNo)
      throw new SoapFault('Sender', `the order is refused: ${order.explanation}`, detail)
    }
    return wh(
      'orderConfirmation',
      wh('OrderNo', `WO-${order.number}`),
      wh('ItemNo', order.itemNo),
      wh('Qty', String(order.quantity)),
      order.split && splitOf(order.split),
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
