import { readBalance, readHeldByAccounting, setBalance } from '../../../backends/accounting/index.ts'
import { formatMoney } from '../../../backends/kit/index.ts'
import { readHeldByProfile, readPurchases } from '../../../backends/profile/index.ts'
import { call, type Show } from '../calls.ts'
import { eventually } from '../eventually.ts'
import type { Stage } from '../stage.ts'
import type { Step, StepResult } from '../step.ts'

const PRICE = 80_000n
const OPENING_BALANCE = 1_000_000n

export const isProfileUpdate = (body: string) => body.includes('newClientSPVs')

/** Buys, and then holds the backends' own data against `bought`, the number of purchases that should result. */
async function buy(
  stage: Stage,
  file: string,
  account: string,
  bought: 0 | 1,
  show: Show,
): Promise<StepResult> {
  const data = stage.dataDirectory
  const look = () => ({
    balance: readBalance(data, account) ?? 0n,
    purchases: readPurchases(data).filter((one) => one.account === account).length,
  })
  const before = look()
  const { auditId, shown } = await call('/customer/spv', `service-packs/${file}`, show)(stage)
  const ended = await eventually(
    () => readHeldByAccounting(data).length + readHeldByProfile(data).length === 0,
  )
  const { balance, purchases } = look()
  const expected =
    balance === before.balance - BigInt(bought) * PRICE && purchases === before.purchases + bought
  const effect = bought
    ? `${account} went from ${formatMoney(before.balance)} to ${formatMoney(balance)}, and its profile has the purchase`
    : `${account} still has ${formatMoney(balance)}, and its profile is as it was`
  return { auditId, shown: shown && ended && expected ? `${shown}\n${effect}` : undefined }
}

const faultWith =
  (detail: string): Show =>
  (values) =>
    values(detail).length > 0 && `the caller gets ${detail}: ${values('faultstring')[0]}`

export const PURCHASE: readonly Step[] = [
  {
    title: 'A purchase charges AX2345 800.00 and updates the profile, in one transaction',
    verdict: 'accepted',
    subject: 'joe',
    run(stage) {
      // So that earlier walks have not emptied it.
      setBalance(stage.dataDirectory, 'AX2345', OPENING_BALANCE)
      return buy(
        stage,
        'purchase.xml',
        'AX2345',
        1,
        (values, onWire) =>
          values('status')[0] === 'purchased' &&
          !onWire.includes('AX2345') &&
          `purchased for ${values('total')[0]}; the request was ciphertext on the wire`,
      )
    },
  },
  {
    title: 'With too little money, neither changes',
    verdict: 'accepted',
    subject: 'joe',
    run: (stage) => buy(stage, 'purchase-too-dear.xml', 'AX9001', 0, faultWith('InsufficientAccountsFault')),
  },
  {
    title: 'With the profile service down, the charge that was already made rolls back',
    verdict: 'accepted',
    subject: 'joe',
    async run(stage) {
      stage.wire.copies = (body) => (isProfileUpdate(body) ? 0 : 1)
      const result = await buy(stage, 'purchase.xml', 'AX2345', 0, faultWith('ServiceUnavailableFault'))
      stage.wire.copies = () => 1
      return result
    },
  },
]
