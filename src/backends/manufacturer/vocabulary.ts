// The names and simple types of examples/car-parts/car-parts.xsd.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'
import { token } from '../kit/index.ts'

export const CAR_PARTS = 'http://manufacturer.example/car-parts'

export const identifier = token(40)

const element = vocabulary(CAR_PARTS, 'parts')

export function parts(local: string, ...content: Content[]): Element {
  return element(local, undefined, content)
}
