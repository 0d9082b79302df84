// A warehouse alone, for a process of its own.
import { type AloneOptions, type RunningServer, soapRoute, startAlone, withData } from '../kit/index.ts'
import { WAREHOUSE_DATA } from './migrations.ts'
import { warehouseOrderService } from './order-service.ts'
import { listOrders, type ReceivedOrder } from './orders.ts'
import { fromOwnStock } from './own-stock.ts'

/** It has no plants, and supplies from a stock of its own. */
export function startWarehouse(options: AloneOptions): Promise<RunningServer> {
  return startAlone(options, WAREHOUSE_DATA, 'warehouse-orders', (database, callers, onError) => [
    soapRoute(warehouseOrderService(fromOwnStock(database), callers), onError),
  ])
}

/** The orders in a data folder, in the order of their arrival. The warehouse may be running or not. */
export function readWarehouseOrders(dataDirectory: string): ReceivedOrder[] {
  return withData(dataDirectory, WAREHOUSE_DATA, listOrders)
}
