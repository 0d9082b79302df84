import type { Change, Entry, ListOptions } from './types.ts'

type Awaitable<T> = T | Promise<T>

/** The most rows that one step of a sweep touches. */
export const SWEEP_BATCH = 1000

export interface SweepStep {
  readonly removed: number
  /** Whether this step reached the end. The next one then starts over. */
  readonly done: boolean
}

/** What differs between providers. `DrivenStore` has checked the input and sealed the values. */
export interface Driver {
  claim(keys: readonly string[], expires: number, now: number): Awaitable<boolean>
  get(space: string, key: string, now: number): Awaitable<Entry | undefined>
  write(changes: readonly Change[], now: number): Awaitable<boolean>
  list(space: string, options: ListOptions, now: number): Awaitable<Entry[]>
  count(space: string, owner: string | undefined, now: number): Awaitable<number>
  size(space: string, now: number): Awaitable<number>
  sweepClaims(now: number): Awaitable<SweepStep>
  sweepEntries(now: number): Awaitable<SweepStep>
  ping(): Awaitable<void>
  close(): Awaitable<void>
}
