import type { Database } from '../../store/database.ts'
import { quote } from '../kit/index.ts'
import type { WarehouseOrder } from './vocabulary.ts'

export interface Refusal {
  readonly reason: 'unknownItem' | 'insufficientStock'
  readonly explanation: string
}

/** Takes the whole order from stock, or takes nothing and says why. */
export function fulfil(database: Database, { itemNo, quantity }: WarehouseOrder): Refusal | undefined {
  const item = database.get<{ level: number }>('SELECT level FROM stock WHERE item_no = ?', itemNo)
  if (!item) return { reason: 'unknownItem', explanation: `there is no item ${quote(itemNo)}` }
  if (quantity > item.level) {
    return {
      reason: 'insufficientStock',
      explanation: `${quantity} of ${itemNo} wanted, ${item.level} in stock`,
    }
  }
  database.run('UPDATE stock SET level = level - ? WHERE item_no = ?', quantity, itemNo)
  return undefined
}
