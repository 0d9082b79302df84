// Calls under every enforceable binding of the real documents: between two ports, and with CXF at either end.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { authenticates } from '../../../src/gateway/ports/findings.ts'
import { requestHeaders } from '../../../src/soap/http.ts'
import { cleanUp, envelope, payload, post } from '../../support/gateway.js'
import { startCxf } from '../peers/cxf.js'
import { distinctBindings } from './bindings.js'
import { asClient, asService } from './cxf-settings.js'
import { DOCUMENTS, OBSTACLES } from './documents.js'
import { LIMITS, limitOf } from './limits.js'
import { messageOf, startClients, startServices } from './rig.js'

const scratch = mkdtempSync(join(tmpdir(), 'soapgate-wild-'))
const BINDINGS = distinctBindings(scratch)
const ECHOED = /echoResponse.*>hello<.*>classified</s

let cxf
let services
let clients
/** By binding: CXF's service, or why it did not start. */
const cxfServices = new Map()

beforeAll(async () => {
  cxf = await startCxf()
  services = await startServices(BINDINGS)
  for (const binding of BINDINGS.filter(({ withCxf }) => withCxf)) {
    const settings = asService(binding, services.published(binding))
    cxfServices.set(binding, await cxf.serve(settings).catch((error) => ({ error })))
  }
  const partners = new Map([...cxfServices].map(([binding, { url }]) => [binding, url]))
  clients = await startClients(BINDINGS, services, partners)
})

afterAll(async () => {
  await cleanUp()
  await cxf?.stop()
  rmSync(scratch, { recursive: true })
})

const callsTo = (name) => services.backend.calls.filter(({ url }) => url === `/${name}`)

/** The application's call. Only a failure reads the audit logs, which grow long. */
async function callThrough(name, binding, body, headers) {
  const result = await post(clients.url(name), body, { headers })
  if (result.status < 300) return result
  const [sent] = await clients.records({ id: result.headers['soapgate-audit-id'] })
  throw new Error(`${result.fault?.reason}; ${sent?.reason}; ${await refusalsAt(name, binding)}`)
}

async function refusalsAt(port, binding) {
  return (await services.gatewayOf(binding).records({ port }))
    .flatMap(({ reason }) => reason ?? [])
    .join('; ')
}

async function portCallsPort(binding) {
  const { id, operation, version, security } = binding
  const request = messageOf(binding, operation.input, 'question')
  const headers = requestHeaders(version, operation.soapAction ?? operation.input.action ?? '')
  const { status, body } = await callThrough(id, binding, request, headers)
  expect(status).toBe(operation.output ? 200 : 202)
  if (operation.output?.element) expect(body).toContain('>answer<')
  await expect.poll(() => callsTo(id)).toHaveLength(1)
  const [call] = callsTo(id)
  if (operation.input.element) expect(call.body).toContain('>question<')
  expect(call.body).not.toMatch(/<[\w:]*(Security|EncryptedData)[ >]/)
  if (!authenticates(security)) return

  expect(call.headers).toHaveProperty('soapgate-identity')
  const bare = await post(services.gatewayOf(binding).url(id), request, { headers })
  expect(bare.status).toBeGreaterThanOrEqual(400)
  expect(callsTo(id)).toHaveLength(1)
}

const WITH_CXF = {
  async client(binding) {
    const name = `${binding.id}-echo`
    const client = await cxf.client(asClient(binding, services.published(binding), services.sts))
    const { body, error, fault } = await client.call('echo', payload())
    await client.stop()
    if (!body) throw new Error(`${error ?? fault?.reason}; ${await refusalsAt(name, binding)}`)
    expect(body).toMatch(ECHOED)
    expect(callsTo(name)).toHaveLength(1)
  },
  async service(binding) {
    const service = cxfServices.get(binding)
    if (service.error) throw service.error
    const request = envelope(payload(), { ns: binding.version.ns })
    expect((await callThrough(`${binding.id}-echo`, binding, request)).body).toMatch(ECHOED)
    expect(await service.calls()).toMatchObject([{ body: expect.stringContaining('>classified<') }])
  },
}

test('every enforceable document has a binding here', () => {
  const covered = new Set(BINDINGS.flatMap(({ files }) => [...files]))
  expect(
    DOCUMENTS.map(({ file }) => file).filter((file) => !covered.has(file) && !(file in OBSTACLES)),
  ).toEqual([])
})

test('docs/interop.md has the counts and the limits', () => {
  const page = readFileSync(new URL('../../../docs/interop.md', import.meta.url), 'utf8').replace(/ +/g, ' ')
  const passing = (end) => BINDINGS.filter((binding) => !limitOf(binding, end)).length
  const rows = [
    ['A client port calls a service port', BINDINGS.length],
    ['CXF calls a service port', passing('client')],
    ['A client port calls CXF', passing('service')],
    ...LIMITS.map((limit) => [
      limit.why,
      ...Object.keys(WITH_CXF).map((end) => (limit[end] ? BINDINGS.filter(limit.applies).length : 0)),
    ]),
  ].map((cells) => `| ${cells.join(' | ')} |`)
  expect(rows.filter((row) => !page.includes(row))).toEqual([])
})

for (const binding of BINDINGS) {
  describe(binding.title, () => {
    test('a client port calls a service port', () => portCallsPort(binding))
    for (const [end, run] of binding.withCxf ? Object.entries(WITH_CXF) : []) {
      const limit = limitOf(binding, end)
      if (limit) test(`CXF cannot be the ${end}`, () => expect(run(binding)).rejects.toThrow(limit.failure))
      else test(`CXF is the ${end}`, () => run(binding))
    }
  })
}
