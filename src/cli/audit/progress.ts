import type { Progress } from '../../audit/index.ts'

const ERASE_LINE = '\r\x1b[K'

const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1)

/** On a terminal, one line that is redrawn and then erased. Elsewhere, if `forced`, a line each second. */
export class ProgressLine {
  readonly update: Progress | undefined
  #drawn = false

  constructor(verb: string, forced = false) {
    const { isTTY } = process.stderr
    if (!isTTY && !forced) return
    const every = isTTY ? 250 : 1000
    // Work that is over at once shows nothing, unless progress was asked for.
    let next = forced ? 0 : performance.now() + every
    let finished = false
    this.update = (done, total) => {
      if (finished) return
      finished = done === total
      if (finished && isTTY) return this.clear()
      if (!finished && performance.now() < next) return
      next = performance.now() + every
      const text = `${verb}: ${finished ? 100 : Math.floor((100 * done) / total)}% (${megabytes(done)} of ${megabytes(total)} MB)`
      process.stderr.write(isTTY ? ERASE_LINE + text : `${text}\n`)
      this.#drawn = isTTY
    }
  }

  /** Call before anything else is printed to the terminal. */
  clear(): void {
    if (this.#drawn) process.stderr.write(ERASE_LINE)
    this.#drawn = false
  }
}
