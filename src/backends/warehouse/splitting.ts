// The central warehouse takes each order from its two plants, in the transaction that the gateway began for it.
import type { Database } from '../../store/database.ts'
import {
  type Authenticator,
  CallFailed,
  claimed,
  HeldWork,
  type Identity,
  SoapFault,
  type TransactionalPort,
  type TransactionalService,
  transactionOf,
} from '../kit/index.ts'
import { type Receive, warehouseOrderService } from './order-service.ts'
import { addOrder, findOrder, numbered, type ReceivedOrder, refused } from './orders.ts'
import {
  PLANTS,
  type Plant,
  type Refusal,
  type Split,
  WAREHOUSE,
  type WarehouseOrder,
  warehouseOrder,
} from './vocabulary.ts'

const halves = (quantity: number): Split => ({ 1: Math.ceil(quantity / 2), 2: Math.floor(quantity / 2) })

/** `onError` hears why a plant gave no answer. */
export function splittingWarehouse(
  database: Database,
  authenticate: Authenticator<Identity>,
  portTo: (plant: Plant) => TransactionalPort,
  now: () => number,
  onError: (error: unknown) => void,
): TransactionalService {
  // The record of the message is held work, so it exists exactly if the plants have supplied.
  const held = new HeldWork<{ sender: string; order: ReceivedOrder }>(
    database,
    ({ sender, order }) => addOrder(database, sender, order),
    now,
  )

  const askPlants = async (order: WarehouseOrder, split: Split, transaction: string) => {
    for (const plant of PLANTS.filter((one) => split[one] > 0)) {
      try {
        await portTo(plant)(
          warehouseOrder({ ...order, quantity: split[plant], split: undefined }),
          transaction,
        )
      } catch (error) {
        if (error instanceof SoapFault) return refusalBy(plant, error)
        if (!(error instanceof CallFailed)) throw error
        onError(error)
        throw new SoapFault('Receiver', `plant ${plant} cannot take the order now`)
      }
    }
    return undefined
  }

  const receive: Receive = async (wanted, origin, http) => {
    const transaction = transactionOf(http)
    const { sender, messageId } = origin
    const split = wanted.split ?? halves(wanted.quantity)
    const { order, repeat } = held.within(transaction, (hold) => {
      const first = findOrder(database, origin)
      if (first) return { order: first, repeat: true }
      const claim =
        messageId === null ? undefined : { resource: JSON.stringify([sender, messageId]), amount: 1 }
      if (claim && claimed(database, claim.resource) > 0)
        throw new SoapFault('Receiver', 'an earlier transaction still holds this message')
      const order = numbered(database, origin, { ...wanted, split })
      hold({ sender, order }, claim)
      return { order, repeat: false }
    })
    if (repeat) return order

    const refusal = await askPlants(order, split, transaction).catch((error: unknown) => {
      held.abandon(transaction)
      throw error
    })
    if (!refusal) return order
    // The fault will roll the transaction back, so a refusal is recorded outside it.
    const outcome = refused(order, refusal)
    if (held.abandon(transaction, () => addOrder(database, sender, outcome))) return outcome
    throw new SoapFault('Receiver', 'the transaction ended before the plants had answered')
  }

  return { ...warehouseOrderService(receive, authenticate), held }
}

function refusalBy(plant: Plant, { reason, detail }: SoapFault): Refusal {
  const unknown = detail?.child(WAREHOUSE, 'Reason')?.token() === 'unknownItem'
  return {
    reason: unknown ? 'unknownItem' : 'insufficientStock',
    explanation: `at plant ${plant}, ${reason}`,
  }
}
