// What each customer has bought.
import type { Database } from '../../store/database.ts'

export interface Purchase {
  readonly account: string
  readonly reference: string
  readonly machines: readonly { readonly model: string; readonly packs: readonly string[] }[]
}

export function addPurchase(database: Database, { account, reference, machines }: Purchase): void {
  database.run(
    'INSERT INTO purchases (account, reference, machines) VALUES (?, ?, ?)',
    account,
    reference,
    JSON.stringify(machines),
  )
}

/** In the order of their commits. */
export function listPurchases(database: Database): Purchase[] {
  return database
    .all<Record<keyof Purchase, string>>('SELECT account, reference, machines FROM purchases ORDER BY number')
    .map((row) => ({ ...row, machines: JSON.parse(row.machines) }))
}
