// A checkpoint is a signed statement of where a chain ends. It is a compact JWS, in a file beside the chain.
import type { KeyObject } from 'node:crypto'
import { open, readFile, rename } from 'node:fs/promises'
import { CompactSign, compactVerify, errors } from 'jose'
import { AuditError, auditFailure } from './errors.ts'
import { chainNumbers, type Head, isMissing, slotPath, VERSION } from './files.ts'
import { syncDirectoryLater } from './line-file.ts'

const HEADER = { alg: 'ES256', typ: 'soapgate-checkpoint' }

/** The last line that retention has removed. */
export interface Pruned extends Head {
  /** No removed record is later than this. */
  readonly until: string
}

export interface Checkpoint extends Head {
  readonly v: number
  readonly chain: number
  readonly time: string
  /** The writer has stopped, so no line may follow until another checkpoint replaces this one. */
  readonly closed: boolean
  /** Every chain that the folder is known to have had. */
  readonly chains: readonly number[]
  readonly pruned?: Pruned
}

/** Undefined if the chain has none. */
export async function readToken(directory: string, chain: number): Promise<string | undefined> {
  try {
    return (await readFile(slotPath(directory, chain, 'checkpoint'), 'utf8')).trim()
  } catch (error) {
    if (isMissing(error)) return undefined
    throw error
  }
}

/** Undefined unless one of the public keys has signed it. */
export async function openToken(token: string, keys: readonly KeyObject[]): Promise<Checkpoint | undefined> {
  for (const key of keys) {
    const verified = await compactVerify(token, key, { algorithms: [HEADER.alg] }).catch((error) => {
      if (!(error instanceof errors.JOSEError)) throw error
    })
    if (verified?.protectedHeader.typ !== HEADER.typ) continue
    const checkpoint: Checkpoint = JSON.parse(Buffer.from(verified.payload).toString())
    if (checkpoint.v === VERSION) return checkpoint
    throw new AuditError(`A checkpoint has format version ${checkpoint.v}. Run the release that wrote it.`)
  }
  return undefined
}

/** The chains that have left a file in the folder, or that a checkpoint there names. There may be repeats. */
export async function knownChains(directory: string, keys: readonly KeyObject[]): Promise<number[]> {
  const present = await chainNumbers(directory)
  const known = [...present]
  for (const chain of present) {
    const token = await readToken(directory, chain)
    known.push(...((token && (await openToken(token, keys))?.chains) || []))
  }
  return known
}

/** Replaces the chain's checkpoint, wholly or not at all. */
export async function writeCheckpoint(
  directory: string,
  checkpoint: Checkpoint,
  key: KeyObject,
): Promise<void> {
  const token = await new CompactSign(Buffer.from(JSON.stringify(checkpoint)))
    .setProtectedHeader(HEADER)
    .sign(key)
  const path = slotPath(directory, checkpoint.chain, 'checkpoint')
  const draft = await open(`${path}.new`, 'w', 0o600)
  try {
    await draft.writeFile(`${token}\n`)
    await draft.datasync()
  } finally {
    await draft.close()
  }
  await rename(`${path}.new`, path)
  await syncDirectoryLater(directory)
}

/** Each chain's checkpoint as it is stored, to be kept somewhere else. */
export async function readTokens(directory: string): Promise<string[]> {
  try {
    const tokens = await Promise.all(
      (await chainNumbers(directory)).map((chain) => readToken(directory, chain)),
    )
    return tokens.filter((token) => token !== undefined)
  } catch (error) {
    throw auditFailure('read', directory, error)
  }
}
