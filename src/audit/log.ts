import type { KeyObject } from 'node:crypto'
import { mkdirSync } from 'node:fs'
import { resolve } from 'node:path'
import { AuditError, auditFailure } from './errors.ts'
import { listChains, sizeOf, slotPath } from './files.ts'
import { boundConfig, boundIntent, boundRecord } from './record.ts'
import { Slot, type SlotOptions } from './slot.ts'
import type { ConfigRecord, ExchangeRecord, Intent, StoredRecord } from './types.ts'
import { type Schedule, Upkeep } from './upkeep.ts'

const SYNC_INTERVAL_MS = 200

export interface AuditOptions extends Schedule {
  /** A file that has reached this size is followed by a new one. */
  maxFileBytes?: number
  /** How many records wait in memory while the log is failing. Forwarded exchanges always do. */
  maxBacklog?: number
  /** Signs checkpoints. Without it there are none, and nothing is ever removed. */
  key?: KeyObject
  /** Hears of trouble that does not stop the log. */
  warn?: (message: string) => void
}

export class AuditLog {
  readonly #directory: string
  readonly #slot: Slot
  readonly #upkeep: Upkeep
  readonly #maxBacklog: number
  readonly #timer: NodeJS.Timeout
  /** By id, so that a second `write` for an exchange whose first one failed replaces it. */
  readonly #backlog = new Map<string, ExchangeRecord>()
  /** The newest record in the backlog carries the count of those that did not fit. */
  #lastKept: Partial<StoredRecord> = {}
  #failure: AuditError | undefined
  #closed = false
  #closing: Promise<unknown> | undefined

  static async open(directory: string, options: AuditOptions = {}): Promise<AuditLog> {
    const { maxFileBytes = 32 * 1024 * 1024, maxBacklog = 10_000, key, warn = () => {} } = options
    const folder = resolve(directory)
    const slots: SlotOptions = { directory: folder, maxFileBytes, key, warn }
    let slot: Slot | undefined
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 })
      for (let number = 0; !slot; number++) slot = await Slot.take(number, slots)
      // Fewer processes may run now than before a crash, and every journal must be settled.
      for (const number of (await listChains(folder)).keys()) {
        if (sizeOf(slotPath(folder, number, 'journal')) > 0) await (await Slot.take(number, slots))?.close()
      }
      return new AuditLog(folder, slot, new Upkeep(slot, slots, options), maxBacklog)
    } catch (error) {
      slot?.release()
      throw auditFailure('open', folder, error)
    }
  }

  private constructor(directory: string, slot: Slot, upkeep: Upkeep, maxBacklog: number) {
    this.#directory = directory
    this.#slot = slot
    this.#upkeep = upkeep
    this.#maxBacklog = maxBacklog
    this.#timer = setTimeout(() => this.#tick(), SYNC_INTERVAL_MS).unref()
  }

  /** Call just before forwarding, and do not forward if it throws. */
  begin(intent: Intent): void {
    const bounded = boundIntent(intent)
    this.#attempt(() => {
      this.#recover()
      this.#slot.begin(bounded)
    })
  }

  /** Call before the reply leaves. If it throws, the record is kept and written when that is possible. */
  write(record: ExchangeRecord): void {
    const bounded = boundRecord(record)
    this.#attempt(() => {
      if (!this.#hasRoomFor(bounded.id)) this.#flushOrCountLoss()
      this.#keep(bounded)
      this.#flush()
    })
  }

  /** Call before a config comes into force. If it throws, nothing was written or kept. */
  writeConfig(record: ConfigRecord): void {
    this.#attempt(() => {
      this.#recover()
      this.#slot.writeConfig(boundConfig(record))
    })
  }

  /** Throws while the log is failing. */
  check(): void {
    this.#attempt(() => this.#recover())
  }

  /** Exchanges that are still in flight are recorded with the outcome `unknown`. */
  async close(): Promise<void> {
    if (this.#closing) return void (await this.#closing)
    const closing = this.#close()
    this.#closing = closing.catch(() => {})
    await closing
  }

  async #close(): Promise<void> {
    clearTimeout(this.#timer)
    const stopped = this.#upkeep.stop()
    try {
      try {
        this.#flush()
        this.#slot.settle()
      } finally {
        this.#closed = true
        await stopped
      }
      await this.#slot.checkpoint(true)
    } catch (error) {
      throw auditFailure('write', this.#directory, error)
    } finally {
      this.#slot.release()
    }
  }

  #hasRoomFor(id: string): boolean {
    return this.#backlog.size < this.#maxBacklog || this.#backlog.has(id) || this.#slot.hasBegun(id)
  }

  #keep(record: ExchangeRecord): void {
    const earlier = this.#backlog.get(record.id)
    if (earlier) {
      Object.assign(earlier, record)
    } else {
      this.#backlog.set(record.id, record)
      this.#lastKept = record
    }
  }

  #flush(): void {
    for (const [id, record] of this.#backlog) {
      this.#slot.write(record)
      this.#backlog.delete(id)
    }
  }

  #flushOrCountLoss(): void {
    try {
      this.#flush()
    } catch (error) {
      this.#lastKept.dropped = (this.#lastKept.dropped ?? 0) + 1
      throw error
    }
  }

  #recover(): void {
    if (!this.#failure) return
    this.#flush()
    this.#slot.probe()
    this.#failure = undefined
  }

  #attempt(work: () => void): void {
    if (this.#closed) throw new AuditError('The audit log is closed.')
    try {
      work()
    } catch (error) {
      this.#failure = auditFailure('write', this.#directory, error)
      throw this.#failure
    }
  }

  async #tick(): Promise<void> {
    try {
      this.#recover()
      await this.#slot.sync()
    } catch (error) {
      this.#failure = auditFailure('write', this.#directory, error)
    }
    if (!this.#closed) this.#timer.refresh()
  }
}
