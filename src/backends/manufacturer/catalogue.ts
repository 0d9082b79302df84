import type { Database } from '../../store/database.ts'
import type { Cents } from '../kit/index.ts'

export interface OfferedPart {
  readonly partNo: string
  readonly description: string
  readonly price: Cents
}

/** What dealers can order. */
export function catalogue(database: Database): OfferedPart[] {
  return database
    .all<{ partNo: string; description: string; price: number }>(
      'SELECT part_no AS partNo, description, price FROM parts ORDER BY description',
    )
    .map((part) => ({ ...part, price: BigInt(part.price) }))
}
