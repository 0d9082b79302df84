import type { Authenticator, ClientPort, Identity } from '../kit/index.ts'
import type { Site } from '../kit/web/index.ts'
import { requestInventory } from './inventory-client.ts'
import { inventoryView } from './inventory-view.ts'

/** Where a supplier's employees watch the manufacturer's stock. */
export function supplierSite(authenticate: Authenticator<Identity>, inventory: ClientPort): Site {
  return {
    path: '/supplier-site',
    name: 'Northgate Supply',
    colour: '#6b3410',
    authenticate,
    pages: {
      '/': { GET: async ({ identity }) => inventoryView(await requestInventory(inventory, identity)) },
    },
  }
}
