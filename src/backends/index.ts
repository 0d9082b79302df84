// The bundled backends: plain SOAP services and web sites on one listener, each organisation with its own database.
import type { Database } from '../store/database.ts'
import { accountingService } from './accounting/accounting-service.ts'
import { ACCOUNTING_DATA } from './accounting/migrations.ts'
import { dealerSite } from './dealer/site.ts'
import {
  clientPort,
  type DataFile,
  gatewayIdentity,
  gatewayKeys,
  type JwksUrl,
  openData,
  queuedPort,
  type RunningServer,
  serve,
  soapRoute,
  transactionalPort,
  transactionalRoutes,
} from './kit/index.ts'
import { siteRoutes } from './kit/web/index.ts'
import { inventoryService } from './manufacturer/inventory-service.ts'
import { MIGRATIONS as MANUFACTURER } from './manufacturer/migrations.ts'
import { partOrderService } from './manufacturer/part-order-service.ts'
import { orderingSite } from './manufacturer/site/site.ts'
import { plantData } from './plant/migrations.ts'
import { plantService } from './plant/plant-service.ts'
import { PROFILE_DATA } from './profile/migrations.ts'
import { profileService } from './profile/profile-service.ts'
import { SERVICE_PACKS_DATA } from './service-packs/migrations.ts'
import { buyer, partnersAt } from './service-packs/purchase.ts'
import { spvService } from './service-packs/spv-service.ts'
import { ANSWERS_PATH, answersRoute } from './supplier/answers.ts'
import { MIGRATIONS as SUPPLIER } from './supplier/migrations.ts'
import { Outbox } from './supplier/outbox.ts'
import { stockReader } from './supplier/plants-client.ts'
import { supplierSite } from './supplier/site.ts'
import { WAREHOUSE_DATA } from './warehouse/migrations.ts'
import { splittingWarehouse } from './warehouse/splitting.ts'
import { PLANTS, type Plant, plantPath } from './warehouse/vocabulary.ts'

/** For each service and site, the names of the gateway's ports whose callers it admits. */
export interface Audiences {
  readonly partOrders: readonly string[]
  readonly inventory: readonly string[]
  readonly warehouse: readonly string[]
  readonly plant1: readonly string[]
  readonly plant2: readonly string[]
  readonly servicePacks: readonly string[]
  readonly accounting: readonly string[]
  readonly profile: readonly string[]
  readonly dealerSite: readonly string[]
  readonly orderingSite: readonly string[]
  readonly supplierSite: readonly string[]
  /** Client ports, which bring the warehouse's answers. */
  readonly supplierAnswers: readonly string[]
}

const DEFAULT_AUDIENCES: Audiences = {
  partOrders: ['part-orders'],
  inventory: ['inventory', 'inventory-conversation'],
  warehouse: ['warehouse-orders'],
  plant1: ['plant-1'],
  plant2: ['plant-2'],
  servicePacks: ['service-packs'],
  accounting: ['accounting'],
  profile: ['profile'],
  dealerSite: ['dealer-site'],
  orderingSite: ['ordering-site'],
  supplierSite: ['supplier-site'],
  supplierAnswers: ['supplier-site-orders'],
}

export interface BackendOptions {
  readonly host?: string
  /** 0 takes any free port. */
  readonly port: number
  /** Where the databases live. Without it they are in memory. */
  readonly dataDirectory?: string | undefined
  /** The gateway's keys, which are not fetched until the first call. */
  readonly jwksUrl: JwksUrl
  /** The origin of the gateway's internal listener, where the sites find their client ports. */
  readonly internalUrl?: () => string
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

  const { internalUrl = () => 'http://127.0.0.1:8081' } = options
  const portAt = (path: string) => clientPort(() => internalUrl() + path)
  const toPlant = (plant: Plant) => transactionalPort(() => `${internalUrl()}/warehouse${plantPath(plant)}`)
  const plantStock = stockReader((plant) => portAt(`/supplier-site${plantPath(plant)}`), onError)

  const databases: Database[] = []
  const open = (file: DataFile) => {
    const database = openData(dataDirectory, file)
    databases.push(database)
    return database
  }
  let server: RunningServer | undefined
  let outbox: Outbox | undefined
  const close = async () => {
    await server?.close()
    await outbox?.close()
    for (const database of databases.splice(0)) database.close()
  }

  try {
    const manufacturer = open({ name: 'manufacturer', migrations: MANUFACTURER })
    const supplier = open({ name: 'supplier', migrations: SUPPLIER })
    const servicePacks = open(SERVICE_PACKS_DATA)
    const toWarehouse = queuedPort(
      () => `${internalUrl()}/supplier-site/warehouse/orders-svc`,
      () => server?.url + ANSWERS_PATH,
    )
    outbox = new Outbox(supplier, toWarehouse, onError)
    const services = [
      partOrderService(manufacturer, callersOf('partOrders'), now),
      inventoryService(manufacturer, callersOf('inventory')),
      spvService(servicePacks, callersOf('servicePacks'), buyer(partnersAt(internalUrl), onError), now),
    ].map((service) => soapRoute(service, onError))
    const participants = [
      splittingWarehouse(open(WAREHOUSE_DATA), callersOf('warehouse'), toPlant, now, onError),
      ...PLANTS.map((plant) => plantService(plant, open(plantData(plant)), callersOf(`plant${plant}`), now)),
      accountingService(open(ACCOUNTING_DATA), callersOf('accounting'), now),
      profileService(open(PROFILE_DATA), callersOf('profile'), now),
    ].flatMap((service) => transactionalRoutes(service, onError))
    const sites = [
      dealerSite(callersOf('dealerSite'), '/manufacturer/'),
      orderingSite(manufacturer, callersOf('orderingSite'), portAt('/ordering-site/partOrder-svc')),
      supplierSite(
        supplier,
        callersOf('supplierSite'),
        portAt('/supplier-site/inventory-svc'),
        plantStock,
        outbox,
        now,
      ),
    ].flatMap((site) => siteRoutes(site, onError))
    const answers = answersRoute(supplier, callersOf('supplierAnswers'))
    server = await serve({ host, port, routes: [...services, ...participants, ...sites, answers], onError })
    return { url: server.url, close }
  } catch (error) {
    await close()
    throw error
  }
}
