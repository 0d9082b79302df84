// The names of examples/service-packs/profile.xsd.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'

export const PROFILE = 'http://www.purchase.com/profile'

const element = vocabulary(PROFILE, 'prof')

export function prof(local: string, ...content: Content[]): Element {
  return element(local, undefined, content)
}
