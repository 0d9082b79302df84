// A port's stored messages: those that wait in lanes, and the dead letters.
import type { Change, Entry, Store } from '../../store/index.ts'
import { decode, encode, FOREVER, laneOf } from './records.ts'

export interface Job {
  /** `delivery` goes to the backend, `send` to the partner in a sequence, and `post` to a callback address. */
  readonly kind: 'delivery' | 'send' | 'post'
  /** The same on every attempt. */
  readonly id: string
  readonly operation: string
  readonly subject: string | null
  readonly created: number
  readonly deadline: number
  readonly tries?: number
  readonly due?: number
  readonly problem?: string | undefined
}

export interface Stored<J extends Job = Job> {
  readonly key: string
  readonly version: number
  readonly job: J
  readonly body: Buffer
}

export interface DeadLetter extends Job {
  readonly died: number
  readonly reason: string
  /** `unknown`: it may have taken effect. */
  readonly outcome: 'not-delivered' | 'unknown'
}

/** What one message costs beside its own bytes, roughly. */
const OVERHEAD_BYTES = 500

function toStored<J extends Job>({ key, version, value }: Entry): Stored<J> {
  const { fields, body } = decode<J>(value)
  return { key, version, job: fields, body }
}

export class Queue {
  readonly store: Store
  readonly spaces: { readonly jobs: string; readonly dead: string; readonly replies: string }
  private readonly maxBytes: number
  /** The last measure, plus what this gateway has added since. Measuring reads every row, so it is done seldom. */
  private held = 0
  private measuring: Promise<void> | undefined
  private measureAfter = 0

  constructor(store: Store, port: string, maxBytes: number) {
    this.store = store
    this.spaces = { jobs: `queue:${port}`, dead: `dead:${port}`, replies: `reply:${port}` }
    this.maxBytes = maxBytes
  }

  put(key: string, job: Job, body: Buffer, ifVersion = 0): Change {
    return {
      space: this.spaces.jobs,
      key,
      owner: laneOf(key),
      value: encode(job, body),
      expires: FOREVER,
      ifVersion,
    }
  }

  remove({ key, version }: Stored): Change {
    return { space: this.spaces.jobs, key, ifVersion: version, delete: true }
  }

  bury(stored: Stored, letter: Pick<DeadLetter, 'died' | 'reason' | 'outcome'>): Change[] {
    const { job, body } = stored
    return [
      this.remove(stored),
      { space: this.spaces.dead, key: job.id, value: encode({ ...job, ...letter }, body), expires: FOREVER },
    ]
  }

  async next<J extends Job>(lane: string, limit = 1, after?: string): Promise<Stored<J>[]> {
    return (await this.store.list(this.spaces.jobs, { owner: lane, limit, after })).map(toStored<J>)
  }

  /** Reads one message of each lane, however long the lane is. */
  async *lanes(): AsyncGenerator<string> {
    for (let after = ''; ; ) {
      const [entry] = await this.store.list(this.spaces.jobs, { after, limit: 1 })
      if (!entry) return
      yield entry.owner
      after = `${entry.owner}/~`
    }
  }

  /** Takes room for a message, if there is any. Several gateways together may go a little past the bound. */
  async reserve(bytes: number): Promise<boolean> {
    const wanted = bytes + OVERHEAD_BYTES
    const fits = () => this.held + wanted <= this.maxBytes || this.held === 0
    const now = performance.now()
    if (now >= this.measureAfter && (!fits() || now >= this.measureAfter + 1000 || this.measureAfter === 0)) {
      this.measuring ??= this.measure().finally(() => {
        this.measuring = undefined
      })
      await this.measuring
    }
    if (!fits()) return false
    this.held += wanted
    return true
  }

  private async measure(): Promise<void> {
    const began = performance.now()
    const sizes = await Promise.all(Object.values(this.spaces).map((space) => this.store.size(space)))
    this.held = sizes.reduce((sum, size) => sum + size)
    this.measureAfter = performance.now() + 20 * (performance.now() - began)
  }
}
