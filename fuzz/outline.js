// Finds elements and attributes in text that need not be well-formed. Text here is bytes, read as Latin-1.
const TAG = /<(\/?)([\w:.-]+)[^<>]*>/g
const ATTRIBUTE = /\s([\w:.-]+)="([^"<]*)"/g

/** An element spans `start` to `end`, and its content `from` to `to`. An attribute's value is `from` to `to`. */
export function outline(text) {
  const elements = []
  const open = []
  for (const { 0: tag, 1: slash, 2: name, index: start } of text.matchAll(TAG)) {
    const end = start + tag.length
    if (slash) {
      const element = open.pop()
      if (element) Object.assign(element, { to: start, end })
      continue
    }
    const empty = tag.endsWith('/>')
    const element = { name, start, from: end, to: end, end, empty, leaf: true }
    if (open.length > 0) open.at(-1).leaf = false
    elements.push(element)
    if (!empty) open.push(element)
  }
  const attributes = Array.from(text.matchAll(ATTRIBUTE), ({ 0: all, 1: name, 2: value, index: start }) => {
    const end = start + all.length
    return { name, start, from: end - 1 - value.length, to: end - 1, end }
  })
  const leaves = elements.filter(({ leaf, from, to }) => leaf && from < to)
  return { text, elements, attributes, leaves }
}
