import type { KeyObject } from 'node:crypto'
import { type Checkpoint, knownChains, openToken, readToken } from './checkpoint.ts'
import { auditFailure } from './errors.ts'
import {
  chainNumbers,
  filesOf,
  inOrder,
  listChains,
  meter,
  ORIGIN,
  type Progress,
  slotPath,
} from './files.ts'
import { type Anchor, type ChainProblem, MAX_PROBLEMS, walkChain } from './walk.ts'

/** How often a chain is read if retention keeps taking files from under the reader. */
const MAX_READINGS = 10

/** A checkpoint that was kept away from the log, and where it was read from. */
export interface SavedCheckpoint {
  readonly token: string
  readonly file: string
  readonly line: number
}

export interface VerifyOptions {
  /** Public keys. Any of them may have signed a checkpoint. */
  readonly keys: readonly KeyObject[]
  readonly saved?: readonly SavedCheckpoint[]
  readonly progress?: Progress
}

export interface ChainSummary {
  chain: number
  records: number
  checkpoint: { seq: number; time: string; closed: boolean } | null
  /** How many records follow the last checkpoint. */
  unsigned: number
  pruned: { records: number; until: string } | null
  /** Whether it ends in part of a line, as it may after a crash. */
  torn: boolean
}

export interface Verification {
  ok: boolean
  records: number
  unsigned: number
  chains: ChainSummary[]
  /** The saved checkpoints that were compared with the log, and those whose records retention has removed. */
  saved: { compared: number; outlived: number }
  /** The first thousand. */
  problems: ChainProblem[]
}

/** Checks every link of every chain, and every chain against its checkpoints. It only reads. */
export async function verifyLog(directory: string, options: VerifyOptions): Promise<Verification> {
  const { keys, progress } = options
  try {
    const problems: ChainProblem[] = []
    const saved: Checkpoint[] = []
    for (const { token, file, line } of options.saved ?? []) {
      const checkpoint = await openToken(token, keys)
      if (checkpoint) saved.push(checkpoint)
      else
        problems.push({
          file,
          line,
          problem: 'the saved checkpoint is damaged, or was signed with another key',
        })
    }
    const known = inOrder([...(await knownChains(directory, keys)), ...saved.flatMap(({ chains }) => chains)])
    if (known.length === 0)
      problems.push({
        file: directory,
        problem: 'there is no log: no gateway has run here, or its log was removed',
      })

    const onRead = meter(await listChains(directory), progress)
    const chains: ChainSummary[] = []
    let outlived = 0
    for (const chain of known) {
      const own = saved.filter((one) => one.chain === chain)
      const found = await verifyChain(directory, chain, keys, own, onRead)
      chains.push(found.summary)
      problems.push(...found.problems)
      outlived += found.outlived
    }
    return {
      ok: problems.length === 0,
      records: chains.reduce((sum, { records }) => sum + records, 0),
      unsigned: chains.reduce((sum, { unsigned }) => sum + unsigned, 0),
      chains,
      saved: { compared: saved.length - outlived, outlived },
      problems: problems.slice(0, MAX_PROBLEMS),
    }
  } catch (error) {
    throw auditFailure('read', directory, error)
  }
}

/** Checks the links alone, from each chain's first line. That needs no key, and proves much less. */
export async function verifyChains(directory: string): Promise<Pick<Verification, 'records' | 'problems'>> {
  const result = { records: 0, problems: [] as ChainProblem[] }
  try {
    for (const [chain, files] of await listChains(directory)) {
      const { records, problems } = await walkChain(chain, files, ORIGIN, [])
      result.records += records
      result.problems.push(...problems)
    }
  } catch (error) {
    throw auditFailure('read', directory, error)
  }
  return result
}

async function verifyChain(
  directory: string,
  chain: number,
  keys: readonly KeyObject[],
  saved: readonly Checkpoint[],
  onRead: (bytes: number) => void,
): Promise<{ summary: ChainSummary; problems: ChainProblem[]; outlived: number }> {
  const load = async () => {
    const token = await readToken(directory, chain)
    const opened = token === undefined ? undefined : await openToken(token, keys)
    return { token, checkpoint: opened?.chain === chain ? opened : undefined }
  }
  for (let reading = 1; ; reading++) {
    // The checkpoint is read first, so a live writer can only have added to what it covers.
    const { token, checkpoint } = await load()
    const { pruned } = checkpoint ?? {}
    const files = await filesOf(directory, chain)
    const anchors: Anchor[] = [
      ...(checkpoint ? [anchorOf(checkpoint, 'the checkpoint')] : []),
      ...saved.map((one) => anchorOf(one, 'the saved checkpoint')),
      ...(pruned ? [{ ...pruned, by: 'retention' }] : []),
    ]
    const { records, last, torn, problems } = await walkChain(chain, files, pruned ?? ORIGIN, anchors, onRead)
    const after = await load()
    if (problems.length > 0 && reading < MAX_READINGS) {
      const [oldest] = await filesOf(directory, chain)
      if (after.checkpoint?.pruned?.seq !== pruned?.seq || oldest?.first !== files[0]?.first) continue
    }

    const file = slotPath(directory, chain, 'checkpoint')
    const end = files.at(-1)?.path ?? file
    if (!checkpoint) problems.push({ file, problem: await whyUnsigned(directory, chain, token) })
    const furthest = anchors.reduce((a, b) => (b.seq > a.seq ? b : a), { ...ORIGIN, by: '' })
    if (last < furthest.seq) {
      const problem = `the chain ends at record ${last}, but ${furthest.by} signed record ${furthest.seq}: its end was cut off`
      problems.push({ file: end, problem })
    }
    if (checkpoint?.closed && last > checkpoint.seq && after.token === token) {
      const problem = `the chain was closed at record ${checkpoint.seq}, but goes on to ${last}: lines were added`
      problems.push({ file: end, problem })
    }
    const kept = Math.min(pruned?.seq ?? 0, files[0]?.first ?? Infinity)
    return {
      summary: {
        chain,
        records,
        checkpoint: checkpoint
          ? { seq: checkpoint.seq, time: checkpoint.time, closed: checkpoint.closed }
          : null,
        unsigned: Math.max(0, Math.min(records, last - furthest.seq)),
        pruned: pruned ? { records: pruned.seq, until: pruned.until } : null,
        torn,
      },
      problems,
      outlived: saved.filter(({ seq }) => seq < kept).length,
    }
  }
}

const anchorOf = ({ seq, hash, time }: Checkpoint, name: string): Anchor => ({
  seq,
  hash,
  by: `${name} of ${time}`,
})

async function whyUnsigned(directory: string, chain: number, token: string | undefined): Promise<string> {
  if (token !== undefined)
    return 'the checkpoint is damaged, or was signed with another key or for another chain'
  return (await chainNumbers(directory)).includes(chain)
    ? 'the checkpoint is missing, so nothing vouches for the chain'
    : `chain ${chain} was removed: a checkpoint names it, and none of its files is left`
}
