// The shop's SOAP calls.
import { type Element, unqualified } from '../../../xml/index.ts'
import { CallFailed, childrenOf, type PartnerPort, textOf } from '../../kit/index.ts'
import { type Configuration, configurationHeader, endpoint } from '../configuration.ts'
import { options } from '../configurator.ts'
import { type Hop, log, TRACE } from '../events.ts'
import { order, retailer } from '../retailer.ts'
import { CATALOG, CONFIGURATOR, ORDER, type Role, roleNamed } from '../vocabulary.ts'

export interface Option {
  readonly role: Role
  readonly url: string
  readonly vendor: string
  /** Such as `Node.js`, `Linux` and `TypeScript`. */
  readonly traits: readonly string[]
}

export interface Item {
  readonly id: string
  readonly name: string
  readonly description: string
  readonly price: string
}

export interface Wanted extends Item {
  readonly quantity: number
}

export interface Customer {
  readonly number: string
  readonly name: string
}

export interface Filled {
  readonly id: string
  readonly quantity: number
  readonly subtotal: string
  readonly comment: string
}

export interface LogEntry extends Hop {
  readonly time: number
  readonly serviceId: string
  readonly eventId: string
  readonly description: string
}

async function replyTo(...[port, ...call]: [PartnerPort, ...Parameters<PartnerPort>]): Promise<Element> {
  const reply = await port(...call)
  if (!reply) throw new CallFailed(`${call[0].local} got no reply`)
  return reply
}

export class ShopClient {
  private readonly configurator: PartnerPort
  private readonly retailer: PartnerPort
  private readonly logging: PartnerPort

  constructor(configurator: PartnerPort, retailer: PartnerPort, logging: PartnerPort) {
    this.configurator = configurator
    this.retailer = retailer
    this.logging = logging
  }

  async options(refresh: boolean): Promise<Option[]> {
    const reply = await replyTo(this.configurator, options('refresh', {}, String(refresh)))
    return childrenOf(reply, 'configOption').flatMap((option) =>
      option.children(CONFIGURATOR, 'configurationEndpoint').map((place) => ({
        ...endpoint(place),
        vendor: textOf(option, 'name'),
        traits: textOf(option, 'selectionParms')
          .split(';')
          .map((pair) => pair.replace(/^[^=]*=/, ''))
          .filter(Boolean),
      })),
    )
  }

  async catalog({ urls }: Configuration): Promise<Item[]> {
    const reply = await replyTo(this.retailer, retailer('getCatalog'), { to: urls.Retailer })
    return reply.descendants(CATALOG, 'Item').map((item) => ({
      id: textOf(item, 'productNumber'),
      name: textOf(item, 'name'),
      description: textOf(item, 'description'),
      price: textOf(item, 'price'),
    }))
  }

  async order(configuration: Configuration, customer: Customer, lines: readonly Wanted[]): Promise<Filled[]> {
    const items = lines.map(({ id, quantity, price }) =>
      order(
        'Item',
        {},
        order('productNumber', {}, id),
        order('quantity', {}, String(quantity)),
        order('price', {}, price),
      ),
    )
    const request = retailer(
      'submitOrder',
      {},
      unqualified('PartsOrder', {}, items),
      unqualified(
        'CustomerDetails',
        {},
        order('custnbr', {}, customer.number),
        order('name', {}, customer.name),
      ),
    )
    const reply = await replyTo(this.retailer, request, {
      to: configuration.urls.Retailer,
      headers: [configurationHeader(configuration)],
    })
    return reply.descendants(ORDER, 'Item').map((item) => ({
      id: textOf(item, 'productNumber'),
      quantity: Number(textOf(item, 'quantity')),
      subtotal: textOf(item, 'price'),
      comment: item.child(ORDER, 'comment')?.token() ?? '',
    }))
  }

  async events({ userId, urls }: Configuration): Promise<LogEntry[]> {
    const request = log('getEventsRequestElement', {}, log('DemoUserID', {}, userId))
    const reply = await replyTo(this.logging, request, { to: urls.LoggingFacility })
    return childrenOf(reply, 'LogEntry').map((entry) => ({
      time: Date.parse(textOf(entry, 'Timestamp')),
      serviceId: textOf(entry, 'ServiceID'),
      eventId: textOf(entry, 'EventID'),
      description: textOf(entry, 'EventDescription'),
      from: roleNamed(entry.child(TRACE, 'Hop')?.attr('from')),
      to: roleNamed(entry.child(TRACE, 'Hop')?.attr('to')),
    }))
  }
}
