import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import {
  type Authenticator,
  type Call,
  HeldWork,
  type Identity,
  record,
  type TransactionalService,
  token,
  transactionOf,
} from '../kit/index.ts'
import { addPurchase, type Purchase } from './purchases.ts'
import { PROFILE, prof } from './vocabulary.ts'

const readMachine = record((fields) => ({
  model: fields.one('model', token(40)),
  packs: fields.many('servicePac', token(40), 1, 20),
}))

const readPurchase = record(
  (fields): Purchase => ({
    account: fields.one('account', token(40)),
    reference: fields.one('reference', token(40)),
    machines: fields.many('machine', readMachine, 1, 100),
  }),
)

export function profileService(
  database: Database,
  authenticate: Authenticator<Identity>,
  now: () => number,
): TransactionalService {
  const held = new HeldWork<Purchase>(database, (purchase) => addPurchase(database, purchase), now)

  const updateProfile = ({ payload, http }: Call<Identity>) => {
    const purchase = readPurchase(payload)
    held.within(transactionOf(http), (hold) => hold(purchase))
    return prof('status', 'updated')
  }

  return {
    path: '/profile',
    wsdl: packagePath('examples', 'service-packs', 'profile.wsdl'),
    authenticate,
    held,
    operations: [{ request: { ns: PROFILE, local: 'newClientSPVs' }, handle: updateProfile }],
  }
}
