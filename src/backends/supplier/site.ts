import type { Database } from '../../store/database.ts'
import { xmlSafe } from '../../xml/index.ts'
import type { Authenticator, ClientPort, Identity } from '../kit/index.ts'
import { problem, type Site, type Visit } from '../kit/web/index.ts'
import { requestInventory } from './inventory-client.ts'
import { inventoryView } from './inventory-view.ts'
import { readOrderForm } from './order-form.ts'
import { addOrder, findOrder, listOrders } from './orders.ts'
import { ordersView } from './orders-view.ts'
import type { Outbox } from './outbox.ts'
import type { PlantStock } from './plants-client.ts'
import { plantsView } from './plants-view.ts'

/** Where a supplier's employees watch the manufacturer's stock, and order what is low from their warehouse. */
export function supplierSite(
  database: Database,
  authenticate: Authenticator<Identity>,
  inventory: ClientPort,
  plantStock: () => Promise<PlantStock>,
  outbox: Outbox,
  now: () => number,
): Site {
  const showInventory = async ({ prefix, identity }: Visit) =>
    inventoryView(prefix, await requestInventory(inventory, identity))

  const showPlants = async ({ prefix, fields }: Visit) => {
    const order = findOrder(database, fields.get('order') ?? '')
    return plantsView(prefix, await plantStock(), order?.status === 'failed' ? order : undefined)
  }

  const place = async ({ caller, fields }: Visit) => {
    const wanted = readOrderForm(fields)
    if ('problem' in wanted) return problem(422, 'Not ordered', wanted.problem)
    const { number, partNo, quantity, fromFirst } = addOrder(database, {
      ...wanted,
      placedAt: new Date(now()).toISOString(),
      placedBy: xmlSafe(caller.subject),
    })
    if (partNo !== wanted.partNo || quantity !== wanted.quantity || fromFirst !== wanted.fromFirst) {
      const used = `This form has already placed order ${number}, for ${quantity} of ${partNo}.`
      return problem(409, 'Not ordered', `${used} Open the inventory again to place another.`)
    }
    await outbox.flush()
    return { redirect: '/orders' }
  }

  return {
    path: '/supplier-site',
    name: 'Northgate Supply',
    colour: '#6b3410',
    authenticate,
    menu: { '/': 'Inventory', '/orders': 'Orders', '/plants': 'Plants' },
    pages: {
      '/': { GET: showInventory },
      '/orders': { GET: ({ prefix }) => ordersView(prefix, listOrders(database)), POST: place },
      '/plants': { GET: showPlants },
    },
  }
}
