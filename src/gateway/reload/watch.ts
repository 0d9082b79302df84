// Reloads a gateway when a file of its config changes. It polls, because change events miss the swapped symbolic
// links of container platforms, and files on network disks.
import { stat } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'

export interface Watched {
  /** The files and folders of the config that is in force. */
  readonly inputs: readonly string[]
  reload(): Promise<{ readonly files: readonly string[] }>
}

async function stampOf(path: string): Promise<string> {
  const found = await stat(path).catch(() => undefined)
  return found ? `${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}` : 'missing'
}

async function stampsOf(paths: Iterable<string>): Promise<Map<string, string>> {
  return new Map(await Promise.all(Array.from(paths, async (path) => [path, await stampOf(path)] as const)))
}

const differ = (a: Map<string, string>, b: Map<string, string>) =>
  [...a].some(([path, stamp]) => b.has(path) && b.get(path) !== stamp)

/** Resolves once it has had its first look. It goes on until `signal` is aborted. */
export async function watchConfig(gateway: Watched, signal: AbortSignal, intervalMs = 500): Promise<void> {
  let loaded = await stampsOf(gateway.inputs)
  let last = loaded
  let attempted: readonly string[] = []
  const look = async () => {
    const seen = await stampsOf(new Set([...gateway.inputs, ...attempted]))
    // A key and its certificate are seldom written in one instant, so the files must have come to rest.
    const atRest = !differ(seen, last)
    last = seen
    if (atRest && differ(seen, loaded)) {
      attempted = (await gateway.reload()).files
      // What was seen before the load counts, so that a change during it is not missed.
      loaded = new Map([...(await stampsOf(attempted)), ...seen])
    } else loaded = new Map([...seen, ...loaded])
  }
  void (async () => {
    while (await sleep(intervalMs, true, { signal }).catch(() => false)) await look()
  })()
}
