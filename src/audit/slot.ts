import { Chain } from './chain.ts'
import { slotPath } from './files.ts'
import { Journal } from './journal.ts'
import { type Lock, tryLock } from './lock.ts'
import { interrupted } from './record.ts'
import type { ConfigRecord, ExchangeRecord, Intent } from './types.ts'

/**
 * A chain and its journal, held by one process at a time. The journal is compacted before every
 * rotation, so the record of any intent in it can only be in the chain's newest file.
 */
export class Slot {
  readonly #lock: Lock
  readonly #chain: Chain
  readonly #journal: Journal
  readonly #maxFileBytes: number

  /** Takes the slot and records what its last holder left unfinished. Undefined if it is in use. */
  static async take(directory: string, number: number, maxFileBytes: number): Promise<Slot | undefined> {
    const lock = tryLock(slotPath(directory, number, 'lock'))
    if (!lock) return undefined
    let chain: Chain | undefined
    let journal: Journal | undefined
    try {
      chain = await Chain.resume(directory, number)
      journal = await Journal.load(slotPath(directory, number, 'journal'), chain.path)
      const slot = new Slot(lock, chain, journal, maxFileBytes)
      slot.settle()
      return slot
    } catch (error) {
      chain?.file.close()
      journal?.file.close()
      lock.release()
      throw error
    }
  }

  private constructor(lock: Lock, chain: Chain, journal: Journal, maxFileBytes: number) {
    this.#lock = lock
    this.#chain = chain
    this.#journal = journal
    this.#maxFileBytes = maxFileBytes
  }

  hasBegun(id: string): boolean {
    return this.#journal.unfinished.has(id)
  }

  begin(intent: Intent): void {
    if (this.#journal.needsCompacting) this.#compact()
    this.#journal.add(intent)
  }

  write(record: ExchangeRecord): void {
    if (this.#chain.file.size >= this.#maxFileBytes) this.#rotate()
    this.#chain.append('exchange', record)
    this.#journal.finish(record.id)
  }

  writeConfig(record: ConfigRecord): void {
    this.#chain.append('config', record)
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

  release(): void {
    this.#chain.file.close()
    this.#journal.file.close()
    this.#lock.release()
  }

  /** Lines appended to a deleted file would be lost without an error. */
  #followFile(): void {
    if (this.#chain.isAdrift()) this.#rotate()
  }

  #rotate(): void {
    this.#compact()
    this.#chain.rotate()
  }

  /** An intent may leave the disk only once its record is safely there. */
  #compact(): void {
    this.#chain.file.syncNow()
    this.#journal.compact()
  }
}
