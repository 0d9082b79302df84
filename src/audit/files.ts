// The layout of the audit folder, and reading its lines.
import { hash } from 'node:crypto'
import { statSync } from 'node:fs'
import { open, readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { AuditError } from './errors.ts'
import type { Link } from './types.ts'

export const VERSION = 1
/** The `prev` of a chain's first line. */
const NO_PREVIOUS = '0'.repeat(64)

const NEWLINE = 0x0a
const PIECE_BYTES = 128 * 1024

export interface ChainFile {
  readonly path: string
  /** The sequence number of its first line. */
  readonly first: number
}

/** A line of a chain, whose hash vouches for all the lines before it. */
export interface Head {
  readonly seq: number
  readonly hash: string
}

/** What a chain's first line follows. */
export const ORIGIN: Head = { seq: 0, hash: NO_PREVIOUS }

/** How far a file has been read. */
export interface Position {
  readonly offset: number
  readonly lines: number
}

/** Is told how many of the log's bytes have been read. */
export type Progress = (done: number, total: number) => void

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

export function slotPath(
  directory: string,
  chain: number,
  extension: 'journal' | 'lock' | 'checkpoint',
): string {
  return join(directory, `chain-${chain}.${extension}`)
}

export const isMissing = (error: unknown) => (error as NodeJS.ErrnoException).code === 'ENOENT'

export const sizeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.size ?? 0

/** A folder that does not exist is empty. */
async function namesIn(directory: string): Promise<string[]> {
  return readdir(directory).catch((error) => {
    if (isMissing(error)) return []
    throw error
  })
}

/** The chains of which anything is left but a lock, which is made before the chain is. */
export async function chainNumbers(directory: string): Promise<number[]> {
  const names = await namesIn(directory)
  return inOrder(
    names
      .flatMap((name) => /^chain-(\d+)\.(?:\d+\.jsonl|journal|checkpoint)$/.exec(name)?.[1] ?? [])
      .map(Number),
  )
}

export const inOrder = (numbers: readonly number[]) => [...new Set(numbers)].sort((a, b) => a - b)

export async function filesOf(directory: string, chain: number): Promise<ChainFile[]> {
  return (await listChains(directory)).get(chain) ?? []
}

/** Gives a function to call with the size of each piece of `chains` that is read. */
export function meter(
  chains: ReadonlyMap<number, ChainFile[]>,
  progress?: Progress,
): (bytes: number) => void {
  if (!progress) return () => {}
  const total = [...chains.values()].flat().reduce((sum, { path }) => sum + sizeOf(path), 0)
  let done = 0
  return (bytes) => {
    done = Math.min(done + bytes, total)
    progress(done, total)
  }
}

/** The files of each chain, oldest first. */
export async function listChains(directory: string): Promise<Map<number, ChainFile[]>> {
  const names = await namesIn(directory)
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

/**
 * The lines of each piece that is read. Splits at newline bytes alone, unlike `readline`, because hashes are
 * over the exact bytes. The next piece overwrites them, so that reading any amount takes the same memory.
 */
export async function* readBatches(
  path: string,
  from: Position = { offset: 0, lines: 0 },
  onRead?: (bytes: number) => void,
): AsyncGenerator<Line[]> {
  let { offset, lines: number } = from
  let buffer = Buffer.allocUnsafeSlow(PIECE_BYTES)
  /** The start of a line, left at the front of the buffer by the piece before. */
  let kept = 0
  const file = await open(path)
  try {
    for (;;) {
      if (kept === buffer.length) buffer = Buffer.concat([buffer], 2 * kept)
      const { bytesRead } = await file.read(buffer, kept, buffer.length - kept, offset)
      if (bytesRead === 0) break
      offset += bytesRead
      const piece = buffer.subarray(0, kept + bytesRead)
      const lines: Line[] = []
      let start = 0
      for (let end = piece.indexOf(NEWLINE, kept); end >= 0; end = piece.indexOf(NEWLINE, start)) {
        lines.push({ bytes: piece.subarray(start, end), number: ++number, whole: true })
        start = end + 1
      }
      onRead?.(bytesRead)
      yield lines
      kept = piece.copy(buffer, 0, start)
    }
    if (kept > 0) yield [{ bytes: buffer.subarray(0, kept), number: number + 1, whole: false }]
  } finally {
    await file.close()
  }
}

/** Lines that may be kept. */
export async function* readLines(path: string): AsyncGenerator<Line> {
  for await (const lines of readBatches(path))
    for (const line of lines) yield { ...line, bytes: Buffer.from(line.bytes) }
}

/** Whether this is what a crash leaves of a line, or what is seen of one that is being written. */
export const isTorn = ({ whole, bytes }: Line) => !whole && !parseLine(bytes)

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
