// The transactions that have not ended. The store has no index of those in doubt, so finding them reads all.
import { isInDoubt } from '../../../policies/transactions/machine.ts'
import type { Store } from '../../../store/index.ts'
import { decode } from '../../durable/records.ts'
import type { Port } from '../../ports/port.ts'
import { type Entry, Ledger } from '../../transactions/ledger.ts'
import { type TransactionView, viewOf } from '../../transactions/view.ts'
import { entriesOf, type Source } from './paging.ts'

export function transactionsOf({ name }: Port, store: Store, inDoubt: boolean): Source<TransactionView> {
  const { space } = new Ledger(store, name).table
  return {
    name: `${inDoubt ? 'doubt' : 'live'}:${name}`,
    async *rows(after) {
      for await (const { key, value } of entriesOf(store, space, { owner: 'live', after })) {
        const entry = decode<Entry>(value).fields
        if (isInDoubt(entry.transaction) === inDoubt) yield [key, viewOf(name, entry)]
      }
    },
  }
}

export async function countTransactions(port: Port, store: Store) {
  const transactions = await new Ledger(store, port.name).countLive()
  let inDoubt = 0
  let doubtSince: number | undefined
  if (transactions === 0) return { transactions, inDoubt, doubtSince }
  for await (const [, { since }] of transactionsOf(port, store, true).rows(undefined)) {
    inDoubt++
    doubtSince = Math.min(Date.parse(since), doubtSince ?? Number.POSITIVE_INFINITY)
  }
  return { transactions, inDoubt, doubtSince }
}
