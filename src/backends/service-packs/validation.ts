// Prices a request from the catalogue, and puts each of its packs to the four checks.
import type { Database } from '../../store/database.ts'
import { type Cents, quote, SoapFault, sum } from '../kit/index.ts'
import { compatibilityCheck } from './checks/compatibility.ts'
import { countryCheck } from './checks/country.ts'
import { modelCheck } from './checks/model.ts'
import { timeLimitCheck } from './checks/time-limit.ts'
import { spv } from './vocabulary.ts'

export interface WantedOrder {
  readonly model: string
  /** Absent for a machine that is bought with the packs. */
  readonly purchaseDate: string | undefined
  readonly codes: readonly string[]
}

export interface PackReport {
  readonly code: string
  readonly description: string
  readonly price: Cents
  readonly checks: readonly { readonly name: string; readonly problem: string | undefined }[]
  readonly valid: boolean
}

export interface OrderReport {
  readonly model: string
  readonly purchaseDate: string | undefined
  readonly packs: readonly PackReport[]
  /** Absent for a machine that the customer already owns. */
  readonly machinePrice: Cents | undefined
  readonly valid: boolean
  readonly subtotal: Cents
}

export interface Report {
  readonly country: string
  readonly orders: readonly OrderReport[]
  readonly valid: boolean
  readonly total: Cents
}

export type Validator = (country: string, orders: readonly WantedOrder[]) => Report

const CHECKS = [modelCheck, compatibilityCheck, countryCheck, timeLimitCheck]
const SELECT_PRODUCT = 'SELECT description, price FROM products WHERE kind = ? AND code = ?'
const DAY_MS = 86_400_000

export function validator(database: Database, now: () => number): Validator {
  const checks = CHECKS.map((create) => create(database))

  const product = (kind: 'machine model' | 'service pack', code: string) => {
    const row = database.get<{ description: string; price: number }>(SELECT_PRODUCT, kind, code)
    if (row) return { description: row.description, price: BigInt(row.price) }
    const detail = spv('UnknownProductFault', spv('product', code))
    throw new SoapFault('Sender', `there is no ${kind} ${quote(code)}`, detail)
  }

  const reportOn = (country: string, { model, purchaseDate, codes }: WantedOrder): OrderReport => {
    const machine = product('machine model', model)
    const machineAge = purchaseDate ? daysSince(purchaseDate, now()) : 0
    const packs = codes.map((code, at): PackReport => {
      const offer = product('service pack', code)
      const wanted = { code, model, others: codes.toSpliced(at, 1), country, machineAge }
      const results = checks.map((check) => ({ name: check.name, problem: check.problemWith(wanted) }))
      return { code, ...offer, checks: results, valid: results.every(({ problem }) => !problem) }
    })
    const machinePrice = purchaseDate ? undefined : machine.price
    const subtotal = (machinePrice ?? 0n) + sum(packs.map((pack) => pack.price))
    return { model, purchaseDate, packs, machinePrice, valid: packs.every((pack) => pack.valid), subtotal }
  }

  return (country, wanted) => {
    const orders = wanted.map((order) => reportOn(country, order))
    const total = sum(orders.map((order) => order.subtotal))
    return { country, orders, valid: orders.every((order) => order.valid), total }
  }
}

function daysSince(day: string, now: number): number {
  const days = Math.floor((now - Date.parse(day)) / DAY_MS)
  // Days are counted in UTC, and east of Greenwich it may already be tomorrow.
  if (days < -1) throw new SoapFault('Sender', `the purchaseDate ${day} is in the future`)
  return Math.max(days, 0)
}
