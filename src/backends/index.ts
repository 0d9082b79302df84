// The bundled backends: plain SOAP services on one listener, each organisation with its own database.
import { join } from 'node:path'
import { type Database, openDatabase } from '../store/database.ts'
import {
  gatewayIdentity,
  gatewayKeys,
  type JwksUrl,
  type RunningServer,
  serve,
  soapRoute,
} from './kit/index.ts'
import { inventoryService } from './manufacturer/inventory-service.ts'
import { MIGRATIONS as MANUFACTURER } from './manufacturer/migrations.ts'
import { partOrderService } from './manufacturer/part-order-service.ts'
import { MIGRATIONS as SERVICE_PACKS } from './service-packs/migrations.ts'
import { spvService } from './service-packs/spv-service.ts'

/** For each service, the names of the gateway's ports whose callers it admits. */
export interface Audiences {
  readonly partOrders: readonly string[]
  readonly inventory: readonly string[]
  readonly servicePacks: readonly string[]
}

export const DEFAULT_AUDIENCES: Audiences = {
  partOrders: ['part-orders'],
  inventory: ['inventory', 'inventory-conversation'],
  servicePacks: ['service-packs'],
}

export interface BackendOptions {
  readonly host?: string
  /** 0 takes any free port. */
  readonly port: number
  /** Where the databases live. Without it they are in memory. */
  readonly dataDirectory?: string | undefined
  /** The gateway's keys, which are not fetched until the first call. */
  readonly jwksUrl: JwksUrl
  readonly audiences?: Partial<Audiences>
  /** The time in milliseconds, for business rules and for the expiry of identities. */
  readonly now?: () => number
  /** Hears of defects, of which a caller gets only a bare fault. */
  readonly onError?: (error: unknown) => void
}

export async function startBackends(options: BackendOptions): Promise<RunningServer> {
  const { host = '127.0.0.1', port, dataDirectory, now = Date.now, onError = console.error } = options
  const keys = gatewayKeys(options.jwksUrl)
  const callersOf = (service: keyof Audiences) =>
    gatewayIdentity(keys, options.audiences?.[service] ?? DEFAULT_AUDIENCES[service], now)

  const databases: Database[] = []
  const open = (name: string, migrations: readonly string[]) => {
    const database = openDatabase(dataDirectory ? join(dataDirectory, `${name}.db`) : ':memory:', migrations)
    databases.push(database)
    return database
  }
  const closeDatabases = () => {
    for (const database of databases.splice(0)) database.close()
  }

  try {
    const manufacturer = open('manufacturer', MANUFACTURER)
    const servicePacks = open('service-packs', SERVICE_PACKS)
    const routes = [
      partOrderService(manufacturer, callersOf('partOrders'), now),
      inventoryService(manufacturer, callersOf('inventory')),
      spvService(servicePacks, callersOf('servicePacks'), now),
    ].map((service) => soapRoute(service, onError))
    const server = await serve({ host, port, routes, onError })
    return { url: server.url, close: () => server.close().finally(closeDatabases) }
  } catch (error) {
    closeDatabases()
    throw error
  }
}
