// Every file of a config is read through here, so that a gateway knows what to watch and what has changed.
import { hash } from 'node:crypto'
import { bytesOf } from './snapshot.ts'

/** Paths, each with the hash of its content, or with nothing if it is a folder or could not be read. */
export type Inputs = Map<string, string | undefined>

let collecting: Inputs | undefined

/** Adds to `inputs` all that `load` reads or tries to read. It must not be asynchronous. */
export function collectInputs<T>(inputs: Inputs, load: () => T): T {
  const outer = collecting
  collecting = inputs
  try {
    return load()
  } finally {
    collecting = outer
    for (const [path, digest] of inputs) outer?.set(path, digest)
  }
}

export function noteInput(path: string): void {
  collecting?.set(path, collecting.get(path))
}

export function readInput(file: string): Buffer {
  noteInput(file)
  const bytes = bytesOf(file)
  collecting?.set(file, hash('sha256', bytes))
  return bytes
}
