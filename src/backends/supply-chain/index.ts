// The WS-I supply chain sample application on one listener: its services, its registry and its shop.
import { randomBytes } from 'node:crypto'
import type { Database } from '../../store/database.ts'
import {
  clientPort,
  type DataFile,
  gatewayIdentity,
  gatewayKeys,
  type JwksUrl,
  openData,
  partnerPort,
  type RunningServer,
  type Service,
  serve,
  soapRoute,
} from '../kit/index.ts'
import { siteRoutes } from '../kit/web/index.ts'
import { configuratorService } from './configurator.ts'
import type { Context } from './context.ts'
import { Directory } from './directory.ts'
import { logger } from './events.ts'
import { LOG_DATA, loggingService } from './logging.ts'
import { manufacturerService } from './manufacturer.ts'
import { callbackPath, MANUFACTURERS, WAREHOUSES } from './parties.ts'
import { pendingData } from './pending-orders.ts'
import { PRODUCTS_DATA } from './products.ts'
import { PUBLISHERS, publishAll } from './publish.ts'
import { Accounts } from './registry/accounts.ts'
import { RegistryClient } from './registry/client.ts'
import { REGISTRY_DATA } from './registry/records.ts'
import { registryService } from './registry/service.ts'
import { replenisher } from './replenishment.ts'
import { retailerService } from './retailer.ts'
import { ShopClient } from './shop/client.ts'
import { SHOP_DATA } from './shop/sessions.ts'
import { SHOP_PATH, shopSite } from './shop/site.ts'
import { SCM } from './vocabulary.ts'
import { warehouseService } from './warehouse.ts'
import { callbackService } from './warehouse-callback.ts'

/** The gateway's addresses are asked at each call, so it can start later. */
export interface SupplyChainOptions {
  readonly host?: string
  /** 0 takes any free port. */
  readonly port: number
  /** Where the databases live. Without it they are in memory. */
  readonly dataDirectory?: string | undefined
  readonly jwksUrl: JwksUrl
  readonly publicUrl: () => string
  readonly internalUrl: () => string
  /** The registry's passwords, by publisher. The bundled publishers get random ones unless they are named here. */
  readonly passwords?: Readonly<Record<string, string>>
  readonly now?: () => number
  /** Hears of defects, and of calls that failed. */
  readonly onError?: (error: unknown) => void
}

export interface SupplyChain extends RunningServer {
  readonly shopUrl: string
  /** Puts the services in the registry. Call it once the gateway is up. */
  publish(): Promise<void>
  /** Resolves when no replenishment is under way. */
  idle(): Promise<void>
}

export async function startSupplyChain(options: SupplyChainOptions): Promise<SupplyChain> {
  const { host = '127.0.0.1', port, dataDirectory, now = Date.now, onError = console.error } = options
  const keys = gatewayKeys(options.jwksUrl)
  const callersOf = (name: string) => gatewayIdentity(keys, [`scm-${name}`], now)
  const publicUrl = (path: string) => () => `${options.publicUrl()}/scm${path}`
  const portAt = (path: string) => partnerPort(() => `${options.internalUrl()}/scm${path}`, SCM)
  const route = <Caller>(service: Service<Caller>) => soapRoute(service, onError)

  const passwords = new Map([
    ...PUBLISHERS.map((name) => [name, randomBytes(24).toString('base64url')] as const),
    ...Object.entries(options.passwords ?? {}),
  ])
  const registry = new RegistryClient(clientPort(publicUrl('/registry')))
  const directory = new Directory(registry, now, onError)

  const running = new Set<Promise<unknown>>()
  const later: Context['later'] = (work) => {
    const task = work().catch(onError)
    running.add(task)
    task.finally(() => running.delete(task))
  }
  const idle = async () => {
    while (running.size > 0) await Promise.all(running)
  }

  const databases: Database[] = []
  const open = (file: DataFile) => {
    const database = openData(dataDirectory, file)
    databases.push(database)
    return database
  }
  let server: RunningServer | undefined
  const close = async () => {
    await server?.close()
    await idle()
    for (const database of databases.splice(0)) database.close()
  }

  try {
    const context = {
      products: open(PRODUCTS_DATA),
      directory,
      log: logger(portAt('/events'), onError),
      later,
      onError,
      now,
    }
    const warehouses = WAREHOUSES.flatMap((party) => {
      const pending = open(pendingData(party))
      const replenish = replenisher(
        context,
        pending,
        portAt(`/${party.id}/manufacturers`),
        publicUrl(callbackPath(party)),
      )
      return [
        warehouseService(party, context, callersOf(party.id), replenish),
        callbackService(party, context, callersOf(`${party.id}-callback`), pending),
      ]
    })
    const manufacturers = MANUFACTURERS.map((party) =>
      manufacturerService(party, context, callersOf(party.id), portAt(`/${party.id}/callbacks`)),
    )
    const shop = new ShopClient(
      partnerPort(publicUrl('/configurator'), SCM),
      portAt('/shop/retailer'),
      portAt('/shop/logging'),
    )
    const routes = [
      route(retailerService(context, portAt('/retailer/warehouses'))),
      ...[...warehouses, ...manufacturers].map(route),
      route(loggingService(open(LOG_DATA), now, onError)),
      route(configuratorService(directory)),
      route(registryService(open(REGISTRY_DATA), new Accounts(passwords, now))),
      ...siteRoutes(shopSite(open(SHOP_DATA), shop, now), onError),
    ]
    server = await serve({ host, port, routes, onError })
    const publish = async () => {
      await publishAll(registry, passwords, publicUrl('')())
      await directory.refresh()
    }
    return { url: server.url, shopUrl: `${server.url}${SHOP_PATH}/`, publish, idle, close }
  } catch (error) {
    await close()
    throw error
  }
}
