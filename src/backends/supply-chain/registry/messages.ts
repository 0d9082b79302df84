// The registry's data as XML, in both directions. Keys are read in upper case, since UDDI ignores theirs.
import { type Element, vocabulary } from '../../../xml/index.ts'
import {
  FieldError,
  type Fields,
  type Reader,
  record,
  SoapFault,
  simple,
  text,
  token,
} from '../../kit/index.ts'
import type { Assertion, Binding, Business, BusinessService, Reference, TModel } from './model.ts'

export const UDDI = 'urn:uddi-org:api_v2'
export const uddi = vocabulary(UDDI, '')

const OPERATOR = 'soapgate'
export const REQUEST = { generic: '2.0' }
export const REPLY = { ...REQUEST, operator: OPERATOR }

export const MAX_ITEMS = 500

const ERRORS = {
  E_unrecognizedVersion: 10040,
  E_unsupported: 10050,
  E_authTokenExpired: 10110,
  E_authTokenRequired: 10120,
  E_userMismatch: 10140,
  E_unknownUser: 10150,
  E_invalidKeyPassed: 10210,
  E_fatalError: 10500,
}

export function uddiFault(errCode: keyof typeof ERRORS, reason: string): SoapFault {
  const result = uddi('result', { errno: String(ERRORS[errCode]) }, uddi('errInfo', { errCode }, reason))
  return new SoapFault('Sender', reason, uddi('dispositionReport', REPLY, result))
}

export function attribute(element: Element, name: string): string {
  const value = element.attr(name)
  if (value === undefined) throw new FieldError(element, `lacks the attribute ${name}`)
  return value
}

export const keyIn = (element: Element, name: string) => attribute(element, name).trim().toUpperCase()

export const readKey: Reader<string> = (element) => token(255)(element).toUpperCase()

/** The items of a wrapper that may be left out. */
function listIn<T>(fields: Fields, wrapper: string, item: string, read: Reader<T>): T[] {
  return (
    fields.optional(
      wrapper,
      record((items) => items.many(item, read, 0, MAX_ITEMS)),
    ) ?? []
  )
}

/** A reader of an element that has attributes as well as children. */
const entity =
  <T>(read: (element: Element, fields: Fields) => T): Reader<T> =>
  (element) =>
    record((fields) => read(element, fields))(element)

const readNaming = (fields: Fields) => ({
  name: fields.one('name', token(255)),
  description: fields.optional('description', token(255)),
})

const writeNaming = ({ name, description }: Pick<TModel, 'name' | 'description'>) => [
  uddi('name', {}, name),
  description !== undefined && uddi('description', {}, description),
]

const ownership = (owner: string | undefined) =>
  owner === undefined ? {} : { operator: OPERATOR, authorizedName: owner }

export const readReference = entity<Reference>((element) => ({
  tModelKey: keyIn(element, 'tModelKey'),
  keyName: element.attr('keyName') ?? '',
  keyValue: attribute(element, 'keyValue'),
}))

export const writeReference = (reference: Reference) => uddi('keyedReference', { ...reference })

const httpUrl = simple('an http or https URL', (url) =>
  /^https?:\/\/[!-~]{1,255}$/.test(url) && URL.canParse(url) ? url : undefined,
)

const readInstance = entity((element, fields) => ({
  tModelKey: keyIn(element, 'tModelKey'),
  parameters:
    fields.optional(
      'instanceDetails',
      record((details) => details.optional('instanceParms', text)),
    ) ?? '',
}))

const readBinding = entity<Binding>((element, fields) => ({
  key: keyIn(element, 'bindingKey'),
  url: fields.one('accessPoint', httpUrl),
  instances: listIn(fields, 'tModelInstanceDetails', 'tModelInstanceInfo', readInstance),
}))

function writeBinding({ key, url, instances }: Binding, serviceKey: string): Element {
  const infos = instances.map(({ tModelKey, parameters }) =>
    uddi(
      'tModelInstanceInfo',
      { tModelKey },
      parameters !== '' && uddi('instanceDetails', {}, uddi('instanceParms', {}, parameters)),
    ),
  )
  return uddi(
    'bindingTemplate',
    { bindingKey: key, serviceKey },
    uddi('accessPoint', { URLType: url.split(':', 1)[0] }, url),
    uddi('tModelInstanceDetails', {}, infos),
  )
}

export const readService = entity<BusinessService>((element, fields) => ({
  key: keyIn(element, 'serviceKey'),
  businessKey: element.attr('businessKey')?.trim().toUpperCase() ?? '',
  ...readNaming(fields),
  bindings: listIn(fields, 'bindingTemplates', 'bindingTemplate', readBinding),
  categories: listIn(fields, 'categoryBag', 'keyedReference', readReference),
}))

export function writeService(service: BusinessService): Element {
  const { key, businessKey, bindings, categories } = service
  return uddi(
    'businessService',
    { serviceKey: key, businessKey },
    writeNaming(service),
    uddi(
      'bindingTemplates',
      {},
      bindings.map((binding) => writeBinding(binding, key)),
    ),
    categories.length > 0 && uddi('categoryBag', {}, categories.map(writeReference)),
  )
}

export const readBusiness = entity<Business>((element, fields) => ({
  key: keyIn(element, 'businessKey'),
  owner: element.attr('authorizedName'),
  ...readNaming(fields),
  services: listIn(fields, 'businessServices', 'businessService', readService),
}))

export function writeBusiness(business: Business): Element {
  const { key, owner, services } = business
  return uddi(
    'businessEntity',
    { businessKey: key, ...ownership(owner) },
    writeNaming(business),
    services.length > 0 && uddi('businessServices', {}, services.map(writeService)),
  )
}

export const readTModel = entity<TModel>((element, fields) => ({
  key: keyIn(element, 'tModelKey'),
  ...readNaming(fields),
}))

export const writeTModel = (tModel: TModel) =>
  uddi('tModel', { tModelKey: tModel.key, ...ownership(tModel.owner) }, writeNaming(tModel))

export const readAssertion = record<Assertion>((fields) => ({
  from: fields.one('fromKey', readKey),
  to: fields.one('toKey', readKey),
  reference: fields.one('keyedReference', readReference),
}))

export const writeAssertion = ({ from, to, reference }: Assertion) =>
  uddi('publisherAssertion', {}, uddi('fromKey', {}, from), uddi('toKey', {}, to), writeReference(reference))
