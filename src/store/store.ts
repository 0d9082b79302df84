import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Driver } from './driver.ts'
import { StoreError } from './errors.ts'
import { checkChanges, checkClaim, checkListOptions, isName } from './input.ts'
import type { Seal } from './seal.ts'
import type { Change, Entry, ListOptions, Provider, Store } from './types.ts'

const SWEEP_INTERVAL_MS = 30_000

type Sweep = 'sweepClaims' | 'sweepEntries'

/** What all providers share: input checks, encryption, the clock and the sweeping. */
export class DrivenStore implements Store {
  readonly provider: Provider
  #driver: Driver | undefined
  readonly #seal: Seal | undefined
  readonly #now: () => number
  readonly #timer: NodeJS.Timeout

  constructor(provider: Provider, driver: Driver, now: () => number, seal?: Seal) {
    this.provider = provider
    this.#driver = driver
    this.#seal = seal
    this.#now = now
    this.#timer = setTimeout(async () => {
      // A store that is down tells its callers so, and the next sweep catches up.
      await this.sweep().catch(() => {})
      if (this.#driver) this.#timer.refresh()
    }, SWEEP_INTERVAL_MS).unref()
  }

  async claim(keys: readonly string[], expires: number): Promise<boolean> {
    checkClaim(keys, expires)
    if (keys.length === 0) return true
    const distinct = keys.length === 1 ? keys : [...new Set(keys)]
    return this.#withRoom('sweepClaims', () => this.#open().claim(distinct, expires, this.#now()))
  }

  async get(space: string, key: string): Promise<Entry | undefined> {
    // Keys to look up come from messages. One that could not have been stored is simply absent.
    if (!isName('space', space) || !isName('key', key)) return undefined
    const entry = await this.#open().get(space, key, this.#now())
    return entry && this.#unseal(space, entry)
  }

  async write(changes: readonly Change[]): Promise<boolean> {
    checkChanges(changes)
    if (changes.length === 0) return true
    const seal = this.#seal
    const sealed = changes.map((change) =>
      seal && !('delete' in change)
        ? { ...change, value: seal.encrypt(change.space, change.key, change.value) }
        : change,
    )
    return this.#withRoom('sweepEntries', () => this.#open().write(sealed, this.#now()))
  }

  async list(space: string, options: ListOptions = {}): Promise<Entry[]> {
    checkListOptions(options)
    const { prefix = '', owner = '' } = options
    if (!isName('space', space) || !isName('key', prefix) || !isName('owner', owner)) return []
    const entries = await this.#open().list(space, options, this.#now())
    return entries.map((entry) => this.#unseal(space, entry))
  }

  async count(space: string, owner?: string): Promise<number> {
    if (!isName('space', space) || !isName('owner', owner ?? '')) return 0
    return this.#open().count(space, owner, this.#now())
  }

  async size(space: string): Promise<number> {
    return isName('space', space) ? this.#open().size(space, this.#now()) : 0
  }

  async sweep(): Promise<number> {
    return (await this.#sweepAll('sweepClaims')) + (await this.#sweepAll('sweepEntries'))
  }

  async ping(): Promise<void> {
    await this.#open().ping()
  }

  async close(): Promise<void> {
    const driver = this.#driver
    this.#driver = undefined
    clearTimeout(this.#timer)
    await driver?.close()
  }

  #open(): Driver {
    if (!this.#driver) throw new StoreError('unavailable', 'The store is closed.')
    return this.#driver
  }

  #unseal(space: string, entry: Entry): Entry {
    return this.#seal ? { ...entry, value: this.#seal.decrypt(space, entry.key, entry.value) } : entry
  }

  async #sweepAll(sweep: Sweep): Promise<number> {
    const now = this.#now()
    let total = 0
    for (;;) {
      const { removed, done } = await this.#open()[sweep](now)
      total += removed
      if (done) return total
      await nextTurn()
    }
  }

  /** A full store may hold expired rows. Only one batch is tried, so that shedding load stays cheap. */
  async #withRoom(sweep: Sweep, attempt: () => boolean | Promise<boolean>): Promise<boolean> {
    try {
      return await attempt()
    } catch (error) {
      if (!(error instanceof StoreError && error.problem === 'full')) throw error
      await this.#open()[sweep](this.#now())
      return attempt()
    }
  }
}
