// Waits for an entry that background work will write, in this gateway or in another.
import type { Entry, Store } from '../../store/index.ts'

const POLL_MS = 100

export class Waiting {
  private readonly store: Store
  private readonly waiters = new Map<string, Set<() => void>>()
  private stopped = false

  constructor(store: Store) {
    this.store = store
  }

  /** Undefined if it has not come within `ms`, or by shutdown. */
  async for(space: string, key: string, ms: number): Promise<Entry | undefined> {
    const end = performance.now() + ms
    const group = this.waiters.get(key) ?? new Set()
    let [told, resume] = [false, () => {}]
    const waiter = () => {
      told = true
      resume()
    }
    this.waiters.set(key, group.add(waiter))
    try {
      for (;;) {
        told = false
        const entry = await this.store.get(space, key)
        const left = end - performance.now()
        if (entry || left <= 0 || this.stopped) return entry
        if (told) continue
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, Math.min(left, POLL_MS))
          resume = () => {
            clearTimeout(timer)
            resolve()
          }
        })
      }
    } finally {
      group.delete(waiter)
      if (group.size === 0) this.waiters.delete(key)
    }
  }

  /** False if nobody here waits for it. */
  tell(key: string): boolean {
    for (const waiter of this.waiters.get(key) ?? []) waiter()
    return this.waiters.has(key)
  }

  stop(): void {
    this.stopped = true
  }
}
