// The accounting service alone, and what its data folder holds.
import {
  type AloneOptions,
  type Cents,
  type RunningServer,
  startAlone,
  transactionalRoutes,
  unfinished,
  withData,
} from '../kit/index.ts'
import { accountingService } from './accounting-service.ts'
import { balanceOf, type Entry, listEntries, putBalance } from './accounts.ts'
import { ACCOUNTING_DATA } from './migrations.ts'

/** It serves `/account`, with the transaction calls under `/account/tx`. */
export function startAccounting(options: AloneOptions): Promise<RunningServer> {
  return startAlone(options, ACCOUNTING_DATA, 'accounting', (database, callers, onError) =>
    transactionalRoutes(accountingService(database, callers, Date.now), onError),
  )
}

/** Of committed entries alone. */
export function readBalance(dataDirectory: string, account: string): Cents | undefined {
  return withData(dataDirectory, ACCOUNTING_DATA, (database) => balanceOf(database, account))
}

export function setBalance(dataDirectory: string, account: string, balance: Cents): void {
  withData(dataDirectory, ACCOUNTING_DATA, (database) => putBalance(database, account, balance))
}

/** The committed ones, each with its purchase's `reference`. */
export function readCharges(dataDirectory: string): Entry[] {
  return withData(dataDirectory, ACCOUNTING_DATA, listEntries).filter(({ kind }) => kind === 'charge')
}

/** The transactions whose charges and credits are still held. */
export function readHeldByAccounting(dataDirectory: string): string[] {
  return withData(dataDirectory, ACCOUNTING_DATA, unfinished)
}
