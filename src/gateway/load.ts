// What the calls under way hold. A call that does not fit is refused and never waits, so calls that depend on each
// other cannot deadlock.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { getHeapStatistics } from 'node:v8'
import { Refusal } from '../policies/refusal.ts'

export interface Capacity {
  /** Bytes, as estimated, for all the calls under way. */
  readonly memory: number
  readonly callsPerAddress: number
  readonly headerTime: number
  readonly bodyPause: number
  readonly bodyTime: number
}

export const DEFAULT_CAPACITY: Capacity = {
  memory: Math.floor(0.6 * getHeapStatistics().heap_size_limit),
  callsPerAddress: 4096,
  headerTime: 30_000,
  bodyPause: 20_000,
  bodyTime: 300_000,
}

/**
 * How full a message may make the memory. Partners' requests leave room for the calls that backends make to serve
 * them, those for replies, whose work is already done, and all large messages for small ones.
 */
const SHARES = {
  public: { large: 0.6, small: 0.94 },
  internal: { large: 0.75, small: 0.97 },
  reply: { large: 0.9, small: 1 },
}
const SMALL_BYTES = 512 * 1024
/** A call's connection, headers and promises. */
const CALL_BYTES = 16 * 1024
/** So much of a reply always has room. Stored messages can overfill the memory, and wait for just such a reply. */
const SURE_REPLY_BYTES = 64 * 1024

export type Rank = keyof typeof SHARES

const megabytes = (bytes: number) => `${Math.round(bytes / 2 ** 20)} MiB`

const isSmall = (bytes: number) => bytes > 0 && bytes <= SMALL_BYTES

export class Load {
  bytes = 0
  smallCalls = 0
  /** The number of calls of each caller that has any. */
  readonly calls = new Map<string, number>()

  claim(capacity: Capacity, rank: Exclude<Rank, 'reply'>): Claim {
    return new Claim(this, capacity, rank)
  }
}

/** One call's part of the load. */
export class Claim {
  readonly capacity: Capacity
  bytes = 0
  private readonly load: Load
  private readonly rank: Rank
  private readonly callers: string[] = []
  private ofReplies = 0

  constructor(load: Load, capacity: Capacity, rank: Rank) {
    this.load = load
    this.capacity = capacity
    this.rank = rank
  }

  /** Whoever reaches the internal listener is ours, and all of them may be at one address. */
  enter(address: string | undefined): void {
    const most = this.capacity.callsPerAddress
    if (this.rank === 'public' && !this.count(`${address}`, most))
      throw new Refusal(
        'OVERLOADED',
        `${address} has ${most} calls under way, which is capacity.callsPerAddress`,
      )
    this.take(CALL_BYTES)
  }

  /** Counts the call against a caller that a port has identified. */
  enterAs(port: string, caller: string, most: number): void {
    if (!this.count(`${port} ${caller}`, most))
      throw new Refusal('OVERLOADED', `the caller has ${most} calls under way, which is limits.calls`)
  }

  fits(bytes: number, rank = this.rank): boolean {
    if (rank === 'reply' && this.ofReplies + bytes <= SURE_REPLY_BYTES) return true
    return this.load.bytes + bytes <= this.roomFor(bytes, rank)
  }

  /** Throws if `take` would. */
  check(bytes: number, rank = this.rank): void {
    if (this.fits(bytes, rank)) return
    const { memory } = this.capacity
    const own = this.bytes + bytes
    const room = this.roomFor(bytes, rank)
    // A tree is counted as it grows, so one that will never fit is stopped just short of the bound by other calls.
    const tooLarge = own > 0.95 * room
    const problem = tooLarge
      ? `it needs more memory than one call may have of capacity.memory, which is ${megabytes(memory)}`
      : `the calls under way hold ${megabytes(this.load.bytes)} of capacity.memory, which is ${megabytes(memory)}`
    // The call has had its effect, so the caller must not be told to repeat it.
    if (rank === 'reply') throw new Refusal('BAD_REPLY', `there is no room for the reply: ${problem}`)
    throw new Refusal(tooLarge ? 'TOO_LARGE' : 'OVERLOADED', problem)
  }

  take(bytes: number, rank = this.rank): void {
    this.check(bytes, rank)
    if (rank === 'reply') this.ofReplies += bytes
    this.holdOnly(this.bytes + bytes)
  }

  holdOnly(bytes: number): void {
    this.load.bytes += bytes - this.bytes
    this.load.smallCalls += Number(isSmall(bytes)) - Number(isSmall(this.bytes))
    this.bytes = bytes
  }

  get isLarge(): boolean {
    return this.bytes > SMALL_BYTES
  }

  /**
   * Lets in the calls that have arrived, and waits until no small one is under way, or for `mostMs`. One turn of
   * the event loop would not do: a call needs several, and would wait out a long stage before each.
   */
  async giveWay(mostMs: number): Promise<void> {
    const until = performance.now() + mostMs
    // Sockets are polled between two turns, though not always before the first.
    await nextTurn()
    await nextTurn()
    while (this.load.smallCalls > 0 && performance.now() < until) await sleep(1)
  }

  release(): void {
    const { calls } = this.load
    this.holdOnly(0)
    for (const caller of this.callers.splice(0)) {
      const left = (calls.get(caller) as number) - 1
      if (left > 0) calls.set(caller, left)
      else calls.delete(caller)
    }
  }

  private roomFor(bytes: number, rank: Rank): number {
    return this.capacity.memory * SHARES[rank][this.bytes + bytes <= SMALL_BYTES ? 'small' : 'large']
  }

  private count(caller: string, most: number): boolean {
    const { calls } = this.load
    const count = calls.get(caller) ?? 0
    if (count >= most) return false
    calls.set(caller, count + 1)
    this.callers.push(caller)
    return true
  }
}
