import { type ClientPort, childOf, childrenOf, textOf } from '../kit/index.ts'
import { parts } from '../manufacturer/vocabulary.ts'

/** What the manufacturer calls this supplier. */
const SUPPLIER_ID = 'S-2001'

export interface StockedPart {
  readonly partNo: string
  readonly description: string
  readonly level: number
  readonly threshold: number
  readonly low: boolean
}

/** The manufacturer's stock of our parts, from its `inventoryService`. */
export async function requestInventory(call: ClientPort, identity: string): Promise<StockedPart[]> {
  const reply = await call(parts('requestInventoryList', parts('supplierID', SUPPLIER_ID)), identity)
  return childrenOf(childOf(reply, 'inventoryList'), 'part').map((part) => ({
    partNo: textOf(part, 'partNo'),
    description: textOf(part, 'description'),
    level: Number(textOf(part, 'level')),
    threshold: Number(textOf(part, 'threshold')),
    low: textOf(part, 'belowThreshold') === 'true',
  }))
}
