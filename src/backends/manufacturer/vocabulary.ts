// The names and simple types of examples/car-parts/car-parts.xsd.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'
import { token } from '../kit/index.ts'

export const CAR_PARTS = 'http://manufacturer.example/car-parts'

export const MAX_IDENTIFIER = 40
export const MAX_REFERENCE = 200
export const MAX_QUANTITY = 1_000_000

export const identifier = token(MAX_IDENTIFIER)

const element = vocabulary(CAR_PARTS, 'parts')

export function parts(local: string, ...content: Content[]): Element {
  return element(local, undefined, content)
}
