import type { KeyObject } from 'node:crypto'
import { Chain } from './chain.ts'
import { slotPath } from './files.ts'
import { Journal } from './journal.ts'
import { type Lock, tryLock } from './lock.ts'
import { interrupted } from './record.ts'
import { isDueToRotate, prune } from './retention.ts'
import { Seal } from './seal.ts'
import type { ConfigRecord, ExchangeRecord, Intent } from './types.ts'

export interface SlotOptions {
  readonly directory: string
  readonly maxFileBytes: number
  readonly key: KeyObject | undefined
  warn(message: string): void
}

/**
 * A chain with its journal and its checkpoint, held by one process at a time. The journal is compacted before every
 * rotation, so the record of any intent in it can only be in the chain's newest file.
 */
export class Slot {
  readonly #lock: Lock
  readonly #chain: Chain
  readonly #journal: Journal
  readonly #seal: Seal | undefined
  readonly #options: SlotOptions
  #rotated = false

  /**
   * Takes the slot and records what its last holder left unfinished. Undefined if it is in use, or if its chain
   * is at odds with its checkpoint: to go on with such a chain would put a good signature on the damage.
   */
  static async take(number: number, options: SlotOptions): Promise<Slot | undefined> {
    const { directory, key, warn } = options
    const lock = tryLock(slotPath(directory, number, 'lock'))
    if (!lock) return undefined
    let chain: Chain | undefined
    let journal: Journal | undefined
    try {
      const seal = key && (await Seal.open(directory, number, key))
      if (typeof seal === 'string') {
        warn(
          `Chain ${number} of the audit log in ${directory} is left as it is: ${seal}. Run "soapgate audit verify".`,
        )
        lock.release()
        return undefined
      }
      chain = await Chain.resume(directory, number, seal?.pruned)
      journal = await Journal.load(slotPath(directory, number, 'journal'), chain.path)
      const slot = new Slot(lock, chain, journal, seal, options)
      slot.settle()
      return slot
    } catch (error) {
      chain?.file.close()
      journal?.file.close()
      lock.release()
      throw error
    }
  }

  private constructor(
    lock: Lock,
    chain: Chain,
    journal: Journal,
    seal: Seal | undefined,
    options: SlotOptions,
  ) {
    this.#lock = lock
    this.#chain = chain
    this.#journal = journal
    this.#seal = seal
    this.#options = options
  }

  /** Whether a file has been finished since the last checkpoint. */
  get hasRotated(): boolean {
    return this.#rotated
  }

  hasBegun(id: string): boolean {
    return this.#journal.unfinished.has(id)
  }

  begin(intent: Intent): void {
    if (this.#journal.needsCompacting) this.#compact()
    this.#journal.add(intent)
  }

  write(record: ExchangeRecord): void {
    this.#append('exchange', record)
    this.#journal.finish(record.id)
  }

  writeConfig(record: ConfigRecord): void {
    this.#append('config', record)
  }

  /** Records every unfinished exchange as interrupted, and leaves the journal empty. */
  settle(): void {
    for (const intent of this.#journal.unfinished.values()) this.write(interrupted(intent))
    this.#compact()
  }

  /** After a failure: throws unless the files can be synced and the journal has room for an intent. */
  probe(): void {
    this.#followFile()
    this.#compact()
    this.#journal.probe()
  }

  async sync(): Promise<void> {
    this.#followFile()
    await Promise.all([this.#chain.file.sync(), this.#journal.file.sync()])
  }

  /** Signs the chain as it stands, if that says anything new. */
  async checkpoint(closed = false): Promise<void> {
    this.#rotated = false
    await this.#seal?.advance(this.#chain, closed)
  }

  /** Removes the files in which every record is older than `retention`. */
  async expire(retention: number, signal: AbortSignal): Promise<void> {
    if (!this.#seal) return
    const { path, file } = this.#chain
    const due = file.size > 0 && (await isDueToRotate(path, retention))
    if (signal.aborted) return
    if (due && path === this.#chain.path) this.#rotate()
    await prune(this.#seal, this.#chain, Date.now() - retention, signal)
  }

  /** Signs the chain as ended, and lets go of it even if that fails. The caller has settled it. */
  async close(): Promise<void> {
    try {
      await this.checkpoint(true)
    } finally {
      this.release()
    }
  }

  release(): void {
    this.#chain.file.close()
    this.#journal.file.close()
    this.#lock.release()
  }

  #append(type: string, fields: object): void {
    if (this.#chain.file.size >= this.#options.maxFileBytes) this.#rotate()
    this.#chain.append(type, fields)
  }

  /** Lines appended to a deleted file would be lost without an error. */
  #followFile(): void {
    if (this.#chain.isAdrift()) this.#rotate()
  }

  #rotate(): void {
    this.#compact()
    this.#chain.rotate()
    this.#rotated = true
  }

  /** An intent may leave the disk only once its record is safely there. */
  #compact(): void {
    this.#chain.file.syncNow()
    this.#journal.compact()
  }
}
