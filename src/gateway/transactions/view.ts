// What an operator sees of a transaction.
import { isInDoubt, owed, SUPERIOR } from '../../policies/transactions/machine.ts'
import { type Entry, idOf } from './ledger.ts'

export type TransactionView = ReturnType<typeof viewOf>

export function viewOf(port: string, entry: Entry) {
  const { identifier, operation, subject, changed, transaction, peers } = entry
  return {
    id: idOf(port, entry),
    port,
    identifier,
    operation,
    subject,
    phase: transaction.phase,
    inDoubt: isInDoubt(transaction),
    since: new Date(changed).toISOString(),
    coordinator: peers[SUPERIOR]?.endpoint.address ?? null,
    waitingFor: owed(transaction).map(({ to }) => peers[to]?.endpoint.address ?? to),
    reason: transaction.reason ?? null,
  }
}
