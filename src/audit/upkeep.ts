import { setTimeout as sleep } from 'node:timers/promises'
import { auditFailure } from './errors.ts'
import { chainNumbers } from './files.ts'
import { Slot, type SlotOptions } from './slot.ts'

const LOOK_EVERY_MS = 200
const HOUR_MS = 3_600_000

/** In milliseconds. */
export interface Schedule {
  checkpointEvery?: number
  /** How long a record is kept. Without it, for ever. */
  retention?: number
}

/** What an open log does in the background: checkpoints and retention. Neither waits for the other. */
export class Upkeep {
  readonly #options: SlotOptions
  readonly #stopping = new AbortController()
  readonly #loops: Promise<void>[] = []

  constructor(slot: Slot, options: SlotOptions, { checkpointEvery = 1000, retention }: Schedule) {
    this.#options = options
    if (!options.key) return
    let last = performance.now()
    this.#repeat('sign', Math.min(checkpointEvery, LOOK_EVERY_MS), async () => {
      if (!slot.hasRotated && performance.now() - last < checkpointEvery) return
      last = performance.now()
      await slot.checkpoint()
    })
    if (retention === undefined) return
    const every = Math.min(Math.max(retention / 4, LOOK_EVERY_MS), HOUR_MS)
    this.#repeat('prune', every, () => this.#sweep(slot, retention))
  }

  /** Resolves once nothing is under way. */
  async stop(): Promise<void> {
    this.#stopping.abort()
    await Promise.all(this.#loops)
  }

  /** Also looks after the chains that no process holds. Trouble with one does not stop the others. */
  async #sweep(own: Slot, retention: number): Promise<void> {
    const { signal } = this.#stopping
    await this.#attempt('prune', () => own.expire(retention, signal))
    for (const number of await chainNumbers(this.#options.directory)) {
      if (signal.aborted) return
      await this.#attempt('prune', async () => {
        const idle = await Slot.take(number, this.#options)
        await idle?.expire(retention, signal).finally(() => idle.close())
      })
    }
  }

  #repeat(action: string, every: number, work: () => Promise<void>): void {
    const { signal } = this.#stopping
    const loop = async () => {
      while (!signal.aborted) {
        await this.#attempt(action, work)
        await sleep(every, undefined, { signal, ref: false }).catch(() => {})
      }
    }
    this.#loops.push(loop())
  }

  async #attempt(action: string, work: () => Promise<void>): Promise<void> {
    const { directory, warn } = this.#options
    await work().catch((error) => warn(auditFailure(action, directory, error).message))
  }
}
