// What a load found on the disk, kept so that another process can make the very same load later.
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'

type Answer = { value: unknown } | { failure: Pick<NodeJS.ErrnoException, 'code' | 'message'> }

/** The disk's answer to each question that was asked of it. It holds private keys. */
export type Snapshot = Map<string, Answer>

let inUse: Snapshot | undefined

/** `load` sees the disk as `snapshot` has it, and what that lacks is added to it. It must not be asynchronous. */
export function withSnapshot<T>(snapshot: Snapshot, load: () => T): T {
  const outer = inUse
  inUse = snapshot
  try {
    return load()
  } finally {
    inUse = outer
  }
}

export function askDisk<T>(question: string, ask: () => T): T {
  const known = inUse?.get(question)
  if (known && 'value' in known) return known.value as T
  if (known) throw Object.assign(new Error(), known.failure)
  try {
    const value = ask()
    inUse?.set(question, { value })
    return value
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    inUse?.set(question, { failure: { code, message } })
    throw error
  }
}

export const bytesOf = (file: string): Buffer => askDisk(`read ${file}`, () => readFileSync(file))

export const realPathOf = (path: string) => askDisk(`resolve ${path}`, () => realpathSync(path))

/** At any depth. */
export const namesUnder = (folder: string) =>
  askDisk(`list ${folder}`, () => readdirSync(folder, { recursive: true, encoding: 'utf8' }))

export function kindOf(path: string): 'file' | 'folder' | undefined {
  return askDisk(`stat ${path}`, () => {
    try {
      const found = statSync(path)
      return found.isFile() ? 'file' : found.isDirectory() ? 'folder' : undefined
    } catch {
      return undefined
    }
  })
}
