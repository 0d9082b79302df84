import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Agent, request } from 'undici'
import { stringify } from 'yaml'
import { readRecords } from '../../src/audit/index.ts'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { startGateway } from '../../src/gateway/gateway.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { readFault } from '../../src/soap/fault.ts'
import { ECHO_NS, startServer } from './backend.js'
import { testKeys } from './keys.js'

export const ECHO_WSDL = fileURLToPath(new URL('echo.wsdl', import.meta.url))
export const SOAP11 = 'http://schemas.xmlsoap.org/soap/envelope/'
export const SOAP12 = 'http://www.w3.org/2003/05/soap-envelope'

const ANY_PORT = '127.0.0.1:0'
const cleanups = []

/** Stops and removes all that this module has made. Give it to `afterEach` or `afterAll`. */
export async function cleanUp() {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup()
}

export const keyEntry = ({ certFile, keyFile }) => ({ cert: certFile, key: keyFile })

export const payload = (text = 'hello', operation = 'echo') =>
  `<e:${operation} xmlns:e="${ECHO_NS}"><e:text>${text}</e:text><e:secret>classified</e:secret></e:${operation}>`

export const envelope = (body = payload(), { headers = '', ns = SOAP11 } = {}) =>
  `<s:Envelope xmlns:s="${ns}">${headers && `<s:Header>${headers}</s:Header>`}<s:Body>${body}</s:Body></s:Envelope>`

/**
 * Writes a config, and `files` beside it, into a new folder. It has free ports, the keys `service`, `client`
 * and `tls`, the user joe (password `secret`, role buyer), and trusts the test CA, unless `config` says otherwise.
 */
export function writeConfig(config, files = {}) {
  const keys = testKeys()
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-test-'))
  // A gateway in another process may still be writing there.
  cleanups.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  const whole = {
    users: { joe: { password: 'secret', roles: ['buyer'] } },
    ...config,
    listen: { public: ANY_PORT, internal: ANY_PORT, admin: ANY_PORT, ...config.listen },
    keys: {
      service: keyEntry(keys.service),
      client: keyEntry(keys.client),
      tls: keyEntry(keys.tls),
      ...config.keys,
    },
    defaults: { trust: [keys.ca.certFile], ...config.defaults },
  }
  const file = join(folder, 'gateway.yaml')
  writeFileSync(file, stringify(whole))
  return file
}

/** Posts to a URL. The result has `status`, `headers`, `body`, and `fault` if the answer is one. */
export async function post(url, body, { headers = {}, tls = {} } = {}) {
  const soap12 = typeof body === 'string' && body.includes(SOAP12)
  const dispatcher = new Agent({ connect: { ca: testKeys().ca.certPem, ...tls } })
  try {
    const type = `${soap12 ? 'application/soap+xml' : 'text/xml'}; charset=utf-8`
    const response = await request(url, {
      method: 'POST',
      headers: { 'content-type': type, ...headers },
      body,
      dispatcher,
    })
    const text = await response.body.text()
    const fault = /[<:]Fault[\s>]/.test(text) ? readFault(Envelope.parse(text)) : undefined
    return { status: response.statusCode, headers: response.headers, body: text, fault }
  } finally {
    await dispatcher.destroy()
  }
}

/** Runs a gateway in this process from a config file. `options.now` sets its clock. */
export async function runGateway(file, options) {
  const config = loadConfig(file)
  const gateway = await startGateway(config, options)
  cleanups.push(gateway.close)
  const records = async (filter) => {
    const found = []
    for await (const record of readRecords(join(config.dataDirectory, 'audit'), filter)) found.push(record)
    return found
  }
  const url = (name) => {
    const { kind, path } = config.ports.find((port) => port.name === name)
    return gateway.urls[kind === 'client' ? 'internal' : 'public'] + path
  }
  /** Posts to the port of that name, and adds the exchange's audit `record` to the result. */
  const call = async (name, body = envelope(), settings) => {
    const result = await post(url(name), body, settings)
    return { ...result, record: (await records({ id: result.headers['soapgate-audit-id'] }))[0] }
  }
  return { ...gateway, self: gateway, file, config, records, url, call }
}

export async function stubServer(respond, tls) {
  const server = await startServer(respond, tls)
  cleanups.push(server.close)
  return server
}

/** A gateway with the service port `service` in front of an echo `backend`. `port` adds to its settings. */
export async function servicePort(port, { config = {}, files, now } = {}) {
  const backend = await stubServer()
  const service = { path: '/echo', backend: backend.url, wsdl: ECHO_WSDL, key: 'service', ...port }
  const file = writeConfig({ ...config, ports: { service, ...config.ports } }, files)
  return { ...(await runGateway(file, { now })), backend }
}

/** A gateway with the client port `client`, which calls `partner`. */
export function clientPort(partner, port, { config = {}, files, now } = {}) {
  const credentials = {
    key: 'client',
    peer: testKeys().service.certFile,
    username: 'joe',
    password: 'secret',
  }
  const client = { path: '/out', partner, wsdl: ECHO_WSDL, ...credentials, ...port }
  return runGateway(writeConfig({ ...config, ports: { client, ...config.ports } }, files), { now })
}

/**
 * A client port that calls a service port through a recording `wire`. `both` goes into the settings of both
 * ports. Set `wire.request` or `wire.reply` to a function of the message's text to change it on the way.
 */
export async function pair(
  both,
  { service: own, client: theirs, clientPorts, config = {}, files, now } = {},
) {
  const service = await servicePort({ ...both, ...own }, { config, files, now })
  const wire = await stubServer(
    async ({ headers: { 'content-type': type, soapaction, authorization }, body }) => {
      const headers = { 'content-type': type, soapaction, authorization }
      const reply = await post(wire.target, (await wire.request?.(body)) ?? body, { headers })
      const answer = (await wire.reply?.(reply.body)) ?? reply.body
      return {
        status: reply.status,
        headers: { 'content-type': reply.headers['content-type'] ?? type },
        body: answer,
      }
    },
  )
  wire.target = service.url('service')
  const { listen: _, ports: __, ...shared } = config
  const client = await clientPort(
    wire.url,
    { ...both, ...theirs },
    { config: { ...shared, ports: clientPorts }, files, now },
  )
  return { service, client, wire, backend: service.backend }
}
