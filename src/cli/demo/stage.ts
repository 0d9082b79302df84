// What the demo runs on: the bundled backends, the gateway under the example configs, and the wire between.
import { join } from 'node:path'
import { startBackends } from '../../backends/index.ts'
import { CallFailed } from '../../backends/kit/index.ts'
import { type SupplyChain, startSupplyChain } from '../../backends/supply-chain/index.ts'
import { readWarehouseOrders } from '../../backends/warehouse/index.ts'
import type { ReceivedOrder } from '../../backends/warehouse/orders.ts'
import { loadConfig } from '../../gateway/config/load.ts'
import { type Gateway, startGateway } from '../../gateway/gateway.ts'
import { reserveAddress } from '../../gateway/reserve.ts'
import { packagePath } from '../../paths.ts'
import { Wire } from './wire.ts'

export const CONFIG = packagePath('examples', 'gateway.yaml')
export const SUPPLY_CHAIN_CONFIG = packagePath('examples', 'supply-chain', 'gateway.yaml')
/** Of the supply chain's backends, unless it is taken. */
export const SHOP_PORT = 8083

export interface Stage {
  readonly wire: Wire
  /** A wire of its own, since the gateway also uses it when no step is calling. */
  readonly warehouseWire: Wire
  readonly publicUrl: string
  readonly internalUrl: string
  readonly shopUrl: string
  /** The backends' data folder. */
  readonly dataDirectory: string
  warehouseOrders(): ReceivedOrder[]
  close(): Promise<void>
}

export interface StageOptions {
  readonly data: string
  readonly certs: string
  /** Instead of the config's own. */
  readonly freePorts: boolean
}

export async function openStage({ data, certs, freePorts }: StageOptions): Promise<Stage> {
  let gateway: Gateway | undefined
  let supplyChain: SupplyChain | undefined
  const wire = new Wire()
  const warehouseWire = new Wire()
  const dataDirectory = join(data, 'backends')
  const options = {
    // A call that fails is in the audit log, and some steps make one fail.
    onError: (error: unknown) => {
      if (!(error instanceof CallFailed)) console.error(error)
    },
    port: 0,
    dataDirectory,
    jwksUrl: () => `${gateway?.urls.admin}/jwks.json`,
    internalUrl: () => `${gateway?.urls.internal}`,
  }
  const backends = await startBackends(options)
  const close = async () => {
    await gateway?.close()
    await backends.close()
    await supplyChain?.close()
    wire.close()
    warehouseWire.close()
  }
  try {
    const supplyChainOn = (port: number) =>
      startSupplyChain({
        ...options,
        port,
        dataDirectory: join(dataDirectory, 'supply-chain'),
        publicUrl: () => `${gateway?.urls.public}`,
      })
    supplyChain = await supplyChainOn(freePorts ? 0 : SHOP_PORT).catch((error: NodeJS.ErrnoException) => {
      if (error.code === 'EADDRINUSE') return supplyChainOn(0)
      throw error
    })
    const environment = {
      DEMO_DATA: data,
      DEMO_CERTS: certs,
      DEMO_BACKENDS: backends.url,
      SCM_BACKENDS: supplyChain.url,
      DEMO_PARTNER: await wire.open(),
      DEMO_WAREHOUSE: await warehouseWire.open(),
    }
    // The config's sign-in addresses name the public listener, so its port must be known before the load.
    const listeners = freePorts
      ? { DEMO_PUBLIC: await reserveAddress(), DEMO_INTERNAL: '127.0.0.1:0', DEMO_ADMIN: '127.0.0.1:0' }
      : {}
    const load = (file: string) => loadConfig(file, { ...environment, ...listeners })
    const config = load(CONFIG)
    gateway = await startGateway({ ...config, ports: [...config.ports, ...load(SUPPLY_CHAIN_CONFIG).ports] })
    wire.target = gateway.urls.public
    warehouseWire.target = gateway.urls.public
    await supplyChain.publish()
    return {
      wire,
      warehouseWire,
      publicUrl: gateway.urls.public,
      internalUrl: gateway.urls.internal ?? '',
      shopUrl: supplyChain.shopUrl,
      dataDirectory,
      warehouseOrders: () => readWarehouseOrders(dataDirectory),
      close,
    }
  } catch (error) {
    await close()
    throw error
  }
}
