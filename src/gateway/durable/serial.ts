// Changes to one stored record from many calls at once. Those that arrive during a write share the next one.
import type { Change, Store } from '../../store/index.ts'
import { decode, encode } from './records.ts'

export interface Mutation<State, Result> {
  readonly result: Result
  /** Left out, the record stays as it is. Null deletes it. */
  readonly state?: State | null | undefined
  /** Written with the record, or not at all. */
  readonly changes?: readonly Change[] | undefined
}

/** A change that went with the record met a conflict of its own. */
export class Conflict extends Error {}

interface Waiting<State> {
  mutate(state: State | undefined): Mutation<State, unknown>
  resolve(result: unknown): void
  reject(error: unknown): void
}

export class SerialTable<State extends object> {
  readonly space: string
  private readonly store: Store
  private readonly describe: (state: State) => { expires: number; owner?: string }
  private readonly queues = new Map<string, Waiting<State>[]>()

  constructor(store: Store, space: string, describe: SerialTable<State>['describe']) {
    this.store = store
    this.space = space
    this.describe = describe
  }

  async get(key: string): Promise<State | undefined> {
    const entry = await this.store.get(this.space, key)
    return entry && decode<State>(entry.value).fields
  }

  /** `mutate` runs again if another gateway gets there first, so it must have no effect of its own. It may throw. */
  update<Result>(
    key: string,
    mutate: (state: State | undefined) => Mutation<State, Result>,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      const waiting = { mutate, resolve, reject } as Waiting<State>
      const queue = this.queues.get(key)
      if (queue) queue.push(waiting)
      else void this.drain(key, [waiting])
    })
  }

  private async drain(key: string, queue: Waiting<State>[]): Promise<void> {
    this.queues.set(key, queue)
    while (queue.length > 0) {
      const batch = queue.splice(0)
      try {
        if (await this.commit(key, batch)) continue
        for (const one of batch)
          if (batch.length === 1 || !(await this.commit(key, [one]))) one.reject(new Conflict())
      } catch (error) {
        for (const { reject } of batch) reject(error)
      }
    }
    this.queues.delete(key)
  }

  /** False if the changes conflict with something else than the record. */
  private async commit(key: string, batch: readonly Waiting<State>[]): Promise<boolean> {
    const { store, space } = this
    for (let tried: number | undefined; ; ) {
      const entry = await store.get(space, key)
      const ifVersion = entry?.version ?? 0
      if (ifVersion === tried) return false
      tried = ifVersion
      const before = entry && decode<State>(entry.value).fields
      let state = before
      const changes: Change[] = []
      const answers = batch.map(({ mutate, resolve, reject }) => {
        try {
          const mutation = mutate(state)
          if (mutation.state !== undefined) state = mutation.state ?? undefined
          changes.push(...(mutation.changes ?? []))
          return () => resolve(mutation.result)
        } catch (error) {
          return () => reject(error)
        }
      })
      if (state !== before)
        changes.push(
          state
            ? { space, key, ifVersion, value: encode(state), ...this.describe(state) }
            : { space, key, ifVersion, delete: true },
        )
      const distinct = new Map(changes.map((one) => [`${one.space} ${one.key}`, one]))
      const clash = changes.some(
        (one) => one.ifVersion !== undefined && distinct.get(`${one.space} ${one.key}`) !== one,
      )
      if (clash) return false
      if (!(await store.write([...distinct.values()]))) continue
      for (const answer of answers) answer()
      return true
    }
  }
}
