// How the sample describes itself in UDDI: a tModel for each interface, and general keywords for the lettered roles.
import type { Party } from './parties.ts'
import type { Reference } from './registry/model.ts'
import { GENERAL_KEYWORDS, RELATIONSHIPS } from './registry/model.ts'

/** The business that vouches for all others, and its account at the registry. */
export const WS_I = { name: 'WS-I', publisher: 'ws-i' }

export const PEER_TO_PEER: Reference = { tModelKey: RELATIONSHIPS, keyName: 'peer', keyValue: 'peer-peer' }

const published = (prefix: string) => `UUID:${prefix}-11D6-9D4F-000629DC0A53`

export const T_MODELS = {
  Retailer: published('44599540-CC06'),
  Warehouse: published('79CF57F0-CC06'),
  Manufacturer: published('AD04EEA0-CC06'),
  LoggingFacility: published('FE462140-CC05'),
  Configurator: published('C5FE2BC0-CC05'),
  /** Our own. Without it, a manufacturer could not tell a warehouse's callback from any other URL. */
  WarehouseCallback: 'UUID:6B1E53D2-7A4C-4F0B-9C35-D80E2A71F946',
}

interface Description {
  readonly tModelKey: string
  readonly keyword?: Reference
}

const lettered = (kind: 'Warehouse' | 'Manufacturer', keyValue: string): Description => ({
  tModelKey: T_MODELS[kind],
  keyword: { tModelKey: GENERAL_KEYWORDS, keyName: `ws-i:sampleRole:${kind.toLowerCase()}`, keyValue },
})

export const DESCRIPTIONS: Readonly<Record<Party['role'], Description>> = {
  Retailer: { tModelKey: T_MODELS.Retailer },
  WarehouseA: lettered('Warehouse', 'NorthAmerica'),
  WarehouseB: lettered('Warehouse', 'Europe'),
  WarehouseC: lettered('Warehouse', 'AsiaPacific'),
  ManufacturerA: lettered('Manufacturer', 'BrandA'),
  ManufacturerB: lettered('Manufacturer', 'BrandB'),
  ManufacturerC: lettered('Manufacturer', 'BrandC'),
  LoggingFacility: { tModelKey: T_MODELS.LoggingFacility },
  Configurator: { tModelKey: T_MODELS.Configurator },
}
