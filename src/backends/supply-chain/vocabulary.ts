// The names that WS-I published, and the simple types that several of its schemas share.
import { packagePath } from '../../paths.ts'
import { matching, simple } from '../kit/index.ts'

export const SCM = 'http://www.ws-i.org/SampleApplications/SupplyChainManagement/'

export const RETAILER = `${SCM}2002-08/Retailer.wsdl`
export const CATALOG = `${SCM}2002-08/RetailCatalog.xsd`
export const ORDER = `${SCM}2002-08/RetailOrder.xsd`
export const WAREHOUSE = `${SCM}2002-08/Warehouse.wsdl`
export const SHIPPING = `${SCM}2002-08/Warehouse.xsd`
export const CONFIGURATION = `${SCM}2002-08/Configuration.xsd`
export const CONFIGURATOR = `${SCM}2002-08/Configurator.xsd`
export const LOGGING = `${SCM}2002-08/LoggingFacility.xsd`
export const PO = `${SCM}2002-10/ManufacturerPO.xsd`
export const SN = `${SCM}2002-10/ManufacturerSN.xsd`
export const CALLBACK = `${SCM}2002-10/Manufacturer/CallBack`

export const LETTERS = ['A', 'B', 'C'] as const
export type Letter = (typeof LETTERS)[number]

export const ROLES = [
  'Retailer',
  ...LETTERS.map((letter) => `Warehouse${letter}` as const),
  ...LETTERS.map((letter) => `Manufacturer${letter}` as const),
  'LoggingFacility',
] as const
export type Role = (typeof ROLES)[number]

export const roleNamed = (name: string | undefined) => ROLES.find((role) => role === name?.trim())

export const wsdlFile = (name: string) => packagePath('wsdl', 'supply-chain', `${name}.wsdl`)

export const CUSTOMER_NUMBER = /^[A-D]\d{5}-[0-9A-Z]{7}-[a-z]{3}#{0,2}$/

export const customerNumber = matching(CUSTOMER_NUMBER, 'a customer number such as A12345-9876543-xyz')

/** The largest `xsd:unsignedShort`, which is what warehouses and manufacturers count in. */
export const MAX_QUANTITY = 65_535

/** An `xsd:nonNegativeInteger`, which has no upper bound, in its canonical form. */
export const productId = simple('a product number', (text) =>
  /^\+?\d+$/.test(text) ? text.replace(/^\+?0*(?=\d)/, '') : undefined,
)

export const MAX_LINES = 1000
