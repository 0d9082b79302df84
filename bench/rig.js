// The gateway under test runs as its own process, with its default store and audit log. Everything else runs
// in this one: the backend, and a second gateway whose client ports make each message and verify each reply.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { buffer } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { Pool } from 'undici'
import { loadConfig } from '../dist/gateway/config/load.js'
import { startGateway } from '../dist/gateway/gateway.js'
import { createAuthority } from '../dist/pki/index.js'
import { startRelay } from './relay.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

async function startEcho() {
  const server = createServer(async (request, response) => {
    response.setHeader('content-type', 'text/xml; charset=utf-8').end(await buffer(request))
  })
  // This process is busy enough to close an idle connection just as the gateway uses it.
  server.keepAliveTimeout = 600_000
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}

async function startSubject(config) {
  const execArgv = [
    '--import',
    new URL('probe.js', import.meta.url).href,
    ...(process.env.BENCH_NODE_OPTIONS?.match(/\S+/g) ?? []),
  ]
  const child = fork(here('../dist/cli/main.js'), ['serve', config], {
    execArgv,
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  })
  for await (const line of createInterface(child.stdout)) {
    const { listeners } = JSON.parse(line)
    if (listeners) return { child, url: listeners.public }
  }
  throw new Error('the gateway did not start')
}

/** `policies` maps each port's name to its policies. */
export async function startRig(policies) {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-bench-'))
  const authority = createAuthority('CN=bench CA')
  const keys = { service: authority.issue('CN=service'), client: authority.issue('CN=client') }
  writeFileSync(join(folder, 'ca.crt'), authority.certPem)
  for (const [name, { certPem, keyPem }] of Object.entries(keys)) {
    writeFileSync(join(folder, `${name}.crt`), certPem)
    writeFileSync(join(folder, `${name}.key`), keyPem)
  }
  const configure = (key, settingsOf) => {
    const ports = Object.entries(policies).map(([name, list]) => [
      name,
      { path: `/${name}`, policies: list, key, ...settingsOf(name) },
    ])
    const config = {
      listen: { public: '127.0.0.1:0', internal: '127.0.0.1:0' },
      data: `${key}-data`,
      keys: { [key]: { cert: `${key}.crt`, key: `${key}.key` } },
      ports: Object.fromEntries(ports),
    }
    writeFileSync(join(folder, `${key}.yaml`), JSON.stringify(config))
    return join(folder, `${key}.yaml`)
  }

  const backend = await startEcho()
  const { child, url } = await startSubject(
    configure('service', () => ({ backend: `http://127.0.0.1:${backend.address().port}`, trust: 'ca.crt' })),
  )
  const relay = await startRelay(url)
  const caller = await startGateway(
    loadConfig(configure('client', (name) => ({ partner: `${relay.url}/${name}`, peer: 'service.crt' }))),
  )
  const pool = new Pool(caller.urls.internal)

  return {
    keys,
    relay,
    /** The gateway's CPU time so far, in milliseconds. */
    async cpu() {
      child.send('cpu')
      const [{ user, system }] = await once(child, 'message')
      return (user + system) / 1000
    },
    async call(port, body) {
      const headers = { 'content-type': 'text/xml', soapaction: '"urn:bench:order"' }
      const reply = await pool.request({ method: 'POST', path: `/${port}`, headers, body })
      const text = await reply.body.text()
      if (reply.statusCode !== 200 || text.length < body.length)
        throw new Error(`a call failed: ${text.slice(0, 1000)}`)
    },
    async close() {
      await pool.close()
      await caller.close()
      await relay.close()
      child.disconnect()
      await once(child, 'exit')
      backend.close().closeAllConnections()
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
