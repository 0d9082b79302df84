import { LRUCache } from 'lru-cache'
import { type Driver, SWEEP_BATCH, type SweepStep } from './driver.ts'
import { claimsFull, StoreError } from './errors.ts'
import { address } from './input.ts'
import type { Change, Entry, ListOptions } from './types.ts'

/** Roughly what an entry costs beyond its text and its value. */
const ENTRY_OVERHEAD_BYTES = 400

interface Held extends Entry {
  space: string
}

/**
 * The caches count sizes and keep the order for sweeping. They never evict: each call checks first
 * that there is room. They are bounded by `maxSize`, since `max` would allocate every slot up front.
 */
export class MemoryDriver implements Driver {
  readonly #claims: LRUCache<string, number>
  readonly #entries: LRUCache<string, Held>
  /** The entries of each space, and of each owner in a space. */
  readonly #groups = new Map<string, Set<Held>>()
  readonly sweepClaims: (now: number) => SweepStep
  readonly sweepEntries: (now: number) => SweepStep

  constructor(maxClaims: number, maxBytes: number) {
    this.#claims = new LRUCache({ maxSize: maxClaims, sizeCalculation: () => 1 })
    this.#entries = new LRUCache<string, Held>({
      maxSize: maxBytes,
      sizeCalculation: sizeOf,
      dispose: (held) => this.#ungroup(held),
    })
    this.sweepClaims = sweeper(this.#claims, (expires) => expires)
    this.sweepEntries = sweeper(this.#entries, (held) => held.expires)
  }

  claim(keys: readonly string[], expires: number, now: number): boolean {
    const claims = this.#claims
    let size = claims.size
    for (const key of keys) {
      const until = claims.peek(key)
      if (until === undefined) size++
      else if (until > now) return false
    }
    if (size > claims.maxSize) throw claimsFull(claims.maxSize)
    for (const key of keys) claims.set(key, expires)
    return true
  }

  get(space: string, key: string, now: number): Entry | undefined {
    const held = this.#entries.peek(address(space, key))
    return held && held.expires > now ? copyOf(held) : undefined
  }

  write(changes: readonly Change[], now: number): boolean {
    const entries = this.#entries
    const added: Held[] = []
    let size = entries.calculatedSize
    for (const change of changes) {
      const { space, key, ifVersion } = change
      const old = entries.peek(address(space, key))
      const version = old && old.expires > now ? old.version : 0
      if (ifVersion !== undefined && ifVersion !== version) return false
      if (old) size -= sizeOf(old)
      if ('delete' in change) continue
      const { expires, owner = '' } = change
      const held = { space, key, value: unpooled(change.value), version: version + 1, owner, expires }
      size += sizeOf(held)
      added.push(held)
    }
    if (size > entries.maxSize) {
      throw new StoreError('full', `The memory store holds its limit of ${entries.maxSize} bytes.`)
    }
    // Every removal comes first, or the cache could overflow halfway through the batch and evict.
    for (const { space, key } of changes) entries.delete(address(space, key))
    for (const held of added) {
      entries.set(address(held.space, held.key), held)
      for (const name of groupsOf(held))
        this.#groups.set(name, (this.#groups.get(name) ?? new Set()).add(held))
    }
    return true
  }

  list(space: string, { prefix = '', owner, after, limit }: ListOptions, now: number): Entry[] {
    const start = after === undefined ? undefined : Buffer.from(after)
    return this.#live(space, owner, now)
      .filter((held) => held.key.startsWith(prefix))
      .map((held) => ({ held, bytes: Buffer.from(held.key) }))
      .filter(({ bytes }) => !start || bytes.compare(start) > 0)
      .sort((a, b) => a.bytes.compare(b.bytes))
      .slice(0, limit)
      .map(({ held }) => copyOf(held))
  }

  count(space: string, owner: string | undefined, now: number): number {
    return this.#live(space, owner, now).length
  }

  size(space: string, now: number): number {
    return this.#live(space, undefined, now).reduce((sum, { value }) => sum + value.length, 0)
  }

  ping(): void {}

  close(): void {
    this.#claims.clear()
    this.#entries.clear()
  }

  #live(space: string, owner: string | undefined, now: number): Held[] {
    const group = this.#groups.get(owner === undefined ? space : address(space, owner)) ?? []
    return [...group].filter((held) => held.expires > now)
  }

  #ungroup(held: Held): void {
    for (const name of groupsOf(held)) {
      const group = this.#groups.get(name)
      group?.delete(held)
      if (group?.size === 0) this.#groups.delete(name)
    }
  }
}

/** Works from the old end of the cache and moves what it keeps to the new end, a lap at a time. */
function sweeper<V extends object | number>(cache: LRUCache<string, V>, expiryOf: (value: V) => number) {
  let leftInLap = 0
  return (now: number): SweepStep => {
    if (leftInLap === 0) leftInLap = cache.size
    const batch: string[] = []
    for (const key of cache.rkeys()) if (batch.push(key) >= Math.min(SWEEP_BATCH, leftInLap)) break
    const before = cache.size
    for (const key of batch) {
      const value = cache.get(key)
      if (value !== undefined && expiryOf(value) <= now) cache.delete(key)
    }
    leftInLap = Math.max(0, leftInLap - SWEEP_BATCH)
    return { removed: before - cache.size, done: leftInLap === 0 }
  }
}

function groupsOf({ space, owner }: Held): string[] {
  return [space, address(space, owner)]
}

function sizeOf({ space, key, owner, value }: Held): number {
  return ENTRY_OVERHEAD_BYTES + space.length + key.length + owner.length + value.length
}

function copyOf({ key, value, version, owner, expires }: Held): Entry {
  return { key, value: Buffer.from(value), version, owner, expires }
}

/** A small copy from Node's shared pool would keep the pool's whole 8 KiB block alive. */
function unpooled(value: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(value.length)
  copy.set(value)
  return copy
}
