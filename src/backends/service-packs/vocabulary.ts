// The names of examples/service-packs/spv.xsd.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'

export const SPV = 'http://www.purchase.com/spv'

const element = vocabulary(SPV, 'spv')

export function spv(local: string, ...content: Content[]): Element {
  return element(local, undefined, content)
}
