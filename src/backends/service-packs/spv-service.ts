import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import type { Element } from '../../xml/index.ts'
import {
  type Authenticator,
  type Call,
  date,
  formatMoney,
  type Identity,
  matching,
  record,
  type Service,
  token,
} from '../kit/index.ts'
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

const readData = record((fields) => {
  fields.ignore('valid', 'total')
  return {
    country: fields.one('country', matching(/^[A-Z]{2}$/, 'a country code such as US')),
    orders: fields.many('order', readOrder, 1, 100),
  }
})

/** Validation reads only the catalogue, so it serves any caller whom the gateway has identified. */
export function spvService(
  database: Database,
  authenticate: Authenticator<Identity>,
  now: () => number,
): Service<Identity> {
  const validate = validator(database, now)

  const validateServicePac = ({ payload }: Call<Identity>) => {
    const { country, orders } = readData(payload)
    return dataOf(validate(country, orders))
  }

  return {
    path: '/spv',
    wsdl: packagePath('examples', 'service-packs', 'spv.wsdl'),
    authenticate,
    operations: [{ request: { ns: SPV, local: 'ServicePacValidationData' }, handle: validateServicePac }],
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
