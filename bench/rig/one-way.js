// One-way service ports under test. Everything else runs in this process: the backend, and a second gateway whose
// client ports make each message and verify each answer.
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { promisify } from 'node:util'
import { Pool } from 'undici'
import { loadConfig } from '../../dist/gateway/config/load.js'
import { startGateway } from '../../dist/gateway/gateway.js'
import { startBackend } from './backend.js'
import { ask, MAIN, startSubject } from './gateway.js'
import { ACTION } from './order.js'
import { startRelay } from './relay.js'
import { createWorkspace } from './workspace.js'

const operations = { order: { oneWay: true } }

/**
 * `ports` maps each service port's name to the settings that it shares with its client ports. Each has `callers`
 * of those, and so that many sequences.
 */
export async function startRig(ports, callers) {
  const { configure, remove } = createWorkspace()
  const backend = await startBackend(true)
  const subject = configure(
    'service',
    Object.entries(ports).map(([name, shared]) => [
      name,
      { ...shared, operations, backend: backend.url, trust: 'ca.crt' },
    ]),
  )
  const { child, url } = await startSubject(subject)
  const relay = await startRelay(url)
  const clientPorts = Object.entries(ports).flatMap(([name, shared]) =>
    Array.from({ length: callers }, (_, at) => [
      `${name}-${at}`,
      { ...shared, operations, partner: `${relay.url}/${name}`, peer: 'service.crt', persistence: 'memory' },
    ]),
  )
  const caller = await startGateway(loadConfig(configure('client', clientPorts)))
  const pool = new Pool(caller.urls.internal)

  return {
    relay,
    backend,
    /** The gateway's CPU time so far, in milliseconds. */
    async cpu() {
      const { user, system } = await ask({ child }, 'cpu')
      return (user + system) / 1000
    },
    /** The gateway's `process.memoryUsage()`, after a forced collection. */
    memory: () => ask({ child }, 'memory'),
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
      if (reply.statusCode !== 202) throw new Error(`a call failed: ${text.slice(0, 1000)}`)
    },
    async close() {
      await pool.close()
      await caller.close()
      await relay.close()
      child.disconnect()
      await once(child, 'exit')
      backend.close()
      remove()
    },
  }
}
