// Peers are built on first use. Test files run in parallel processes, so a build takes a lock.
import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const cacheDir = fileURLToPath(new URL('../.cache', import.meta.url))

/** Runs a build tool. A failure shows its stdout too, which is where Maven explains itself. */
export async function run(command, args, options = {}) {
  try {
    await promisify(execFile)(command, args, { maxBuffer: 64 * 1024 * 1024, ...options })
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout ?? ''}`, { cause: error })
  }
}

/** Calls `build` on an empty `output` folder, unless that was last built from the same `sources`. */
export async function buildIfStale({ name, sources, output, build }) {
  const stamp = join(output, 'sources.sha256')
  const digest = digestOf(sources)
  const isFresh = () => existsSync(stamp) && readFileSync(stamp, 'utf8') === digest
  if (isFresh()) return
  const unlock = await lock(join(cacheDir, `${name}.lock`))
  try {
    if (isFresh()) return
    rmSync(output, { recursive: true, force: true })
    mkdirSync(output, { recursive: true })
    await build()
    writeFileSync(stamp, digest)
  } finally {
    unlock()
  }
}

function digestOf(sources) {
  const hash = createHash('sha256')
  for (const file of sources.flatMap(filesUnder)) hash.update(`${file}\0`).update(readFileSync(file))
  return hash.digest('hex')
}

function filesUnder(path) {
  if (!statSync(path).isDirectory()) return [path]
  return readdirSync(path)
    .sort()
    .flatMap((name) => filesUnder(join(path, name)))
}

async function lock(file) {
  mkdirSync(cacheDir, { recursive: true })
  const unlock = () => rmSync(file, { force: true })
  for (;;) {
    try {
      writeFileSync(file, String(process.pid), { flag: 'wx' })
      return unlock
    } catch (error) {
      if (error.code !== 'EEXIST') throw error
    }
    if (holderHasDied(file)) unlock()
    else await sleep(200)
  }
}

function holderHasDied(file) {
  try {
    // The file is empty between its creation and the write of the pid.
    const pid = Number(readFileSync(file, 'utf8'))
    if (pid > 0) process.kill(pid, 0)
    return false
  } catch (error) {
    return error.code === 'ESRCH'
  }
}
