const MAX_LINES = 10_000
const MAX_BYTES = 16 * 1024 * 1024

interface Held {
  readonly time: number
  start: number
  readonly length: number
}

/**
 * Holds lines back to put them in time order: a line is written when its exchange ends, so it can follow lines
 * whose `time` is later. The bytes share one buffer. As strings they would outlive the young generation, and
 * the heap would swell to several times the window between collections.
 */
export class TimeWindow {
  #bytes = Buffer.alloc(0)
  #used = 0
  #held: Held[] = []

  isFullFor(line: Buffer): boolean {
    return this.#held.length >= MAX_LINES || (this.#used > 0 && this.#used + line.length > MAX_BYTES)
  }

  add(time: number, line: Buffer): void {
    const needed = this.#used + line.length
    if (needed > this.#bytes.length) {
      // Most searches find a few lines, and need no large buffer.
      const larger = Buffer.allocUnsafeSlow(Math.max(needed, needed > 65_536 ? MAX_BYTES : 65_536))
      this.#bytes.copy(larger, 0, 0, this.#used)
      this.#bytes = larger
    }
    this.#held.push({ time, start: this.#used, length: line.length })
    this.#used += line.copy(this.#bytes, this.#used)
  }

  /** Gives up this share of the lines, earliest first. Lines with one time keep their order. */
  *release(share: number): Generator<string> {
    const held = this.#held.sort((a, b) => a.time - b.time)
    for (const { start, length } of held.splice(0, Math.ceil(held.length * share)))
      yield this.#bytes.toString('utf8', start, start + length)
    this.#used = 0
    for (const line of held.sort((a, b) => a.start - b.start)) {
      this.#bytes.copyWithin(this.#used, line.start, line.start + line.length)
      line.start = this.#used
      this.#used += line.length
    }
  }
}
