/** A multiple of 3 and of 4, so that no piece of base64 but the last has padding. */
const PIECE = 24 * 1024

/** Text that is the canonical base64 of some bytes. It is held outside the heap, and is never copied whole. */
export abstract class Binary {
  /** The number of bytes. */
  abstract readonly length: number
  /** What its sender called it. That is no part of the XML. */
  readonly mediaType: string | undefined

  constructor(mediaType?: string) {
    this.mediaType = mediaType
  }

  static of(chunks: readonly Buffer[], mediaType?: string): Binary {
    return new Decoded(chunks, mediaType)
  }

  /** Undefined unless the text is canonical base64, which alone comes back the same from its bytes. */
  static ofText(text: string): Binary | undefined {
    const canonical =
      text.length % 4 === 0 && !/[^A-Za-z0-9+/]/.test(text.slice(0, -4)) && isLastGroup(text.slice(-4))
    return canonical ? new Encoded(text.length, (from, to) => text.slice(from, to)) : undefined
  }

  /** The same for text in ASCII, of which all but the padding is known to be in the alphabet. */
  static ofAscii(text: Buffer): Binary | undefined {
    const canonical = text.length % 4 === 0 && isLastGroup(text.toString('latin1', text.length - 4))
    return canonical ? new Encoded(text.length, (from, to) => text.toString('latin1', from, to)) : undefined
  }

  /** The bytes, in pieces. */
  abstract chunks(): Iterable<Buffer>

  /** The text, in pieces. */
  abstract base64(): Iterable<string>

  bytes(): Buffer {
    const all = Buffer.allocUnsafe(this.length)
    let at = 0
    for (const chunk of this.chunks()) at += chunk.copy(all, at)
    return all
  }
}

const isLastGroup = (text: string) => Buffer.from(text, 'base64').toString('base64') === text

class Decoded extends Binary {
  readonly length: number
  private readonly pieces: readonly Buffer[]

  constructor(pieces: readonly Buffer[], mediaType: string | undefined) {
    super(mediaType)
    this.pieces = pieces
    this.length = pieces.reduce((sum, { length }) => sum + length, 0)
  }

  chunks(): Iterable<Buffer> {
    return this.pieces
  }

  override bytes(): Buffer {
    return this.pieces.length === 1 ? (this.pieces[0] as Buffer) : super.bytes()
  }

  *base64(): Generator<string> {
    let left: Buffer = Buffer.alloc(0)
    for (const chunk of this.pieces) {
      for (let at = 0; at < chunk.length; at += PIECE) {
        const next = chunk.subarray(at, at + PIECE)
        const piece = left.length > 0 ? Buffer.concat([left, next]) : next
        const whole = piece.length - (piece.length % 3)
        left = piece.subarray(whole)
        yield piece.toString('base64', 0, whole)
      }
    }
    yield left.toString('base64')
  }
}

class Encoded extends Binary {
  readonly length: number
  private readonly characters: number
  private readonly slice: (from: number, to: number) => string

  constructor(characters: number, slice: (from: number, to: number) => string) {
    super()
    this.characters = characters
    this.slice = slice
    this.length =
      characters === 0
        ? 0
        : (characters / 4 - 1) * 3 + Buffer.byteLength(slice(characters - 4, characters), 'base64')
  }

  *chunks(): Generator<Buffer> {
    for (const piece of this.base64()) yield Buffer.from(piece, 'base64')
  }

  *base64(): Generator<string> {
    for (let at = 0; at < this.characters; at += PIECE) yield this.slice(at, at + PIECE)
  }
}
