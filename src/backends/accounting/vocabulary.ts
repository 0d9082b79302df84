// The names of examples/service-packs/accounting.xsd.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'

export const ACCOUNTING = 'http://www.purchase.com/accounting'

const element = vocabulary(ACCOUNTING, 'acct')

export function acct(local: string, ...content: Content[]): Element {
  return element(local, undefined, content)
}
