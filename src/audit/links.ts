import { type Head, hashLine, newerFormat, parseLine, VERSION } from './files.ts'
import type { Link } from './types.ts'

/** The hash of a line that is not there to be hashed. */
export const UNKNOWN = ''

export interface Step {
  readonly link: (Link & { time?: string }) | undefined
  readonly problem: string | undefined
}

/** Follows a chain's links, a line at a time. */
export class Links {
  head: Head
  readonly #chain: number

  constructor(chain: number, start: Head) {
    this.#chain = chain
    this.head = start
  }

  step(bytes: Buffer): Step {
    const link = parseLine(bytes) as Step['link']
    const problem = link ? this.#problemOf(link) : 'the line is not an audit record'
    // Going on from what is there makes one fault one problem, not one for every later line.
    const seq = link && Number.isSafeInteger(link.seq) ? link.seq : this.head.seq + 1
    this.head = { seq, hash: hashLine(bytes) }
    return { link, problem }
  }

  #problemOf(link: Link): string | undefined {
    const { seq, hash } = this.head
    if (link.v !== VERSION) return newerFormat(link.v)
    if (link.chain !== this.#chain) return 'the record belongs to another chain'
    if (link.seq !== seq + 1) {
      const found = typeof link.seq === 'number' ? `record ${link.seq}` : 'a record with no number'
      return `${found} stands where ${seq + 1} is due: lines were removed, added or reordered`
    }
    if (hash !== UNKNOWN && link.prev !== hash)
      return '"prev" is not the hash of the line before: one of the two was altered'
    return undefined
  }
}
