import { existsSync, renameSync, rmSync } from 'node:fs'
import { dirname } from 'node:path'
import { parseKnown, readLines, VERSION } from './files.ts'
import { formatJson } from './format.ts'
import { LineFile, syncDirectory } from './line-file.ts'
import type { Intent } from './types.ts'

const MAX_GROWTH_BYTES = 1024 * 1024

/**
 * The exchanges that have been forwarded and not yet recorded. Finishing one writes nothing here:
 * its record in the chain is the proof, so no crash can fall between two writes.
 */
export class Journal {
  readonly #path: string
  readonly #unfinished: Map<string, Intent>
  #file: LineFile
  #compactAt = MAX_GROWTH_BYTES

  /** Loads the intents that have no record in `recordsPath`, the newest file of the chain. */
  static async load(path: string, recordsPath: string): Promise<Journal> {
    const intents = new Map<string, Intent>()
    for await (const line of existsSync(path) ? readLines(path) : []) {
      // A torn line is an intent whose exchange was never forwarded.
      const intent = parseKnown<Intent>(path, line)
      if (typeof intent?.id === 'string') intents.set(intent.id, intent)
    }
    for await (const line of intents.size > 0 ? readLines(recordsPath) : []) {
      const record = parseKnown<Intent>(recordsPath, line)
      if (record) intents.delete(record.id)
    }
    return new Journal(path, intents)
  }

  private constructor(path: string, unfinished: Map<string, Intent>) {
    this.#path = path
    this.#unfinished = unfinished
    this.#file = new LineFile(path)
  }

  get file(): LineFile {
    return this.#file
  }

  get unfinished(): ReadonlyMap<string, Intent> {
    return this.#unfinished
  }

  get needsCompacting(): boolean {
    return this.#file.size >= this.#compactAt
  }

  add(intent: Intent): void {
    this.#file.append(Buffer.from(lineOf(intent)))
    this.#unfinished.set(intent.id, intent)
  }

  /** Throws if the disk is still full, which compacting an empty journal would not show. */
  probe(): void {
    this.#file.append(Buffer.from('\n'))
  }

  finish(id: string): void {
    this.#unfinished.delete(id)
  }

  /** Replaces the file with one that holds only what is unfinished. The caller has synced the chain. */
  compact(): void {
    const draft = `${this.#path}.new`
    rmSync(draft, { force: true })
    const file = new LineFile(draft)
    try {
      file.append(Buffer.from(Array.from(this.#unfinished.values(), lineOf).join('')))
      file.syncNow()
      renameSync(draft, this.#path)
    } catch (error) {
      file.close()
      throw error
    }
    this.#file.close()
    this.#file = file
    this.#compactAt = file.size + MAX_GROWTH_BYTES
    syncDirectory(dirname(this.#path))
  }
}

function lineOf(intent: Intent): string {
  return `${formatJson({ v: VERSION, ...intent })}\n`
}
