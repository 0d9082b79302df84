import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import {
  type Authenticator,
  type Call,
  claimed,
  FieldError,
  HeldWork,
  type Identity,
  record,
  SoapFault,
  type TransactionalService,
  transactionOf,
} from '../kit/index.ts'
import { type Demand, levelOf, refusalOf, take } from '../warehouse/fulfil.ts'
import {
  orderRefused,
  type Plant,
  plantPath,
  readWarehouseOrder,
  WAREHOUSE,
  wh,
} from '../warehouse/vocabulary.ts'
import { listStock } from './stock.ts'

const readNothing = record(() => undefined)

export function plantService(
  plant: Plant,
  database: Database,
  authenticate: Authenticator<Identity>,
  now: () => number,
): TransactionalService {
  const held = new HeldWork<Demand>(database, (demand) => take(database, demand), now)

  const placeOrder = ({ payload, http }: Call<Identity>) => {
    const { itemNo, quantity, split } = readWarehouseOrder(payload)
    if (split) throw new FieldError(payload, 'may hold a Split only for the central warehouse')
    held.within(transactionOf(http), (hold) => {
      const level = levelOf(database, itemNo)
      const refusal = refusalOf({ itemNo, quantity }, level)
      if (refusal) throw new SoapFault('Sender', refusal.explanation, orderRefused(refusal.reason, itemNo))
      // No refusal, since the claim may be this very order's, from a try that is still rolling back.
      if (quantity > (level ?? 0) - claimed(database, itemNo))
        throw new SoapFault('Receiver', `unfinished transactions hold the stock of ${itemNo}: try again`)
      hold({ itemNo, quantity }, { resource: itemNo, amount: quantity })
    })
    return undefined
  }

  const requestStock = ({ payload }: Call<Identity>) => {
    readNothing(payload)
    return wh(
      'stockList',
      listStock(database).map(({ itemNo, level }) =>
        wh('Item', wh('ItemNo', itemNo), wh('Level', String(level))),
      ),
    )
  }

  return {
    path: plantPath(plant),
    wsdl: packagePath('examples', 'car-parts', 'plant.wsdl'),
    authenticate,
    held,
    operations: [
      { request: { ns: WAREHOUSE, local: 'warehouseOrder' }, handle: placeOrder },
      { request: { ns: WAREHOUSE, local: 'requestStock' }, handle: requestStock },
    ],
  }
}
