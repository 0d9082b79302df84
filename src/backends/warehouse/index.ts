// The central warehouse alone, for a process of its own.
import { join } from 'node:path'
import { openDatabase } from '../../store/database.ts'
import {
  gatewayIdentity,
  gatewayKeys,
  type JwksUrl,
  type RunningServer,
  serve,
  soapRoute,
} from '../kit/index.ts'
import { MIGRATIONS } from './migrations.ts'
import { warehouseOrderService } from './order-service.ts'
import { listOrders, type ReceivedOrder } from './orders.ts'

export interface WarehouseOptions {
  readonly host?: string
  /** 0 takes any free port. */
  readonly port: number
  readonly dataDirectory: string
  readonly jwksUrl: JwksUrl
  /** The names of the gateway's ports whose callers it admits. */
  readonly audiences?: readonly string[]
  readonly onError?: (error: unknown) => void
}

const open = (dataDirectory: string) => openDatabase(join(dataDirectory, 'warehouse.db'), MIGRATIONS)

export async function startWarehouse(options: WarehouseOptions): Promise<RunningServer> {
  const { host = '127.0.0.1', port, audiences = ['warehouse-orders'], onError = console.error } = options
  const database = open(options.dataDirectory)
  try {
    const callers = gatewayIdentity(gatewayKeys(options.jwksUrl), audiences, Date.now)
    const routes = [soapRoute(warehouseOrderService(database, callers), onError)]
    const server = await serve({ host, port, routes, onError })
    return { url: server.url, close: () => server.close().finally(() => database.close()) }
  } catch (error) {
    database.close()
    throw error
  }
}

/** The orders in a data folder, in the order of their arrival. The warehouse may be running or not. */
export function readWarehouseOrders(dataDirectory: string): ReceivedOrder[] {
  const database = open(dataDirectory)
  try {
    return listOrders(database)
  } finally {
    database.close()
  }
}
