import { buffer } from 'node:stream/consumers'
import { request } from 'undici'
import { expect } from 'vitest'
import { echo } from '../support/backend.js'
import { clientPort, servicePort, stubServer } from '../support/gateway.js'
import { BYTES, part, send, swa, unpack } from '../support/mime.js'

export const PDF = part('file@example.org', Buffer.concat([Buffer.from('confidential'), BYTES]), {
  'Content-Type': 'application/pdf',
  'Content-Disposition': 'attachment; filename="Report 1.PDF"; size=12',
})
const TEXT = part('note@example.org', 'one\ntwo\r\nthree\r', {
  'Content-Type': 'text/plain; Charset=UTF-8',
  'Content-Description': 'A note (for you)',
})
const XML = part(
  'data@example.org',
  `<?xml version="1.0"?>\n<?style a?><!--c--><a  y='1' x="2" xmlns:u="u:"><b/></a>\n<?end?>`,
  {
    'Content-Type': 'application/xml',
  },
)
export const FILES = [PDF, TEXT, XML]

/** The parts as their sender made them. */
export const withoutTransfer = (parts) =>
  parts.map(({ headers: { 'Content-Transfer-Encoding': _, ...headers }, content }) => ({ headers, content }))

/** The echo service, which also sends attachments back. */
export function echoAll(call) {
  const { xml, parts } = unpack(call)
  const answer = echo({ body: xml })
  return parts.length > 0 && answer.body ? { ...answer, ...swa(answer.body, withoutTransfer(parts)) } : answer
}

/** Records the bytes between two ends. Set `request` or `reply` to a function that changes them, as Latin-1 text. */
export async function wireTo(url) {
  const changed = (change, bytes) =>
    change ? Buffer.from(change(bytes.toString('latin1')), 'latin1') : bytes
  const wire = await stubServer(async ({ headers: { 'content-type': type, soapaction }, bytes }) => {
    const headers = { 'content-type': type, soapaction }
    const reply = await request(wire.target ?? url, {
      method: 'POST',
      headers,
      body: changed(wire.request, bytes),
      reset: true,
    })
    return {
      status: reply.statusCode,
      headers: { 'content-type': reply.headers['content-type'] ?? 'text/xml' },
      body: changed(wire.reply, await buffer(reply.body)),
    }
  })
  wire.last = () => {
    const call = wire.calls.at(-1)
    return { request: unpack(call), reply: unpack({ headers: call.answer.headers, bytes: call.answer.body }) }
  }
  return wire
}

/** A client port that calls a service port over such a wire. */
export async function ends(both, { service: own, client: theirs, files } = {}) {
  const settings = { persistence: 'memory', ...both }
  const service = await servicePort({ ...settings, ...own }, { files })
  service.backend.respond = echoAll
  const wire = await wireTo(service.url('service'))
  const client = await clientPort(wire.url, { ...settings, ...theirs }, { files })
  return {
    service,
    client,
    wire,
    backend: service.backend,
    call: (message) => send(client.url('client'), message),
  }
}

export const lastRecord = async (gateway) => (await gateway.records()).at(-1)

/** Calls with `change` made on the wire, and expects the service port to refuse without calling the backend. */
export async function refusedAt({ call, wire, service, backend }, message, change, code, reason) {
  const before = backend.calls.length
  wire.request = change
  const { status } = await call(message).finally(() => {
    wire.request = undefined
  })
  expect(await lastRecord(service)).toMatchObject({
    verdict: 'refused',
    code,
    reason: expect.stringMatching(reason),
  })
  expect([status, backend.calls.length]).toEqual([500, before])
}
