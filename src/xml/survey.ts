// Counts the markup of a large text without building anything, so that one past a limit costs little to refuse. It
// never counts too much in well-formed XML, and leaves all other judgement to the parser.
import type { XmlLimits } from './limits.ts'

const SKIPPED = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
] as const
const [BANG, QUOTE, APOSTROPHE, SLASH, EQUALS, GT, QUESTION] = [...'!"\'/=>?'].map((char) =>
  char.charCodeAt(0),
)
const SPACE = 0x20

export interface Survey {
  elements: number
  attributes: number
  /** The greatest depth, and the most attributes of one element. */
  depth: number
  width: number
  /** Whether a name is past its limit. */
  longName: boolean
}

/** Stops once a count is past its limit. */
export function survey(text: string, limits: XmlLimits): Survey {
  const found = { elements: 0, attributes: 0, depth: 0, width: 0, longName: false }
  let depth = 0
  for (let at = text.indexOf('<'); at >= 0; at = text.indexOf('<', at)) {
    const first = text.charCodeAt(at + 1)
    if (first === BANG || first === QUESTION) {
      const [start, end] = SKIPPED.find(([start]) => text.startsWith(start, at)) ?? []
      at = start && end ? text.indexOf(end, at + start.length) : -1
      if (at < 0) break
      continue
    }
    at++
    if (first === SLASH) {
      depth--
      continue
    }
    let width = 0
    let name = 0
    for (let code = first; at < text.length && code !== GT; code = text.charCodeAt(++at)) {
      name = code <= SPACE || code === EQUALS || code === SLASH ? 0 : name + 1
      if (name > limits.names) return { ...found, longName: true }
      if (code !== QUOTE && code !== APOSTROPHE) continue
      width++
      at++
      if (text.charCodeAt(at) !== code) at = text.indexOf(code === QUOTE ? '"' : "'", at)
      if (at < 0) return found
    }
    found.elements++
    found.attributes += width
    found.depth = Math.max(found.depth, depth + 1)
    found.width = Math.max(found.width, width)
    if (text.charCodeAt(at - 1) !== SLASH) depth++
    if (found.depth > limits.depth || width > limits.attributes) break
    if (Math.max(found.elements, found.attributes) > limits.elements) break
  }
  return found
}
