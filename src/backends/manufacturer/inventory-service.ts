import { packagePath } from '../../paths.ts'
import type { Database } from '../../store/database.ts'
import type { Element } from '../../xml/index.ts'
import { type Authenticator, type Call, type Identity, record, type Service } from '../kit/index.ts'
import { partnerCheck } from './partners.ts'
import { CAR_PARTS, identifier, parts } from './vocabulary.ts'

interface Part {
  readonly partNo: string
  readonly description: string
  readonly level: number
  readonly threshold: number
}

const SELECT_PARTS = `
  SELECT part_no AS partNo, description, level, threshold FROM parts WHERE supplier = ? ORDER BY part_no`

const readSupplierID = record((fields) => fields.one('supplierID', identifier))

/** Where a supplier reads the manufacturer's stock of the parts that it supplies. */
export function inventoryService(
  database: Database,
  authenticate: Authenticator<Identity>,
): Service<Identity> {
  const supplierOf = partnerCheck(database, 'supplier')

  const requestInventoryList = ({ caller, payload }: Call<Identity>) => {
    const supplier = supplierOf(caller, readSupplierID(payload))
    const list = database.all<Part>(SELECT_PARTS, supplier).map(partOf)
    return parts('requestInventoryListResponse', parts('inventoryList', parts('supplierID', supplier), list))
  }

  return {
    path: '/inventory-svc',
    wsdl: packagePath('examples', 'car-parts', 'inventory.wsdl'),
    authenticate,
    operations: [{ request: { ns: CAR_PARTS, local: 'requestInventoryList' }, handle: requestInventoryList }],
  }
}

function partOf({ partNo, description, level, threshold }: Part): Element {
  return parts(
    'part',
    parts('partNo', partNo),
    parts('description', description),
    parts('level', String(level)),
    parts('threshold', String(threshold)),
    parts('belowThreshold', String(level < threshold)),
  )
}
