// The two halves of a purchase. Nothing here undoes the first if the second fails: a fault rolls both back.
import type { Element } from '../../xml/index.ts'
import { acct } from '../accounting/vocabulary.ts'
import {
  CallFailed,
  formatMoney,
  SoapFault,
  type TransactionalPort,
  transactionalPort,
} from '../kit/index.ts'
import { prof } from '../profile/vocabulary.ts'
import type { Report } from './validation.ts'
import { spv } from './vocabulary.ts'

export type Partners = Readonly<Record<'accounting' | 'profile', TransactionalPort>>

export interface Purchase {
  readonly account: string
  readonly reference: string
  readonly report: Report
}

export type Buy = (purchase: Purchase, transaction: string) => Promise<void>

/** The client ports on the gateway's internal listener. */
export const partnersAt = (internalUrl: () => string): Partners => ({
  accounting: transactionalPort(() => `${internalUrl()}/spv/account`),
  profile: transactionalPort(() => `${internalUrl()}/spv/profile`),
})

/** A partner's own fault goes on to the buyer. `onError` hears why a partner gave no answer. */
export function buyer(partners: Partners, onError: (error: unknown) => void): Buy {
  const call = (service: keyof Partners, request: Element, transaction: string) =>
    partners[service](request, transaction).catch((error: unknown) => {
      if (!(error instanceof CallFailed)) throw error
      onError(error)
      const detail = spv('ServiceUnavailableFault', spv('service', service))
      throw new SoapFault(
        'Receiver',
        `the ${service} service is not available, so nothing was bought`,
        detail,
      )
    })

  return async (purchase, transaction) => {
    await call('accounting', chargeFor(purchase), transaction)
    await call('profile', updateFor(purchase), transaction)
  }
}

function chargeFor({ account, reference, report }: Purchase): Element {
  return acct(
    'ChargeAccountRequest',
    acct('account', account),
    acct('amount', formatMoney(report.total)),
    acct('reference', reference),
  )
}

function updateFor({ account, reference, report }: Purchase): Element {
  const machines = report.orders.map(({ model, packs }) =>
    prof(
      'machine',
      prof('model', model),
      packs.map(({ code }) => prof('servicePac', code)),
    ),
  )
  return prof('newClientSPVs', prof('account', account), prof('reference', reference), machines)
}
