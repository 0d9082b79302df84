export type Provider = 'memory' | 'sqlite' | 'postgres'

export interface Entry {
  key: string
  value: Buffer
  /** 1 when the entry is created, and one more after each write. */
  version: number
  /** Empty when the last write named none. */
  owner: string
  /** Epoch milliseconds, or Infinity. The entry is absent from this moment on. */
  expires: number
}

export type Change = {
  space: string
  key: string
  /** 0 means that the entry must be absent. Left out, the change is unconditional. */
  ifVersion?: number
} & ({ value: Buffer; expires: number; owner?: string } | { delete: true })

export interface ListOptions {
  prefix?: string
  owner?: string
  /** Only keys that sort after this one. */
  after?: string
  limit?: number
}

/** Every method rejects with a `StoreError` when the store fails. An expired entry is absent. */
export interface Store {
  readonly provider: Provider
  /** Holds all of `keys` until `expires`, or none of them and returns false if any is held. */
  claim(keys: readonly string[], expires: number): Promise<boolean>
  get(space: string, key: string): Promise<Entry | undefined>
  /** One atomic, durable batch. Changes nothing and returns false if any `ifVersion` differs. */
  write(changes: readonly Change[]): Promise<boolean>
  /** In the order of the keys' UTF-8 bytes. */
  list(space: string, options?: ListOptions): Promise<Entry[]>
  count(space: string, owner?: string): Promise<number>
  /** The bytes of a space's values, in time that grows with their count. */
  size(space: string): Promise<number>
  /** Removes expired claims and entries, and returns how many. A timer calls this. */
  sweep(): Promise<number>
  ping(): Promise<void>
  close(): Promise<void>
}

export interface StoreOptions {
  /** The data folder. The SQLite file is `state.db` in it. */
  directory: string
  postgresUrl?: string
  /** 32 bytes, from which the keys that encrypt values are derived. */
  secret: Buffer
  maxClaims?: number
  /** The bound on the entries of a memory store. */
  maxMemoryBytes?: number
  now?: () => number
}
