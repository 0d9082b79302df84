// A UDDI version 2 registry with the calls that the sample makes, publishing and inquiry at one address.
import type { Database } from '../../../store/database.ts'
import type { Element } from '../../../xml/index.ts'
import {
  anyone,
  FieldError,
  type Fields,
  type Operation,
  quote,
  type Reader,
  record,
  type Service,
  text,
  token,
} from '../../kit/index.ts'
import { wsdlFile } from '../vocabulary.ts'
import type { Accounts } from './accounts.ts'
import {
  attribute,
  MAX_ITEMS,
  REPLY,
  REQUEST,
  readAssertion,
  readBusiness,
  readKey,
  readReference,
  readService,
  readTModel,
  UDDI,
  uddi,
  uddiFault,
  writeAssertion,
  writeBusiness,
  writeReference,
  writeService,
  writeTModel,
} from './messages.ts'
import { type Business, sameReference } from './model.ts'
import { Records, type Relationship } from './records.ts'

function operation(
  local: string,
  answer: (fields: Fields, payload: Element) => Element,
  database?: Database,
): Operation<undefined> {
  const handle = (payload: Element) => {
    try {
      if (attribute(payload, 'generic') !== REQUEST.generic)
        throw uddiFault('E_unrecognizedVersion', 'generic must be "2.0"')
      return record((fields) => answer(fields, payload))(payload)
    } catch (error) {
      throw error instanceof FieldError ? uddiFault('E_fatalError', error.reason) : error
    }
  }
  return {
    request: { ns: UDDI, local },
    handle: ({ payload }) => (database ? database.transaction(() => handle(payload)) : handle(payload)),
  }
}

const readExactness = record((fields) => {
  const qualifiers = fields.many('findQualifier', token(255), 0, MAX_ITEMS)
  const other = qualifiers.find((qualifier) => qualifier !== 'exactNameMatch')
  if (other) throw uddiFault('E_unsupported', `the qualifier ${quote(other)} is not supported`)
  return qualifiers.length > 0
})

function businessInfo({ key: businessKey, name, services }: Business): Element {
  const infos = services.map((service) =>
    uddi('serviceInfo', { serviceKey: service.key, businessKey }, uddi('name', {}, service.name)),
  )
  return uddi('businessInfo', { businessKey }, uddi('name', {}, name), uddi('serviceInfos', {}, infos))
}

function relatedInfos(relationships: readonly Relationship[]): Element[] {
  return [...new Map(relationships.map(({ key, name }) => [key, name]))].map(([key, name]) => {
    const shared = ['fromKey', 'toKey'].map((direction) => {
      const references = relationships
        .filter((one) => one.key === key && one.direction === direction)
        .map(({ tModelKey, keyName, keyValue }) => writeReference({ tModelKey, keyName, keyValue }))
      return references.length > 0 && uddi('sharedRelationships', { direction }, references)
    })
    return uddi('relatedBusinessInfo', {}, uddi('businessKey', {}, key), uddi('name', {}, name), shared)
  })
}

export function registryService(database: Database, accounts: Accounts): Service<undefined> {
  const records = new Records(database)

  /** A call takes effect whole or not at all. */
  const publishing = (local: string, answer: (publisher: string, fields: Fields) => Element) =>
    operation(
      local,
      (fields) => answer(accounts.publisherOf(fields.optional('authInfo', text)), fields),
      database,
    )

  const saving = <T>(
    local: string,
    item: string,
    reply: string,
    read: Reader<T>,
    save: (publisher: string, one: T) => Element,
  ) =>
    publishing(local, (publisher, fields) =>
      uddi(
        reply,
        REPLY,
        fields.many(item, read, 1, MAX_ITEMS).map((one) => save(publisher, one)),
      ),
    )

  const operations = [
    operation('get_authToken', (_fields, payload) => {
      const authInfo = accounts.signIn(attribute(payload, 'userID'), attribute(payload, 'cred'))
      return uddi('authToken', REPLY, uddi('authInfo', {}, authInfo))
    }),
    saving('save_business', 'businessEntity', 'businessDetail', readBusiness, (publisher, one) =>
      writeBusiness(records.saveBusiness(publisher, one)),
    ),
    saving('save_tModel', 'tModel', 'tModelDetail', readTModel, (publisher, one) =>
      writeTModel(records.saveTModel(publisher, one)),
    ),
    saving('save_service', 'businessService', 'serviceDetail', readService, (publisher, one) =>
      writeService(records.saveService(publisher, one)),
    ),
    publishing('set_publisherAssertions', (publisher, fields) => {
      const assertions = fields.many('publisherAssertion', readAssertion, 0, MAX_ITEMS)
      records.setAssertions(publisher, assertions)
      return uddi(
        'publisherAssertions',
        { ...REPLY, authorizedName: publisher },
        assertions.map(writeAssertion),
      )
    }),
    operation('find_business', (fields) => {
      const found = records.named(
        fields.one('name', token(255)),
        fields.optional('findQualifiers', readExactness) ?? false,
      )
      return uddi('businessList', REPLY, uddi('businessInfos', {}, found.map(businessInfo)))
    }),
    operation('get_businessDetail', (fields) => {
      const keys = fields.many('businessKey', readKey, 1, MAX_ITEMS)
      return uddi(
        'businessDetail',
        REPLY,
        keys.map((key) => writeBusiness(records.business(key))),
      )
    }),
    operation('find_relatedBusinesses', (fields) => {
      const key = fields.one('businessKey', readKey)
      const kind = fields.optional('keyedReference', readReference)
      const found = records.relationships(key).filter((one) => !kind || sameReference(one, kind))
      return uddi(
        'relatedBusinessesList',
        REPLY,
        uddi('businessKey', {}, key),
        uddi('relatedBusinessInfos', {}, relatedInfos(found)),
      )
    }),
  ]
  return { path: '/registry', wsdl: wsdlFile('registry'), authenticate: anyone, operations }
}
