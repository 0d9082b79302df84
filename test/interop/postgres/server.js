// A throwaway PostgreSQL cluster, from the binaries on this machine, on a free loopback port.
import { execFile, execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'
import pg from 'pg'
import { reservePort } from '../../../src/gateway/reserve.ts'

const DEBIAN = '/usr/lib/postgresql'

function findBinaries() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : []
  const folders = [...versions.map((v) => join(DEBIAN, v, 'bin')), ...process.env.PATH.split(delimiter)]
  const found = folders.find((folder) => existsSync(join(folder, 'initdb')))
  if (!found) throw new Error('PostgreSQL is not installed. On Debian: apt-get install postgresql')
  return found
}

/** PostgreSQL refuses to run as root. */
function serverAccount() {
  if (process.getuid() !== 0) return undefined
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }))
  return { uid: id('-u'), gid: id('-g') }
}

export async function startPostgres() {
  const binaries = findBinaries()
  const account = serverAccount()
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-postgres-'))
  const [data, log, passwordFile] = ['data', 'log', 'password'].map((name) => join(folder, name))
  const password = randomBytes(12).toString('hex')
  const port = await reservePort()
  const urlOf = (database) => `postgres://soapgate:${password}@127.0.0.1:${port}/${database}`
  const options = { ...account, cwd: folder }
  const run = (tool, args) => promisify(execFile)(join(binaries, tool), ['-D', data, ...args], options)
  const running = () => existsSync(join(data, 'postmaster.pid'))
  let databases = 0

  async function start() {
    if (running()) return
    const settings = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=`
    await run('pg_ctl', ['-w', '-l', log, '-o', settings, 'start']).catch((error) => {
      throw new Error(`PostgreSQL did not start:\n${readFileSync(log, 'utf8')}`, { cause: error })
    })
  }

  /** Like a crash: connections break, and the next start recovers from the write-ahead log. */
  async function stop() {
    if (running()) await run('pg_ctl', ['-w', '-m', 'immediate', 'stop'])
  }

  /** Synchronous, so that it also serves a process that exits without calling close(). */
  function remove() {
    process.off('exit', remove)
    if (running()) execFileSync(join(binaries, 'pg_ctl'), ['-D', data, '-m', 'immediate', 'stop'], options)
    rmSync(folder, { recursive: true, force: true })
  }

  async function newDatabase() {
    const name = `test_${++databases}`
    const client = new pg.Client(urlOf('postgres'))
    await client.connect()
    await client.query(`CREATE DATABASE ${name}`).finally(() => client.end())
    return urlOf(name)
  }

  process.on('exit', remove)
  try {
    writeFileSync(passwordFile, password)
    if (account) for (const path of [folder, passwordFile]) chownSync(path, account.uid, account.gid)
    const login = ['-U', 'soapgate', '-A', 'scram-sha-256', '--pwfile', passwordFile]
    await run('initdb', [...login, '-E', 'UTF8', '--no-locale', '--no-sync'])
    await start()
  } catch (error) {
    remove()
    throw error
  }
  return { url: urlOf('postgres'), start, stop, newDatabase, close: async () => remove() }
}
