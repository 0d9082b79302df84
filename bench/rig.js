// The gateway under test runs as its own process, with its default store and audit log. Everything else runs
// in this one: the backend, and a second gateway whose client ports make each message and verify each reply.
import { execFile, fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { Pool } from 'undici'
import { loadConfig } from '../dist/gateway/config/load.js'
import { startGateway } from '../dist/gateway/gateway.js'
import { createAuthority } from '../dist/pki/index.js'
import { startBackend } from './backend.js'
import { ACTION } from './order.js'
import { startRelay } from './relay.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

const MAIN = here('../dist/cli/main.js')

export async function startSubject(config, nodeOptions = []) {
  const execArgv = [
    '--expose-gc',
    ...nodeOptions,
    '--import',
    new URL('probe.js', import.meta.url).href,
    ...(process.env.BENCH_NODE_OPTIONS?.match(/\S+/g) ?? []),
  ]
  const child = fork(MAIN, ['serve', config], {
    execArgv,
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  })
  for await (const line of createInterface(child.stdout)) {
    const { listeners } = JSON.parse(line)
    if (listeners) return { child, url: listeners.public, listeners }
  }
  throw new Error('the gateway did not start')
}

/** A folder with a CA and two keys. `configure` writes a gateway's config there, for one key and its ports. */
export function createWorkspace(oneWay = false) {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-bench-'))
  const authority = createAuthority('CN=bench CA')
  const keys = { service: authority.issue('CN=service'), client: authority.issue('CN=client') }
  writeFileSync(join(folder, 'ca.crt'), authority.certPem)
  for (const [name, { certPem, keyPem }] of Object.entries(keys)) {
    writeFileSync(join(folder, `${name}.crt`), certPem)
    writeFileSync(join(folder, `${name}.key`), keyPem)
  }
  const configure = (key, entries) => {
    const config = {
      listen: { public: '127.0.0.1:0', internal: '127.0.0.1:0' },
      data: `${key}-data`,
      keys: { [key]: { cert: `${key}.crt`, key: `${key}.key` } },
      ports: Object.fromEntries(
        entries.map(([name, settings]) => [
          name,
          { path: `/${name}`, key, ...(oneWay && { operations: { order: { oneWay } } }), ...settings },
        ]),
      ),
    }
    writeFileSync(join(folder, `${key}.yaml`), JSON.stringify(config))
    return join(folder, `${key}.yaml`)
  }
  return { folder, keys, configure }
}

/**
 * `ports` maps each service port's name to the settings that it shares with its client ports. Each has `callers`
 * of those, and so that many sequences. With `oneWay`, the backend answers 202 and not with an echo.
 */
export async function startRig(ports, { callers = 1, oneWay = false } = {}) {
  const { folder, keys, configure } = createWorkspace(oneWay)
  const backend = await startBackend(oneWay)
  const subject = configure(
    'service',
    Object.entries(ports).map(([name, shared]) => [
      name,
      { ...shared, backend: backend.url, trust: 'ca.crt' },
    ]),
  )
  const { child, url } = await startSubject(subject)
  const relay = await startRelay(url)
  const clientPorts = Object.entries(ports).flatMap(([name, shared]) =>
    Array.from({ length: callers }, (_, at) => [
      `${name}-${at}`,
      { ...shared, partner: `${relay.url}/${name}`, peer: 'service.crt', persistence: 'memory' },
    ]),
  )
  const caller = await startGateway(loadConfig(configure('client', clientPorts)))
  async function ask(question) {
    child.send(question)
    return (await once(child, 'message'))[0]
  }
  const pool = new Pool(caller.urls.internal)

  return {
    keys,
    relay,
    backend,
    /** The gateway's CPU time so far, in milliseconds. */
    async cpu() {
      const { user, system } = await ask('cpu')
      return (user + system) / 1000
    },
    /** The gateway's `process.memoryUsage()`, after a forced collection. */
    memory: () => ask('memory'),
    /** The port's sequences, as `soapgate sequences` shows them. */
    async sequences(port) {
      const args = [MAIN, 'sequences', subject, '--port', port, '--json']
      return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout)[0].sequences
    },
    /** The callers take turns by `number`. */
    async call(port, body, number = 0) {
      const headers = { 'content-type': 'text/xml', soapaction: `"${ACTION}"` }
      const reply = await pool.request({
        method: 'POST',
        path: `/${port}-${number % callers}`,
        headers,
        body,
      })
      const text = await reply.body.text()
      if (oneWay ? reply.statusCode !== 202 : reply.statusCode !== 200 || text.length < body.length)
        throw new Error(`a call failed: ${text.slice(0, 1000)}`)
    },
    async close() {
      await pool.close()
      await caller.close()
      await relay.close()
      child.disconnect()
      await once(child, 'exit')
      backend.close()
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
