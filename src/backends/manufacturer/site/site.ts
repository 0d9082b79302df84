import type { Database } from '../../../store/database.ts'
import { xmlSafe } from '../../../xml/index.ts'
import { type Authenticator, type ClientPort, type Identity, quote, SoapFault } from '../../kit/index.ts'
import { problem, type Site, sentence, type Visit } from '../../kit/web/index.ts'
import { catalogue } from '../catalogue.ts'
import { partnerCheck } from '../partners.ts'
import { MAX_IDENTIFIER } from '../vocabulary.ts'
import { orderForm, readOrderForm } from './order-form.ts'
import { orderListView, orderPath, orderView } from './order-views.ts'
import { ordersClient } from './orders-client.ts'

const isFault = (error: unknown, name: string): error is SoapFault =>
  error instanceof SoapFault && error.detail?.local === name

/**
 * Where dealers' employees order parts. The database gives it only the catalogue and the dealer's id: orders go
 * through `partOrders`, in the employee's name.
 */
export function orderingSite(
  database: Database,
  authenticate: Authenticator<Identity>,
  partOrders: ClientPort,
): Site {
  const dealerOf = partnerCheck(database, 'dealer')
  const ordersOf = ({ identity }: Visit) => ordersClient(partOrders, identity)

  const list = async (visit: Visit) =>
    orderListView(visit.prefix, await ordersOf(visit).list(dealerOf(visit.caller)))

  const show = async (visit: Visit) => {
    const id = xmlSafe(visit.fields.get('id') ?? '').trim()
    const unknown = problem(404, 'No such order', `You have no order ${quote(id)}.`)
    if (id === '' || id.length > MAX_IDENTIFIER) return unknown
    try {
      return orderView(await ordersOf(visit).find(id))
    } catch (error) {
      if (isFault(error, 'unknownOrder')) return unknown
      throw error
    }
  }

  const place = async (visit: Visit) => {
    const offered = catalogue(database)
    const order = readOrderForm(visit.fields, offered)
    if ('problem' in order) return orderForm(visit, offered, order.problem)
    try {
      return { redirect: orderPath(await ordersOf(visit).place(dealerOf(visit.caller), order)) }
    } catch (error) {
      if (isFault(error, 'notAccepted')) return orderForm(visit, offered, sentence(error.reason))
      throw error
    }
  }

  return {
    path: '/ordering-site',
    name: 'Meridian Parts',
    colour: '#1b3a6b',
    authenticate,
    menu: { '/': 'Orders', '/new': 'New order' },
    pages: {
      '/': { GET: list },
      '/order': { GET: show },
      '/new': { GET: (visit) => orderForm(visit, catalogue(database)), POST: place },
    },
  }
}
