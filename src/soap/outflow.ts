// A message's bytes on their way out. A large one is made as the connection takes it, and is never in memory whole.
import { Readable } from 'node:stream'
import { type Binary, type Element, writeNodes } from '../xml/index.ts'

const STREAMED_FROM = 4 * 2 ** 20

/** Bytes that are at hand, or that can be made again and again. */
export type Piece = Buffer | { readonly length: number; chunks(): Iterable<Buffer> }

export function* chunksOf(pieces: readonly Piece[]): Generator<Buffer> {
  for (const piece of pieces) yield* Buffer.isBuffer(piece) ? [piece] : piece.chunks()
}

export const joined = (pieces: readonly Piece[]) => Buffer.concat([...chunksOf(pieces)])

export class Outflow extends Readable {
  readonly length: number
  readonly pieces: readonly Piece[]
  private readonly chunks: Iterator<Buffer>

  constructor(pieces: readonly Piece[], length: number) {
    super()
    this.pieces = pieces
    this.length = length
    this.chunks = chunksOf(pieces)
  }

  override _read(): void {
    let next = this.chunks.next()
    while (!next.done && next.value.length === 0) next = this.chunks.next()
    this.push(next.done ? null : next.value)
  }
}

export type Body = Buffer | Outflow

export function bodyOf(pieces: readonly Piece[]): Body {
  const [only] = pieces
  if (pieces.length === 1 && Buffer.isBuffer(only)) return only
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0)
  return length < STREAMED_FROM ? joined(pieces) : new Outflow(pieces, length)
}

export const bytesOf = (body: Body) => (Buffer.isBuffer(body) ? body : joined(body.pieces))

/** The element in UTF-8. */
export function piecesOf(element: Element): Piece[] {
  const pieces: Piece[] = []
  writeNodes(
    [element],
    (text) => pieces.push(Buffer.from(text)),
    (value) => pieces.push(asBase64(value)),
  )
  return pieces
}

const asBase64 = (value: Binary): Piece => ({
  length: Math.ceil(value.length / 3) * 4,
  *chunks() {
    for (const text of value.base64()) yield Buffer.from(text, 'latin1')
  },
})
