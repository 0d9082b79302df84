// Removes old files. What is gone is signed for first, and age is read from the records, which the chain
// vouches for, and never from a file's dates.
import { rm } from 'node:fs/promises'
import type { Chain } from './chain.ts'
import type { Pruned } from './checkpoint.ts'
import { AuditError } from './errors.ts'
import { filesOf, ORIGIN, parseKnown, readBatches, readLines } from './files.ts'
import { Links } from './links.ts'
import type { Seal } from './seal.ts'

const DAY_MS = 86_400_000

/** A quiet chain would never fill its file, and only whole files are removed. */
export async function isDueToRotate(path: string, retention: number): Promise<boolean> {
  for await (const line of readLines(path)) {
    const time = parseKnown<{ time: string }>(path, line)?.time
    if (time) return Date.parse(time) < Date.now() - Math.min(retention, DAY_MS)
  }
  return false
}

/** Goes from the oldest file to the first that has a record from `cutoff` or later. The newest always stays. */
export async function prune(seal: Seal, chain: Chain, cutoff: number, signal: AbortSignal): Promise<void> {
  for (const { path, first } of (await filesOf(seal.directory, seal.chain)).slice(0, -1)) {
    if (path === chain.path) return
    // A file that is signed for already was left by a crash between the two steps.
    if (first > (seal.pruned?.seq ?? 0)) {
      const pruned = await expired(path, seal, cutoff, signal)
      if (!pruned) return
      await seal.advance(chain, false, pruned)
    }
    await rm(path, { force: true })
  }
}

/** Throws at damage, which is evidence and must stay. */
async function expired(
  path: string,
  seal: Seal,
  cutoff: number,
  signal: AbortSignal,
): Promise<Pruned | undefined> {
  const { seq, hash } = seal.pruned ?? ORIGIN
  const links = new Links(seal.chain, { seq, hash })
  let latest = seal.pruned ? Date.parse(seal.pruned.until) : 0
  for await (const lines of readBatches(path)) {
    if (signal.aborted) return undefined
    for (const { bytes, number } of lines) {
      const { link, problem } = links.step(bytes)
      if (problem)
        throw new AuditError(`Retention stops at ${path}:${number}: ${problem}. Run "soapgate audit verify".`)
      latest = Math.max(latest, Date.parse(link?.time ?? '') || 0)
      if (latest >= cutoff) return undefined
    }
  }
  return { ...links.head, until: new Date(latest).toISOString() }
}
