// Spares the parser a message's very long base64 values. Each is left where it is in the bytes, and a word of the same
// alphabet is parsed in its place. Between ">" and "<", one such word is as well-formed as another.
import { randomUUID } from 'node:crypto'
import { Binary } from './binary.ts'
import { Element, type Node } from './tree.ts'

/** A value of twice this length is sure to be found. */
const STRIDE = 128 * 1024
const [LT, EQUALS, GT] = [0x3c, 0x3d, 0x3e]
const ALPHABET = Uint8Array.from({ length: 256 }, (_, code) =>
  Number(/[A-Za-z0-9+/]/.test(String.fromCharCode(code))),
)

export interface Abridged {
  readonly bytes: Buffer
  /** Whether the stand-ins came through decoding. If not, the encoding is one in which those bytes are not ASCII. */
  isIntact(text: string): boolean
  /** Puts the values back into what was parsed. */
  restore(nodes: Node[]): Node[]
}

/** Undefined if there is no such value. */
export function abridge(input: Buffer): Abridged | undefined {
  const found = longValues(input)
  if (found.length === 0) return undefined
  // No sender can know it, so it stands nowhere else in the message.
  const word = randomUUID().replaceAll('-', '')
  const pieces = found.flatMap(({ from }, at) => [
    input.subarray(found[at - 1]?.to ?? 0, from),
    Buffer.from(`${word}${at}x`),
  ])
  const standIn = new RegExp(`${word}(\\d+)x`, 'g')
  const valueAt = (index: string) => (found[Number(index)] as Found).value
  const whole = new RegExp(`^${standIn.source}$`)
  const restored = (node: Node, alone: boolean): Node => {
    if (typeof node !== 'string' || !node.includes(word)) return node
    const index = alone ? whole.exec(node)?.[1] : undefined
    return index
      ? valueAt(index)
      : node.replace(standIn, (_, one: string) => [...valueAt(one).base64()].join(''))
  }
  const restoreIn = (element: Element) => {
    if (element.kids.some((node) => typeof node === 'string' && node.includes(word)))
      element.kids = element.nodes().map((node, _, all) => restored(node, all.length === 1))
  }
  return {
    bytes: Buffer.concat([...pieces, input.subarray(found.at(-1)?.to)]),
    isIntact: (text) => text.match(new RegExp(`>${standIn.source}<`, 'g'))?.length === found.length,
    restore(nodes) {
      for (const node of nodes) if (node instanceof Element) node.walkFor(word, restoreIn)
      return nodes.map((node) => restored(node, false))
    },
  }
}

interface Found {
  readonly from: number
  readonly to: number
  readonly value: Binary
}

function longValues(input: Buffer): Found[] {
  const found: Found[] = []
  for (let at = STRIDE; at < input.length; at += STRIDE) {
    let [from, to] = [at, at]
    while (to < input.length && ALPHABET[input[to] as number]) to++
    while (from > 0 && ALPHABET[input[from - 1] as number]) from--
    at = to
    for (let padding = 0; padding < 2 && input[to] === EQUALS; padding++) to++
    const isValue = to - from >= STRIDE && input[from - 1] === GT && input[to] === LT
    const value = isValue && Binary.ofAscii(input.subarray(from, to))
    if (value) found.push({ from, to, value })
  }
  return found
}
