import { setTimeout as sleep } from 'node:timers/promises'

const PATIENCE_MS = 120_000
const POLL_MS = 4

export async function until(what, holds) {
  for (const end = performance.now() + PATIENCE_MS; !(await holds()); await sleep(POLL_MS))
    if (performance.now() > end) throw new Error(`gave up waiting for ${what}`)
}
