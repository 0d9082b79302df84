// Balances, and the entries that change them. A held charge is set aside, and a held credit cannot yet be spent.
import type { Database } from '../../store/database.ts'
import { type Cents, type Claim, claimed, formatMoney, quote, SoapFault } from '../kit/index.ts'
import { acct } from './vocabulary.ts'

export interface Entry<Amount = Cents> {
  readonly kind: 'charge' | 'credit'
  readonly account: string
  readonly amount: Amount
  readonly reference: string | null
}

/** As JSON and SQLite have it. The number is whole cents, and exact. */
export type StoredEntry = Entry<number>

/** The schema's largest amount. */
const MAX_BALANCE = 10n ** 15n - 1n

const resourceOf = (kind: Entry['kind'], account: string) => `${kind} ${account}`
const heldOf = (database: Database, kind: Entry['kind'], account: string) =>
  BigInt(claimed(database, resourceOf(kind, account)))

export function balanceOf(database: Database, account: string): Cents | undefined {
  const row = database.get<{ balance: number }>('SELECT balance FROM accounts WHERE account = ?', account)
  return row && BigInt(row.balance)
}

/** Gives the claim that lets the entry commit whatever other transactions do, or throws the fault. */
export function claimFor(database: Database, { kind, account, amount }: Entry): Claim {
  const balance = balanceOf(database, account)
  if (balance === undefined) {
    const detail = acct('UnknownAccountFault', acct('account', account))
    throw new SoapFault('Sender', `there is no account ${quote(account)}`, detail)
  }
  const held = heldOf(database, kind, account)
  if (kind === 'charge' && amount > balance - held) {
    const wanted = formatMoney(amount)
    const detail = acct('InsufficientAccountsFault', acct('account', account), acct('amount', wanted))
    throw new SoapFault('Sender', `the account ${account} cannot pay ${wanted}`, detail)
  }
  if (kind === 'credit' && balance + held + amount > MAX_BALANCE)
    throw new SoapFault('Sender', `an account holds at most ${formatMoney(MAX_BALANCE)}`)
  return { resource: resourceOf(kind, account), amount: Number(amount) }
}

export function book(database: Database, { kind, account, amount, reference }: StoredEntry): void {
  const change = kind === 'charge' ? -amount : amount
  database.run('UPDATE accounts SET balance = balance + ? WHERE account = ?', change, account)
  database.run(
    'INSERT INTO entries (kind, account, amount, reference) VALUES (?, ?, ?, ?)',
    kind,
    account,
    amount,
    reference,
  )
}

/** In the order of their commits. */
export function listEntries(database: Database): Entry[] {
  return database
    .all<StoredEntry>('SELECT kind, account, amount, reference FROM entries ORDER BY number')
    .map((entry) => ({ ...entry, amount: BigInt(entry.amount) }))
}

/** Opens the account if it is new. */
export function putBalance(database: Database, account: string, balance: Cents): void {
  database.transaction(() => {
    const least = heldOf(database, 'charge', account)
    const most = MAX_BALANCE - heldOf(database, 'credit', account)
    if (balance < least || balance > most)
      throw new RangeError(`the balance must be from ${formatMoney(least)} to ${formatMoney(most)}`)
    database.run(
      'INSERT INTO accounts VALUES (?, ?) ON CONFLICT DO UPDATE SET balance = excluded.balance',
      account,
      Number(balance),
    )
  })
}
