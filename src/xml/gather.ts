/** Up to here pieces are kept and joined at the end, which is quickest. */
const SMALL = 2 * 2 ** 20
/** Memory is not resident until it is written to, so room to spare costs only addresses. */
const ROOM = 48 * 2 ** 20

/** Joins bytes whose total is not known ahead. Unlike `Buffer.concat`, it never holds a large value twice. */
export class Gatherer {
  private pieces: Buffer[] = []
  private room: Buffer | undefined = undefined
  length = 0

  add(piece: Buffer | string): void {
    const isText = typeof piece === 'string'
    const most = this.length + piece.length * (isText ? 3 : 1)
    if (!this.room && most <= SMALL) {
      const bytes = isText ? Buffer.from(piece) : piece
      this.pieces.push(bytes)
      this.length += bytes.length
      return
    }
    const room = this.room && most <= this.room.length ? this.room : this.grow(most)
    this.length += isText ? room.write(piece, this.length) : piece.copy(room, this.length)
  }

  bytes(): Buffer {
    const { room, pieces, length } = this
    if (!room) return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces)
    // The garbage collector counts all the room, and would run for nothing.
    return length < room.length / 8 ? Buffer.from(room.subarray(0, length)) : room.subarray(0, length)
  }

  private grow(least: number): Buffer {
    const room = Buffer.allocUnsafeSlow(Math.max(ROOM, least * 2))
    let at = 0
    for (const piece of this.room ? [this.room.subarray(0, this.length)] : this.pieces)
      at += piece.copy(room, at)
    this.pieces = []
    this.room = room
    return room
  }
}
