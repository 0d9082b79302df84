import {
  closeSync,
  fdatasync,
  fdatasyncSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  writeSync,
} from 'node:fs'
import { open } from 'node:fs/promises'
import { promisify } from 'node:util'

const datasync = promisify(fdatasync)

/** A file that grows by whole lines: an append that fails is taken back. */
export class LineFile {
  readonly #fd: number
  #size: number
  #torn = false
  #unsynced = false
  #syncing = Promise.resolve()

  constructor(path: string) {
    this.#fd = openSync(path, 'a', 0o600)
    this.#size = fstatSync(this.#fd).size
  }

  get size(): number {
    return this.#size
  }

  append(bytes: Buffer): void {
    if (this.#torn) this.#cutBack()
    try {
      // A short write is no error. The next one says what is wrong.
      for (let done = 0; done < bytes.length; ) done += writeSync(this.#fd, bytes, done)
    } catch (error) {
      this.#torn = true
      this.#cutBack()
      throw error
    }
    this.#size += bytes.length
    this.#unsynced = true
  }

  syncNow(): void {
    fdatasyncSync(this.#fd)
    this.#unsynced = false
  }

  /** Off the event loop, and only if there is something to sync. */
  async sync(): Promise<void> {
    if (this.#unsynced) await this.syncAll()
  }

  /** Off the event loop. When it resolves, all that was appended before the call is on the disk. */
  syncAll(): Promise<void> {
    const sync = () => datasync(this.#fd)
    this.#unsynced = false
    this.#syncing = this.#syncing.then(sync, sync)
    return this.#syncing
  }

  /** A sync that is under way keeps the descriptor until it ends. */
  close(): void {
    const close = () => closeSync(this.#fd)
    this.#syncing.then(close, close).catch(() => {})
  }

  #cutBack(): void {
    ftruncateSync(this.#fd, this.#size)
    this.#torn = false
  }
}

/** Makes a new or renamed file's name durable. Windows has no such call. */
export function syncDirectory(directory: string): void {
  if (process.platform === 'win32') return
  const fd = openSync(directory, 'r')
  try {
    fsyncSync(fd)
  } finally {
    closeSync(fd)
  }
}

/** The same, off the event loop. */
export async function syncDirectoryLater(directory: string): Promise<void> {
  if (process.platform === 'win32') return
  const handle = await open(directory, 'r')
  await handle.sync().finally(() => handle.close())
}
