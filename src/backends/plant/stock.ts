// A plant's stock. What a transaction has claimed stays in the level until the commit.
import type { Database } from '../../store/database.ts'
import { claimed } from '../kit/index.ts'

export interface StockedItem {
  readonly itemNo: string
  readonly level: number
}

export function listStock(database: Database): StockedItem[] {
  return database.all<StockedItem>('SELECT item_no AS itemNo, level FROM stock ORDER BY item_no')
}

export function putLevel(database: Database, itemNo: string, level: number): void {
  database.transaction(() => {
    const held = claimed(database, itemNo)
    if (level < held) throw new RangeError(`transactions hold ${held} of ${itemNo}`)
    database.run(
      'INSERT INTO stock VALUES (?, ?) ON CONFLICT DO UPDATE SET level = excluded.level',
      itemNo,
      level,
    )
  })
}
