// A port's store as a rehearsal sees it: what is there can be read, and whatever is written is dropped.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { type ListOptions, openStore, type Provider, type Store, StoreError } from '../../store/index.ts'
import type { Config } from '../config/load.ts'
import type { Port } from '../ports/port.ts'

export class ReadOnlyStore implements Store {
  readonly provider: Provider
  /** Why nothing could be read, once something was asked for. */
  unreadable: string | undefined
  private readonly config: Config
  private readonly at: number
  private opened: Promise<Store | undefined> | undefined

  constructor(config: Config, port: Port, at: number) {
    this.provider = port.persistence.provider
    this.config = config
    this.at = at
  }

  async get(space: string, key: string) {
    return (await this.real())?.get(space, key)
  }

  async list(space: string, options?: ListOptions) {
    return (await (await this.real())?.list(space, options)) ?? []
  }

  // How full the store is now says nothing of a saved message.
  count = async () => 0
  size = async () => 0
  claim = async () => true
  write = async () => true
  sweep = async () => 0
  ping = async () => {}

  async close(): Promise<void> {
    await (await this.opened)?.close()
  }

  private real(): Promise<Store | undefined> {
    this.opened ??= this.open().then((store) => {
      if (typeof store !== 'string') return store
      this.unreadable = store
      return undefined
    })
    return this.opened
  }

  private async open(): Promise<Store | string> {
    const { provider, at } = this
    const { dataDirectory: directory, secretsDirectory, postgresUrl } = this.config
    if (provider === 'memory') return 'the port keeps its state in the memory of the running gateway'
    const keyFile = join(secretsDirectory, 'store.key')
    const needed = provider === 'sqlite' ? [join(directory, 'state.db'), keyFile] : [keyFile]
    const missing = needed.find((file) => !existsSync(file))
    if (missing) return `there is no ${missing}`
    try {
      const secret = Buffer.from(readFileSync(keyFile, 'utf8').trim(), 'base64')
      // A store sweeps by its clock, so that must never be ahead.
      return await openStore(provider, {
        directory,
        postgresUrl,
        secret,
        now: () => Math.min(at, Date.now()),
      })
    } catch (error) {
      if (
        error instanceof StoreError ||
        error instanceof RangeError ||
        (error as NodeJS.ErrnoException).syscall
      )
        return `the store cannot be read: ${(error as Error).message}`
      throw error
    }
  }
}
