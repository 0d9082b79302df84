// Gateways and backends as processes that a scenario can kill. Each is a site: lasting `urls`, and `crash()`.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'
import { loadConfig } from '../../../src/gateway/config/load.ts'
import { loadSecrets } from '../../../src/gateway/secrets.ts'
import { openStore } from '../../../src/store/index.ts'
import { startPostgres } from '../../interop/postgres/server.js'
import { cleanUp, writeConfig } from '../../support/gateway.js'
import { startBalancer } from './balancer.js'
import { Program } from './program.js'

export { killSchedule } from './schedule.js'

const MAIN = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url))
const PATIENCE_MS = 60_000
const POLL_MS = 5

/** For `describe.each` and `test.each`. */
export const STORES = [
  { store: 'sqlite', title: 'one node a side on SQLite' },
  { store: 'postgres', title: 'two nodes a side on PostgreSQL' },
]

/** Call it inside a test, whose end takes everything down. */
export async function startRig(store) {
  const closers = [cleanUp]
  let failure
  onTestFinished(async () => {
    failure ??= new Error('the test is over')
    for (const close of closers.reverse()) await close()
  })
  const postgres = store === 'postgres' ? await startPostgres() : undefined
  if (postgres) closers.push(postgres.close)

  /** Closes a thing at the end, and returns it. */
  function own(thing) {
    closers.push(() => thing.close())
    return thing
  }

  function folder() {
    const path = mkdtempSync(join(tmpdir(), 'soapgate-chaos-'))
    closers.push(() => rmSync(path, { recursive: true, force: true }))
    return path
  }

  /** Gives the first value that `look` finds. It throws if none comes, or if a process dies by itself. */
  async function until(what, look) {
    for (const end = performance.now() + PATIENCE_MS; performance.now() < end; await sleep(POLL_MS)) {
      if (failure) throw failure
      const found = await look()
      if (found) return found
    }
    throw new Error(`gave up waiting for ${what}`)
  }

  async function start(program) {
    if (failure) throw failure
    await program.start()
  }

  /** Its addresses are known before its processes start, so that sites can name each other. */
  async function site(listeners) {
    const programs = []
    const urls = {}
    for (const name of listeners)
      urls[name] = own(await startBalancer(() => programs.flatMap((one) => one.urls?.[name] ?? []))).url
    async function add(args) {
      const program = new Program(args, (error) => {
        failure ??= error
      })
      programs.push(program)
      closers.push(() => program.kill())
      await start(program)
    }
    return { urls, programs, add }
  }

  /** `start(script, ...args)` runs a script that prints `{ "listeners": { "public": URL } }`. */
  async function backend() {
    const { urls, programs, add } = await site(['public'])
    return {
      urls,
      start: (script, ...args) => add([fileURLToPath(script), ...args]),
      async crash() {
        await programs[0].kill()
        await start(programs[0])
      },
    }
  }

  /**
   * `start(config, lease)` runs its nodes. `crash()` kills the one that holds the lease of that name. In a cluster
   * the victim stays down until the other node has taken the lease over, which `takeovers` counts. `state` is its store.
   */
  async function gateway() {
    const { urls, programs, add } = await site(['public', 'internal', 'admin'])
    let holderId
    let leader
    const self = {
      urls,
      takeovers: 0,
      async start(config, lease) {
        const secrets = folder()
        const postgresUrl = await postgres?.newDatabase()
        const defaults = { persistence: store, ...config.defaults }
        const write = () => writeConfig({ ...config, defaults, secrets, postgres: postgresUrl })
        self.file = write()
        await add([MAIN, 'serve', self.file])
        const directory = loadConfig(self.file).dataDirectory
        const state = own(
          await openStore(store, { directory, postgresUrl, secret: loadSecrets(secrets).store }),
        )
        self.state = state
        if (!postgres) return
        holderId = async () => (await state.get('lease', lease))?.value.toString()
        // A lease names no process, but the first node is alone when it takes it.
        leader = { program: programs[0], id: await until('the first lease', holderId) }
        await add([MAIN, 'serve', write()])
      },
      async crash() {
        if (!postgres) {
          await programs[0].kill()
          return start(programs[0])
        }
        const id = await until('a holder of the lease', holderId)
        const otherThan = (program) => programs.find((one) => one !== program)
        const victim = id === leader.id ? leader.program : otherThan(leader.program)
        await victim.kill()
        const heir = await until('the other node to take the lease', async () => {
          const now = await holderId()
          return now !== id && now
        })
        leader = { program: otherThan(victim), id: heir }
        self.takeovers++
        await start(victim)
      },
    }
    return self
  }

  return { own, folder, until, backend, gateway }
}
