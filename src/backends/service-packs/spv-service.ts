import { randomUUID } from 'node:crypto'
import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import type { Element } from '../../xml/index.ts'
import {
  type Authenticator,
  type Call,
  date,
  type Fields,
  formatMoney,
  type Identity,
  matching,
  record,
  type Service,
  SoapFault,
  token,
  transactionOf,
} from '../kit/index.ts'
import type { Buy } from './purchase.ts'
import { type OrderReport, type PackReport, type Report, validator } from './validation.ts'
import { SPV, spv } from './vocabulary.ts'

// A request and its reply have one type, so each reader lets the results of an earlier reply pass.
const readPack = record((fields) => {
  fields.ignore('description', 'price', 'check', 'valid')
  return fields.one('code', token(40))
})

const readOrder = record((fields) => {
  fields.ignore('machinePrice', 'valid', 'subtotal')
  return {
    model: fields.one('model', token(40)),
    purchaseDate: fields.optional('purchaseDate', date),
    codes: fields.many('servicePac', readPack, 1, 20),
  }
})

const wantedIn = (fields: Fields) => ({
  country: fields.one('country', matching(/^[A-Z]{2}$/, 'a country code such as US')),
  orders: fields.many('order', readOrder, 1, 100),
})

const readData = record((fields) => {
  fields.ignore('valid', 'total')
  return wantedIn(fields)
})

const readPurchase = record((fields) => ({
  account: fields.one('account', token(40)),
  reference: fields.optional('reference', token(40)) ?? randomUUID(),
  ...wantedIn(fields),
}))

/** It serves any caller whom the gateway has identified. The port's `allow` says who may buy. */
export function spvService(
  database: Database,
  authenticate: Authenticator<Identity>,
  buy: Buy,
  now: () => number,
): Service<Identity> {
  const validate = validator(database, now)

  const validateServicePac = ({ payload }: Call<Identity>) => {
    const { country, orders } = readData(payload)
    return dataOf(validate(country, orders))
  }

  const purchaseServicePacs = async ({ payload, http }: Call<Identity>) => {
    const { account, reference, country, orders } = readPurchase(payload)
    const transaction = transactionOf(http)
    const report = validate(country, orders)
    if (!report.valid)
      throw new SoapFault(
        'Sender',
        'a service pack has failed a check',
        spv('InvalidPurchaseFault', dataOf(report)),
      )
    await buy({ account, reference, report }, transaction)
    return spv(
      'PurchaseStatus',
      spv('status', 'purchased'),
      spv('reference', reference),
      spv('account', account),
      spv('total', formatMoney(report.total)),
    )
  }

  return {
    path: '/spv',
    wsdl: packagePath('examples', 'service-packs', 'spv.wsdl'),
    authenticate,
    operations: [
      { request: { ns: SPV, local: 'ServicePacValidationData' }, handle: validateServicePac },
      { request: { ns: SPV, local: 'PurchaseRequest' }, handle: purchaseServicePacs },
    ],
  }
}

function dataOf({ country, orders, valid, total }: Report): Element {
  return spv(
    'ServicePacValidationData',
    spv('country', country),
    orders.map(orderOf),
    spv('valid', String(valid)),
    spv('total', formatMoney(total)),
  )
}

function orderOf({ model, purchaseDate, packs, machinePrice, valid, subtotal }: OrderReport): Element {
  return spv(
    'order',
    spv('model', model),
    purchaseDate && spv('purchaseDate', purchaseDate),
    packs.map(packOf),
    machinePrice !== undefined && spv('machinePrice', formatMoney(machinePrice)),
    spv('valid', String(valid)),
    spv('subtotal', formatMoney(subtotal)),
  )
}

function packOf({ code, description, price, checks, valid }: PackReport): Element {
  return spv(
    'servicePac',
    spv('code', code),
    spv('description', description),
    spv('price', formatMoney(price)),
    checks.map(({ name, problem }) =>
      spv('check', spv('name', name), spv('passed', String(!problem)), problem && spv('problem', problem)),
    ),
    spv('valid', String(valid)),
  )
}
