// Runs one row of the table against a stack, with the stack as the client or as the service. The stack
// learns the policy from the gateway's ?wsdl and from nowhere else.
import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { Agent, request } from 'undici'
import { expect, onTestFinished } from 'vitest'
import {
  clientPort,
  envelope,
  keyEntry,
  payload,
  post,
  SOAP11,
  servicePort,
  stubServer,
} from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'

/**
 * @typedef {object} Row
 * @property {string} name
 * @property {string} [policy]  A policy document, attached after `policies`.
 * @property {string[]} [policies]  Names from the bundled library.
 * @property {{ text: string, soap?: string, payload?: Function }} [wsdl]  In place of echo.wsdl.
 * @property {boolean | 'mutual'} [tls]
 * @property {string[]} [headers]  Header blocks that the application sends.
 * @property {Settings} [gateway]  Port settings.
 * @property {Settings} [cxf]  Settings of peers/cxf.js, and under `gateway` port settings for CXF alone.
 * @property {Settings} [metro]  The same. Metro runs only the rows that have this.
 * @property {'client' | 'joe' | null} [caller]  Who the policy proves the caller to be; `client` by default.
 * @property {boolean} [unnamed]  The stack does not tell its application who that is.
 * @property {string[]} [signed]  Local names that CXF must find signed in every message; Body by default.
 * @property {string[]} [encrypted]  The same for encryption; by default the Body.
 * @property {{ signed?: string[], encrypted?: string[] }} [fault]  Where a fault differs in those.
 * @property {{ request?: RegExp[], reply?: RegExp[] }} [wire]  What the gateway's own messages must show.
 *
 * @typedef {object | ((keys: object) => object)} Settings  `client` and `service` hold those for that end alone.
 *   `cannot: { client, service }` gives the reason, from limits.js, why the stack cannot be that end.
 */

export const CLIENT_SUBJECT = 'CN=client,O=soapgate tests'

const settingsOf = (settings) => (typeof settings === 'function' ? settings(testKeys()) : settings) ?? {}

export const runs = (row, stack) => stack === 'cxf' || row[stack] !== undefined

export const limitOf = (row, stack, end) => row[stack]?.cannot?.[end]

function forEnd(end, settings) {
  const { client, service, gateway: _, cannot: __, ...both } = settingsOf(settings)
  return { ...both, ...{ client, service }[end] }
}

/** The arguments for `servicePort` or `clientPort`. */
function portOf(end, row, stack) {
  const { keys = {}, ...settings } = {
    ...forEnd(end, row.gateway),
    ...forEnd(end, settingsOf(row[stack]).gateway),
  }
  const port = {
    policies: [...(row.policies ?? []), ...(row.policy ? ['row.xml'] : [])],
    persistence: 'memory',
    ...(row.wsdl && { wsdl: 'row.wsdl' }),
    ...settings,
  }
  const files = {
    ...(row.policy && { 'row.xml': row.policy }),
    ...(row.wsdl && { 'row.wsdl': row.wsdl.text }),
  }
  const config = {
    keys: Object.fromEntries(Object.entries(keys).map(([name, key]) => [name, keyEntry(key)])),
    ...(row.tls && end === 'service' && { listen: { public: { address: '127.0.0.1:0', key: 'tls' } } }),
  }
  return [port, { config, files }]
}

/** Records what passes between the two ends. A TLS row has none, since the ends must meet directly. */
async function wireTo(url, row) {
  if (row.tls) return { url, calls: [] }
  return stubServer(async ({ headers: { 'content-type': type, soapaction }, body }) => {
    const reply = await post(url, body, { headers: { 'content-type': type, soapaction } })
    return {
      status: reply.status,
      headers: { 'content-type': reply.headers['content-type'] ?? type },
      body: reply.body,
    }
  })
}

function clientOf(peer, stack, row, wsdl, address) {
  const keys = testKeys()
  return peer.client({
    wsdl,
    address,
    key: { p12File: keys.client.p12File, alias: 'client' },
    trust: [keys.ca.certFile],
    peerCertFile: keys.service.certFile,
    username: 'joe',
    password: 'secret',
    ...(row.tls === 'mutual' && { tls: { key: { p12File: keys.client.p12File, alias: 'client' } } }),
    ...forEnd('client', row[stack]),
  })
}

/** Starts a service port and the stack's client for it. `peer` is a started stack, and `stack` its name. */
export async function startPeerClient(peer, stack, row) {
  const gateway = await servicePort(...portOf('service', row, stack))
  const wire = await wireTo(gateway.url('service'), row)
  const client = await clientOf(peer, stack, row, `${gateway.url('service')}?wsdl`, wire.url)
  return { gateway, client, wire }
}

/** Starts the stack's service, from the WSDL of a service port with the row's policy, for the current test. */
export async function servePublished(peer, stack, row) {
  const keys = testKeys()
  const publisher = await servicePort(...portOf('service', row, stack))
  const dispatcher = new Agent({ connect: { ca: keys.ca.certPem } })
  const published = await request(`${publisher.url('service')}?wsdl`, { dispatcher })
  const wsdl = join(dirname(publisher.file), 'published.wsdl')
  writeFileSync(wsdl, await published.body.text())
  await dispatcher.destroy()
  const service = await peer.serve({
    wsdl,
    key: { p12File: keys.service.p12File, alias: 'service' },
    trust: [keys.ca.certFile, keys.client.certFile],
    users: { joe: 'secret' },
    ...(row.tls && {
      tls: { key: { p12File: keys.tls.p12File, alias: 'tls' }, requireClientCert: row.tls === 'mutual' },
    }),
    ...forEnd('service', row[stack]),
  })
  onTestFinished(service.stop)
  return { ...service, wsdl }
}

/** Starts the stack's service and a client port for it. `call(text, operation)` is the application's call. */
export async function startPeerService(peer, stack, row) {
  const service = await servePublished(peer, stack, row)
  const wire = await wireTo(service.url, row)
  const [port, options] = portOf('client', row, stack)
  const gateway = await clientPort(wire.url, port, options)
  const call = (text, operation) =>
    gateway.call(
      'client',
      envelope(payloadOf(row, text, operation), {
        ns: row.wsdl?.soap ?? SOAP11,
        headers: row.headers?.join(''),
      }),
    )
  return { gateway, service, wire, call }
}

export const payloadOf = (row, text, operation) => (row.wsdl?.payload ?? payload)(text, operation)

const subjectOf = ({ caller = 'client' }) => (caller === 'client' ? CLIENT_SUBJECT : caller)
const ECHOED = /echoResponse.*>héllo &amp; ✓<.*>classified</s
const TEXT = 'héllo &amp; ✓'

/** CXF does not hold a fault against the policy, so the test asks what WSS4J verified and decrypted. */
function expectProtected(entry, { tls, signed = tls ? [] : ['Body'], encrypted = tls ? [] : ['Body'] }) {
  expect(entry).toMatchObject({
    signed: expect.arrayContaining(signed),
    encrypted: expect.arrayContaining(encrypted),
  })
}

function expectOnWire(row, message, text) {
  if (row.tls) return
  for (const pattern of row.wire?.[message] ?? []) expect(text).toMatch(pattern)
  if (row.encrypted?.length !== 0) expect(text).not.toContain('classified')
}

/** The stack's client calls a service port: a reply, the declared fault and a one-way call. */
export async function peerCallsGateway(peer, stack, row) {
  const { gateway, client, wire } = await startPeerClient(peer, stack, row)
  const call = async (operation, text) => {
    const result = await client.call(operation, payloadOf(row, text, operation), { headers: row.headers })
    const { verdict, reason, subject } = (await gateway.records({ port: 'service' })).findLast(isCall) ?? {}
    expect(result.error, `${result.error}; the gateway: ${reason ?? verdict}`).toBeUndefined()
    expect(verdict, reason).toBe('accepted')
    expect(subject).toBe(subjectOf(row))
    return result
  }

  expect(await call('echo', TEXT)).toEqual({ body: expect.stringMatching(ECHOED) })
  expect(gateway.backend.calls[0].body).toContain('>classified<')
  expect(gateway.backend.calls[0].body).not.toMatch(/Security|Encrypted/)
  expectOnWire(row, 'reply', wire.calls.at(-1)?.answer.body)
  if (client.received) expectProtected((await client.received()).at(-1), row)

  expect(await call('echo', 'reject')).toMatchObject({
    fault: { detail: expect.stringContaining('asked to') },
  })
  if (client.received) expectProtected((await client.received()).at(-1), { ...row, ...row.fault })

  expect(await call('notify', 'once')).toEqual({ body: null })
  expect(gateway.backend.calls).toHaveLength(3)
  expect(gateway.backend.calls[2].body).toMatch(/notify.*>once</s)
  return { gateway, client, wire }
}

const isCall = ({ operation }) => operation !== 'wst:Cancel'

/** A client port calls the stack's service, in the same three ways. */
export async function gatewayCallsPeer(peer, stack, row) {
  const started = await startPeerService(peer, stack, row)
  const { service, wire } = started
  const call = async (operation, text, outcome) => {
    const result = await started.call(text, operation)
    const { record, fault } = result
    expect(record.verdict, record.reason).toBe('accepted')
    expect(record.outcome, fault?.reason).toBe(outcome)
    return result
  }

  const reply = await call('echo', TEXT, 'reply')
  expect(reply.body).toMatch(ECHOED)
  expect(reply.body).not.toMatch(/<[\w:]*(Security|Encrypted)/)
  expectOnWire(row, 'request', wire.calls.at(-1)?.body)
  if (service.received) expectProtected((await service.received()).at(-1), row)

  // The outcome is `fault` only if the fault satisfied the policy.
  expect((await call('echo', 'reject', 'fault')).body).toContain('asked to')

  expect((await call('notify', 'once', 'one-way')).status).toBe(202)
  await expect.poll(service.calls, { timeout: 10_000 }).toHaveLength(3)
  const calls = await service.calls()
  expect(calls.map(({ operation }) => operation)).toEqual(['echo', 'echo', 'notify'])
  expect(calls[0].body).toContain('>classified<')
  if (subjectOf(row) && !row.unnamed) expect(calls[0].principal?.replaceAll(', ', ',')).toBe(subjectOf(row))
  return started
}

/** The stack calls itself with no gateway between. Resolves to why that failed, or to undefined. */
export async function peerAlone(peer, stack, row) {
  const service = await servePublished(peer, stack, row)
  const client = await clientOf(peer, stack, row, service.wsdl, service.url)
  const { error, fault } = await client.call('echo', payloadOf(row, TEXT, 'echo'), { headers: row.headers })
  return error ?? fault?.reason
}

/** By the end that the stack is. */
export const DIRECTIONS = { client: peerCallsGateway, service: gatewayCallsPeer }

/** The row still fails as its entry in limits.js says. */
export async function expectLimit(peer, stack, row, end) {
  const { failure, alone, tries } = limitOf(row, stack, end)
  const partner = end === 'client' ? 'service' : 'client'
  const rows = tries?.map((settings) => ({ ...row, gateway: { [partner]: settings } })) ?? [row]
  const runAll = async () => {
    for (const one of rows) await DIRECTIONS[end](peer, stack, one)
  }
  await expect(runAll()).rejects.toThrow(failure)
  if (alone) expect(await peerAlone(peer, stack, row).catch(String)).toBeDefined()
}
