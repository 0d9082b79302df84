// `soapgate serve` with two workers, and ways to reach each of them.
import { Client } from 'undici'
import { expect, vi } from 'vitest'
import { jsonLines, start } from '../cli/run.js'
import { get, sample } from '../console/support.js'
import { envelope } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'

export const SOON = { timeout: 25_000, interval: 20 }

const running = []

/** Give it to `afterEach` or `afterAll`, to run before the config's folder is removed. */
export async function stopAll() {
  for (const stop of running.splice(0).reverse()) await stop()
}

/** The config must have a port at `/who`, whose log lines show which worker a connection has reached. */
export async function serve(file, flags = [], options = {}) {
  const command = start(['serve', file, '--log-level', 'debug', ...flags], options)
  running.push(() => command.child.kill('SIGKILL') && command.ended)
  const lines = (text) => jsonLines(command.output.stdout).filter(({ msg }) => msg.includes(text))
  const said = async (text, count = 1) => {
    await vi.waitFor(() => expect(lines(text)).toHaveLength(count), SOON)
    return lines(text).at(-1)
  }
  const { listeners: urls, workers } = await Promise.race([
    said('is serving'),
    command.ended.then(({ stderr }) => Promise.reject(new Error(stderr))),
  ])

  /** The worker that made an answer. */
  async function workerOf({ headers }) {
    const line = () => lines('exchange').find(({ id }) => id === headers['soapgate-audit-id'])
    return (await vi.waitUntil(line, SOON)).worker
  }

  /** An open connection to each of these workers. Searches take turns, or each might always get the other's. */
  let lastSearch = Promise.resolve()
  function connect(pids = workers) {
    const go = () => search(pids)
    lastSearch = lastSearch.then(go, go)
    return lastSearch
  }

  async function search(pids) {
    const found = new Map()
    for (let tries = 0; tries < 20 && !pids.every((pid) => found.has(pid)); tries++) {
      const dispatcher = new Client(urls.public, { connect: { ca: testKeys().ca.certPem } })
      running.push(() => dispatcher.destroy())
      const post = async (path, body = envelope(), more = {}) => {
        const headers = { 'content-type': 'text/xml; charset=utf-8', ...more }
        const reply = await dispatcher.request({ path, method: 'POST', headers, body })
        return { status: reply.statusCode, headers: reply.headers, body: await reply.body.text() }
      }
      const pid = await workerOf(await post('/who', ''))
      found.set(pid, { pid, post, dispatcher })
    }
    expect([...found.keys()]).toEqual(expect.arrayContaining(pids))
    return pids.map((pid) => found.get(pid))
  }

  const admin = (path) => get({ urls }, path, { reset: true })
  const metric = async (name) => sample((await admin('/metrics')).body, name)
  return { ...command, file, urls, workers, lines, said, workerOf, connect, admin, metric }
}

export function isAlive(pid) {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}
