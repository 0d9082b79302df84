import type { Content } from '../../../xml/index.ts'
import { type ClientPort, childOf, childrenOf, textOf } from '../../kit/index.ts'
import {
  keyIn,
  REQUEST,
  readBusiness,
  UDDI,
  uddi,
  writeAssertion,
  writeBusiness,
  writeReference,
  writeService,
  writeTModel,
} from './messages.ts'
import type { Assertion, Business, BusinessService, Reference, TModel } from './model.ts'

/** The UDDI calls that the sample makes. */
export class RegistryClient {
  private readonly port: ClientPort

  constructor(port: ClientPort) {
    this.port = port
  }

  async businessOf(publisher: string, name: string): Promise<Business | undefined> {
    const exactly = uddi('findQualifiers', {}, uddi('findQualifier', {}, 'exactNameMatch'))
    const list = await this.call('find_business', exactly, uddi('name', {}, name))
    const keys = list.descendants(UDDI, 'businessInfo').map((info) => keyIn(info, 'businessKey'))
    return (await this.businesses(keys)).find(({ owner }) => owner === publisher)
  }

  async businesses(keys: readonly string[]): Promise<Business[]> {
    if (keys.length === 0) return []
    const detail = await this.call(
      'get_businessDetail',
      keys.map((key) => uddi('businessKey', {}, key)),
    )
    return childrenOf(detail, 'businessEntity').map(readBusiness)
  }

  /** The keys of the businesses that are so related to this one, by the word of both. */
  async related(key: string, kind: Reference): Promise<string[]> {
    const list = await this.call('find_relatedBusinesses', uddi('businessKey', {}, key), writeReference(kind))
    return list.descendants(UDDI, 'relatedBusinessInfo').map((info) => textOf(info, 'businessKey'))
  }

  async signIn(userID: string, cred: string): Promise<string> {
    return textOf(await this.port(uddi('get_authToken', { ...REQUEST, userID, cred })), 'authInfo')
  }

  /** Gives its key. */
  async saveBusiness(token: string, business: Business): Promise<string> {
    const detail = await this.publish('save_business', token, writeBusiness(business))
    return keyIn(childOf(detail, 'businessEntity'), 'businessKey')
  }

  async saveTModels(token: string, tModels: readonly TModel[]): Promise<void> {
    await this.publish('save_tModel', token, tModels.map(writeTModel))
  }

  async saveService(token: string, service: BusinessService): Promise<void> {
    await this.publish('save_service', token, writeService(service))
  }

  async setAssertions(token: string, assertions: readonly Assertion[]): Promise<void> {
    await this.publish('set_publisherAssertions', token, assertions.map(writeAssertion))
  }

  private publish(local: string, token: string, content: Content) {
    return this.call(local, uddi('authInfo', {}, token), content)
  }

  private call(local: string, ...content: Content[]) {
    return this.port(uddi(local, REQUEST, content))
  }
}
