import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import {
  type Authenticator,
  formatMoney,
  HeldWork,
  type Identity,
  type Operation,
  parseMoney,
  record,
  simple,
  type TransactionalService,
  token,
  transactionOf,
} from '../kit/index.ts'
import { book, claimFor, type Entry, type StoredEntry } from './accounts.ts'
import { ACCOUNTING, acct } from './vocabulary.ts'

const positiveMoney = simple('an amount above zero, such as 12.50', (text) => parseMoney(text) || undefined)

const readRequest = record((fields) => ({
  account: fields.one('account', token(40)),
  amount: fields.one('amount', positiveMoney),
  reference: fields.optional('reference', token(40)) ?? null,
}))

export function accountingService(
  database: Database,
  authenticate: Authenticator<Identity>,
  now: () => number,
): TransactionalService {
  const held = new HeldWork<StoredEntry>(database, (entry) => book(database, entry), now)

  const operation = (local: string, kind: Entry['kind']): Operation<Identity> => ({
    request: { ns: ACCOUNTING, local },
    handle({ payload, http }) {
      const entry = { kind, ...readRequest(payload) }
      held.within(transactionOf(http), (hold) =>
        hold({ ...entry, amount: Number(entry.amount) }, claimFor(database, entry)),
      )
      return acct(
        'AccountMsg',
        acct('account', entry.account),
        acct('amount', formatMoney(entry.amount)),
        acct('status', kind === 'charge' ? 'charged' : 'credited'),
      )
    },
  })

  return {
    path: '/account',
    wsdl: packagePath('examples', 'service-packs', 'accounting.wsdl'),
    authenticate,
    held,
    operations: [operation('ChargeAccountRequest', 'charge'), operation('CreditAccountRequest', 'credit')],
  }
}
