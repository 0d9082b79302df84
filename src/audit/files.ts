// The layout of the audit folder, and reading its lines.
import { hash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { AuditError } from './errors.ts'
import type { Link } from './types.ts'

export const VERSION = 1
/** The `prev` of a chain's first line. */
export const NO_PREVIOUS = '0'.repeat(64)

const NEWLINE = 0x0a

export interface ChainFile {
  readonly path: string
  /** The sequence number of its first line. */
  readonly first: number
}

export interface Line {
  /** Without the newline. */
  readonly bytes: Buffer
  /** Counts from 1. */
  readonly number: number
  /** False for the end of a file that lacks its newline. */
  readonly whole: boolean
}

export function chainPath(directory: string, chain: number, first: number): string {
  return join(directory, `chain-${chain}.${String(first).padStart(12, '0')}.jsonl`)
}

export function slotPath(directory: string, chain: number, extension: 'journal' | 'lock'): string {
  return join(directory, `chain-${chain}.${extension}`)
}

/** The files of each chain, oldest first. A folder that does not exist has none. */
export async function listChains(directory: string): Promise<Map<number, ChainFile[]>> {
  const names = await readdir(directory).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return []
    throw error
  })
  const chains = new Map<number, ChainFile[]>()
  for (const name of names.sort()) {
    const match = /^chain-(\d+)\.(\d+)\.jsonl$/.exec(name)
    if (!match) continue
    const files = chains.get(Number(match[1])) ?? []
    files.push({ path: join(directory, name), first: Number(match[2]) })
    chains.set(Number(match[1]), files)
  }
  return chains
}

/** Splits at newline bytes alone, unlike `readline`, because hashes are over the exact bytes. */
export async function* readLines(path: string): AsyncGenerator<Line> {
  let number = 0
  let parts: Buffer[] = []
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    let start = 0
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      const last = chunk.subarray(start, end)
      yield {
        bytes: parts.length > 0 ? Buffer.concat([...parts, last]) : last,
        number: ++number,
        whole: true,
      }
      parts = []
      start = end + 1
    }
    if (start < chunk.length) parts.push(chunk.subarray(start))
  }
  if (parts.length > 0) yield { bytes: Buffer.concat(parts), number: number + 1, whole: false }
}

export function hashLine(bytes: Buffer): string {
  return hash('sha256', bytes, 'hex')
}

/** The object on a line, of any format version, or undefined if the line is damaged. */
export function parseLine(bytes: Buffer): { v: number } | undefined {
  try {
    const value = JSON.parse(bytes.toString())
    return Number.isInteger(value?.v) && value.v >= 1 ? value : undefined
  } catch {
    return undefined
  }
}

export function newerFormat(version: number): string {
  return `the line has format version ${version}, but this release knows only version ${VERSION}`
}

/** As `parseLine`, but refuses a line from a newer release. */
export function parseKnown<T = Link>(path: string, line: Line): T | undefined {
  const value = parseLine(line.bytes)
  if (value && value.v > VERSION) {
    throw new AuditError(`${path}:${line.number}: ${newerFormat(value.v)}. Run the release that wrote it.`)
  }
  return value as T | undefined
}
