/** A multiple of 3, so that no piece of base64 but the last has padding. */
const PIECE = 12 * 1024

/** Text that is the canonical base64 of some bytes, held as those bytes. */
export class Binary {
  /** Kept apart, since joining a large value would double it in memory. */
  readonly chunks: readonly Buffer[]
  readonly length: number
  /** What its sender called it. That is no part of the XML. */
  readonly mediaType: string | undefined

  constructor(chunks: readonly Buffer[], mediaType?: string) {
    this.chunks = chunks
    this.length = chunks.reduce((sum, { length }) => sum + length, 0)
    this.mediaType = mediaType
  }

  /** In pieces, because Node decodes from a copy of the text that is twice its size. */
  static fromBase64(text: string): Binary {
    const step = (PIECE / 3) * 16
    const count = Math.ceil(text.length / step)
    return new Binary(Array.from({ length: count }, (_, at) => Buffer.from(text.slice(at * step, (at + 1) * step), 'base64')))
  }

  bytes(): Buffer {
    return this.chunks.length === 1 ? (this.chunks[0] as Buffer) : Buffer.concat(this.chunks)
  }

  /** The text, in small pieces. */
  *base64(): Generator<string> {
    let left: Buffer = Buffer.alloc(0)
    for (const chunk of this.chunks) {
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
