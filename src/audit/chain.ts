import { existsSync } from 'node:fs'
import { appendFile, truncate } from 'node:fs/promises'
import {
  type ChainFile,
  chainPath,
  filesOf,
  type Head,
  hashLine,
  type Line,
  ORIGIN,
  parseKnown,
  parseLine,
  readLines,
  VERSION,
} from './files.ts'
import { formatJson } from './format.ts'
import { LineFile, syncDirectory } from './line-file.ts'

/** Appends hash-linked lines to one chain. The caller holds the chain's lock. */
export class Chain {
  readonly #directory: string
  readonly #number: number
  #head: Head
  #path: string
  #file: LineFile

  /** Carries on where the chain ends, after mending a torn last line. `start` is what its oldest file follows. */
  static async resume(directory: string, number: number, start: Head = ORIGIN): Promise<Chain> {
    const files = await filesOf(directory, number)
    const newest = files.at(-1) ?? { path: chainPath(directory, number, start.seq + 1), first: start.seq + 1 }
    let head: Head | undefined
    // The newest file is empty if the process died just after a rotation.
    for (const file of files.toReversed()) head ??= await mendedHead(file)
    return new Chain(directory, number, newest.path, head ?? { seq: newest.first - 1, hash: start.hash })
  }

  private constructor(directory: string, number: number, path: string, head: Head) {
    this.#directory = directory
    this.#number = number
    this.#head = head
    this.#path = path
    this.#file = new LineFile(path)
  }

  get path(): string {
    return this.#path
  }

  get head(): Head {
    return this.#head
  }

  get file(): LineFile {
    return this.#file
  }

  /** Whether someone has moved or deleted the file that is being written. */
  isAdrift(): boolean {
    return !existsSync(this.#path)
  }

  append(type: string, fields: object): void {
    const seq = this.#head.seq + 1
    const line = { v: VERSION, chain: this.#number, seq, prev: this.#head.hash, type, ...fields }
    const bytes = Buffer.from(`${formatJson(line)}\n`)
    this.#file.append(bytes)
    this.#head = { seq, hash: hashLine(bytes.subarray(0, -1)) }
  }

  /** The caller has synced the current file. */
  rotate(): void {
    const path = chainPath(this.#directory, this.#number, this.#head.seq + 1)
    const file = new LineFile(path)
    this.#file.close()
    this.#file = file
    this.#path = path
    syncDirectory(this.#directory)
  }
}

async function mendedHead({ path, first }: ChainFile): Promise<Head | undefined> {
  let last: Line | undefined
  let tail: Line | undefined
  let wholeBytes = 0
  for await (const line of readLines(path)) {
    if (line.whole) {
      last = line
      wholeBytes += line.bytes.length + 1
    } else tail = line
  }
  if (tail && parseLine(tail.bytes)) {
    await appendFile(path, '\n')
    last = tail
  } else if (tail) await truncate(path, wholeBytes)
  if (!last) return undefined
  // A damaged whole line stays as evidence, and the chain goes on from its bytes.
  const seq = parseKnown(path, last)?.seq
  return { seq: seq && Number.isSafeInteger(seq) ? seq : first + last.number - 1, hash: hashLine(last.bytes) }
}
