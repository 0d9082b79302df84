import { Binary } from './binary.ts'
import { Gatherer } from './gather.ts'
import { Output, type Sink } from './output.ts'
import { Plain } from './plain.ts'
import { Element, type Node } from './tree.ts'

/**
 * Writes nodes as text that stands alone: each top element declares every prefix that is in scope where it
 * sits, so that one used only in a value, such as an `xsi:type`, keeps its meaning. Large binary values go to
 * `takeBinary`, if there is one, in place of their text.
 */
export function writeNodes(nodes: readonly Node[], sink: Sink, takeBinary?: (value: Binary) => void): void {
  const output = new Output(sink, takeBinary)
  for (const node of nodes) {
    // Decrypted text is read inside its parent, whose default namespace it may have to undo.
    if (node instanceof Element && node.parent?.lookup('')) output.forgetDefault()
    writeNode(node, output, true)
  }
  output.flush()
}

export function toXml(element: Element): string {
  let text = ''
  writeNodes([element], (chunk) => {
    text += chunk
  })
  return text
}

/** The element in UTF-8. */
export function toBytes(element: Element): Buffer {
  const all = new Gatherer()
  writeNodes([element], (chunk) => all.add(chunk))
  return all.bytes()
}

/** The element indented for people to read. That changes its whitespace, so it is never used for messages. */
export function toPrettyXml(element: Element): string {
  const copy = element.clone()
  indent(copy, '\n')
  return `${toXml(copy)}\n`
}

function indent(element: Element, margin: string): void {
  const nodes = element.nodes().filter((node) => typeof node !== 'string')
  if (nodes.length === 0 || element.token() !== '') return
  const inner = `${margin}  `
  for (const node of nodes) if (node instanceof Element) indent(node, inner)
  element.setNodes([...nodes.flatMap((node) => [inner, node]), margin])
}

function writeNode(node: Node | Plain, output: Output, top: boolean): void {
  if (typeof node === 'string') output.characters(node)
  else if (node instanceof Element) writeElement(node, output, top)
  else if (node instanceof Binary) output.binary(node)
  else if (node instanceof Plain) output.plain(node)
  else output.text += node.source
}

function writeElement(element: Element, output: Output, top: boolean): void {
  const { name } = element
  const mark = output.enter()
  output.text += `<${name}`
  output.declare(element)
  if (top && element.parent) for (const [prefix, ns] of element.scope()) output.declare({ prefix, ns })
  for (const declaration of element.decls) output.declare(declaration)
  for (const attribute of element.attrs) if (attribute.prefix !== '') output.declare(attribute)
  for (const attribute of element.attrs) output.attribute(attribute)
  if (element.kids.length === 0) {
    output.text += '/>'
  } else {
    output.text += '>'
    for (const node of element.kids) writeNode(node, output, false)
    output.text += `</${name}>`
  }
  output.leave(mark)
}
