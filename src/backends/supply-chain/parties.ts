// The bundled organisations. `id` is a party's path under /scm, and names its ports and its key in the gateway's config.
import type { Letter, Role } from './vocabulary.ts'

export interface Party {
  readonly id: string
  /** Its name in the registry, and the `O` of its certificate. */
  readonly vendor: string
  readonly role: Role | 'Configurator'
}

export interface LetteredParty extends Party {
  readonly role: Role
  readonly letter: Letter
}

const THE_RETAILER: Party = { id: 'retailer', vendor: 'Brightside Electronics', role: 'Retailer' }

export const WAREHOUSES: readonly LetteredParty[] = [
  { id: 'warehouse-a', vendor: 'Lakeshore Logistics', role: 'WarehouseA', letter: 'A' },
  { id: 'warehouse-a2', vendor: 'Prairie Depot', role: 'WarehouseA', letter: 'A' },
  { id: 'warehouse-b', vendor: 'Rhine Storage', role: 'WarehouseB', letter: 'B' },
  { id: 'warehouse-c', vendor: 'Straits Distribution', role: 'WarehouseC', letter: 'C' },
]

export const MANUFACTURERS: readonly LetteredParty[] = [
  { id: 'manufacturer-a', vendor: 'Aurora Works', role: 'ManufacturerA', letter: 'A' },
  { id: 'manufacturer-b', vendor: 'Borealis Works', role: 'ManufacturerB', letter: 'B' },
  { id: 'manufacturer-c', vendor: 'Corona Works', role: 'ManufacturerC', letter: 'C' },
]

/** Those that have a key. */
export const TRADERS: readonly Party[] = [THE_RETAILER, ...WAREHOUSES, ...MANUFACTURERS]

export const PARTIES: readonly Party[] = [
  ...TRADERS,
  { id: 'logging', vendor: 'Ledgerline', role: 'LoggingFacility' },
  { id: 'configurator', vendor: 'Switchboard', role: 'Configurator' },
]

export const callbackPath = ({ id }: Party) => `/${id}/callback`
