// Supplying from a `stock` table: a plant's, or that of a warehouse with no plants.
import type { Database } from '../../store/database.ts'
import { quote } from '../kit/index.ts'
import type { Refusal, WarehouseOrder } from './vocabulary.ts'

export type Demand = Pick<WarehouseOrder, 'itemNo' | 'quantity'>

export function levelOf(database: Database, itemNo: string): number | undefined {
  return database.get<{ level: number }>('SELECT level FROM stock WHERE item_no = ?', itemNo)?.level
}

export function refusalOf({ itemNo, quantity }: Demand, level: number | undefined): Refusal | undefined {
  if (level === undefined) return { reason: 'unknownItem', explanation: `there is no item ${quote(itemNo)}` }
  if (quantity <= level) return undefined
  return { reason: 'insufficientStock', explanation: `${quantity} of ${itemNo} wanted, ${level} in stock` }
}

export function take(database: Database, { itemNo, quantity }: Demand): void {
  database.run('UPDATE stock SET level = level - ? WHERE item_no = ?', quantity, itemNo)
}
