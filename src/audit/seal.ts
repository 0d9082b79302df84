import { createPublicKey, type KeyObject } from 'node:crypto'
import type { Chain } from './chain.ts'
import {
  type Checkpoint,
  knownChains,
  openToken,
  type Pruned,
  readToken,
  writeCheckpoint,
} from './checkpoint.ts'
import { chainNumbers, filesOf, hashLine, inOrder, isTorn, ORIGIN, readBatches, VERSION } from './files.ts'

/** Keeps one chain's checkpoint up to date. The caller holds the chain's lock. */
export class Seal {
  readonly directory: string
  readonly #key: KeyObject
  #signed: Checkpoint
  #queue = Promise.resolve()

  /** Signs that the chain is being written, before any line is. A string says why it must be left alone. */
  static async open(directory: string, chain: number, key: KeyObject): Promise<Seal | string> {
    const keys = [createPublicKey(key)]
    const token = await readToken(directory, chain)
    const last = token === undefined ? undefined : await openToken(token, keys)
    const known = await knownChains(directory, keys)
    if (token === undefined && known.includes(chain)) return 'its checkpoint is missing'
    if (token !== undefined && last?.chain !== chain)
      return 'its checkpoint was not signed for it with this key'
    if (last && !(await endsAsSigned(directory, last))) return 'it does not match its checkpoint'
    const checkpoint = {
      ...(last ?? { v: VERSION, chain, ...ORIGIN }),
      time: new Date().toISOString(),
      closed: false,
      chains: inOrder([...known, chain]),
    }
    await writeCheckpoint(directory, checkpoint, key)
    return new Seal(directory, key, checkpoint)
  }

  private constructor(directory: string, key: KeyObject, signed: Checkpoint) {
    this.directory = directory
    this.#key = key
    this.#signed = signed
  }

  get chain(): number {
    return this.#signed.chain
  }

  get pruned(): Pruned | undefined {
    return this.#signed.pruned
  }

  /** Signs the chain's head, unless the checkpoint would say nothing new. Calls take turns. */
  advance(chain: Chain, closed: boolean, pruned?: Pruned): Promise<void> {
    const sign = async () => {
      const last = this.#signed
      const chains = inOrder([...last.chains, ...(await chainNumbers(this.directory))])
      const { head, file } = chain
      if (head.seq === last.seq && chains.length === last.chains.length && !closed && !pruned) return
      // A power cut must not take a line that has been signed for.
      await file.syncAll()
      const next = {
        ...last,
        ...head,
        time: new Date().toISOString(),
        closed,
        chains,
        pruned: pruned ?? last.pruned,
      }
      await writeCheckpoint(this.directory, next, this.#key)
      this.#signed = next
    }
    this.#queue = this.#queue.then(sign, sign)
    return this.#queue
  }
}

/** Looks only at the signed line and past it. Damage before it breaks a link, which no later checkpoint hides. */
async function endsAsSigned(
  directory: string,
  { chain, seq, hash, closed, pruned }: Checkpoint,
): Promise<boolean> {
  const start = pruned ?? ORIGIN
  const files = await filesOf(directory, chain)
  const from = files.findLastIndex(({ first }) => first <= seq)
  let found = start.seq === seq && start.hash === hash
  for (const { path, first } of files.slice(Math.max(from, 0))) {
    for await (const lines of readBatches(path)) {
      for (const line of lines) {
        const at = first + line.number - 1
        if (at === seq) found = hashLine(line.bytes) === hash
        else if (at > seq && !isTorn(line)) return found && !closed
      }
    }
  }
  return found
}
