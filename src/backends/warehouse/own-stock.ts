// A warehouse with no plants, which needs no distributed transaction.
import type { Database } from '../../store/database.ts'
import { SoapFault } from '../kit/index.ts'
import { levelOf, refusalOf, take } from './fulfil.ts'
import type { Receive } from './order-service.ts'
import { addOrder, findOrder, numbered, refused } from './orders.ts'

/** The work and the note of its message id are one database transaction, so a crash leaves both or neither. */
export const fromOwnStock =
  (database: Database): Receive =>
  (wanted, origin) =>
    database.transaction(() => {
      const first = findOrder(database, origin)
      if (first) return first
      if (wanted.split)
        throw new SoapFault('Sender', 'this warehouse has no plants to split an order between')
      const refusal = refusalOf(wanted, levelOf(database, wanted.itemNo))
      if (!refusal) take(database, wanted)
      const fresh = numbered(database, origin, wanted)
      const order = refusal ? refused(fresh, refusal) : fresh
      addOrder(database, origin.sender, order)
      return order
    })
