import { setTimeout as sleep } from 'node:timers/promises'

const PATIENCE_MS = 30_000
const POLL_MS = 100

/** Gives the first value that `look` finds, or nothing if none comes in time. */
export async function eventually<T>(look: () => T | false | undefined | Promise<T | undefined>) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(POLL_MS)) {
    const found = await look()
    if (found) return found
  }
  return undefined
}
