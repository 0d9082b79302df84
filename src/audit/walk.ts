// Reads one chain from end to end, and compares it with what has been signed.
import { type ChainFile, type Head, isMissing, isTorn, readBatches } from './files.ts'
import { Links, UNKNOWN } from './links.ts'

export const MAX_PROBLEMS = 1000

export interface ChainProblem {
  file: string
  /** Absent where the problem is with no one line. */
  line?: number
  problem: string
}

/** A line whose hash has been signed. */
export interface Anchor extends Head {
  /** Names the statement, such as "the checkpoint of 2030-01-01T00:00:00.000Z". */
  readonly by: string
}

export interface Walk {
  records: number
  /** The number of the last line. */
  last: number
  /** Whether the chain ends in part of a line. */
  torn: boolean
  problems: ChainProblem[]
}

/** `start` is what the oldest file should follow. Older files may be there, and must then lead up to it. */
export async function walkChain(
  chain: number,
  files: readonly ChainFile[],
  start: Head,
  anchors: readonly Anchor[],
  onRead?: (bytes: number) => void,
): Promise<Walk> {
  const walk: Walk = { records: 0, last: start.seq, torn: false, problems: [] }
  const before = (files[0]?.first ?? 0) - 1
  const links = new Links(chain, before >= 0 && before < start.seq ? { seq: before, hash: UNKNOWN } : start)
  const signed = new Map<number, Anchor[]>()
  for (const anchor of anchors) signed.set(anchor.seq, [...(signed.get(anchor.seq) ?? []), anchor])

  for (const file of files) {
    const report = (line: number, problem: string) => {
      if (walk.problems.length < MAX_PROBLEMS) walk.problems.push({ file: file.path, line, problem })
    }
    const compare = (line: number) => {
      const { seq, hash } = links.head
      const anchor = hash !== UNKNOWN && signed.get(seq)?.find((one) => one.hash !== hash)
      if (anchor)
        report(
          line,
          `record ${seq} is not the one that ${anchor.by} signed: it or the chain before it was rewritten`,
        )
    }
    if (file === files[0]) compare(1)
    const due = links.head.seq + 1
    if (file.first !== due) {
      report(
        1,
        `the file starts at record ${file.first}, where ${due} is due: a file or the end of one is missing`,
      )
      // Reported once: the first line's link to what is missing cannot hold either.
      links.head = { seq: file.first - 1, hash: UNKNOWN }
    }
    try {
      for await (const lines of readBatches(file.path, undefined, onRead)) {
        for (const line of lines) {
          if (isTorn(line)) {
            if (file === files.at(-1)) walk.torn = true
            else report(line.number, 'the last line is incomplete')
            continue
          }
          const { link, problem } = links.step(line.bytes)
          if (link) walk.records++
          if (problem) report(line.number, problem)
          compare(line.number)
        }
      }
    } catch (error) {
      if (!isMissing(error)) throw error
      report(1, 'the file was removed while the log was being read')
    }
  }
  walk.last = links.head.seq
  return walk
}
