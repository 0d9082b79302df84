import { statSync } from 'node:fs'
import { auditFailure } from './errors.ts'
import {
  type ChainFile,
  hashLine,
  listChains,
  NO_PREVIOUS,
  newerFormat,
  parseLine,
  readLines,
  VERSION,
} from './files.ts'
import type { Link } from './types.ts'

const MAX_PROBLEMS = 1000

export interface ChainProblem {
  file: string
  line: number
  problem: string
}

export interface Verification {
  records: number
  /** The first thousand. */
  problems: ChainProblem[]
}

/** Checks every link of every chain. Lines cut from the very end of a chain leave no trace. */
export async function verifyChains(directory: string): Promise<Verification> {
  const result: Verification = { records: 0, problems: [] }
  try {
    for (const [chain, files] of await listChains(directory)) await verifyChain(chain, files, result)
  } catch (error) {
    throw auditFailure('read', directory, error)
  }
  return result
}

async function verifyChain(chain: number, files: readonly ChainFile[], result: Verification): Promise<void> {
  let seq = 1
  let prev = NO_PREVIOUS
  for (const { path, first } of files) {
    const report = (line: number, problem: string) => {
      if (result.problems.length < MAX_PROBLEMS) result.problems.push({ file: path, line, problem })
    }
    if (first !== seq) {
      report(
        1,
        `the file starts at record ${first}, where ${seq} is due: a file or the end of one is missing`,
      )
      // Reported once: the first line's link to what is missing cannot hold either.
      seq = first
      prev = ''
    }
    let offset = 0
    for await (const { bytes, number, whole } of readLines(path)) {
      offset += bytes.length + 1
      if (!whole) {
        // If the file has grown since, the line was being written as it was read.
        if (statSync(path).size >= offset) return
        report(number, 'the last line is incomplete')
        break
      }
      const link = parseLine(bytes) as Link | undefined
      const problem = link ? linkProblem(link, chain, seq, prev) : 'the line is not an audit record'
      if (problem) report(number, problem)
      if (link) result.records++
      // Going on from what is there makes one fault one problem, not one for every later line.
      seq = (link && Number.isSafeInteger(link.seq) ? link.seq : seq) + 1
      prev = hashLine(bytes)
    }
  }
}

/** An empty `prev` stands for a line that is known to be missing. */
function linkProblem(link: Link, chain: number, seq: number, prev: string): string | undefined {
  if (link.v !== VERSION) return newerFormat(link.v)
  if (link.chain !== chain) return 'the record belongs to another chain'
  if (link.seq !== seq) {
    return `record ${Number(link.seq)} stands where ${seq} is due: lines were removed, added or reordered`
  }
  if (prev && link.prev !== prev)
    return '"prev" is not the hash of the line before: one of the two was altered'
  return undefined
}
