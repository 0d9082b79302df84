// Two ports with a policy each, and what to expect of a call between them.
import { expect } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { ECHO_NS, echo } from '../support/backend.js'
import { clientPort, envelope, keyEntry, pair, payload, servicePort } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { policyFile } from './policy.js'

export const TLS_LISTENER = { listen: { public: { address: '127.0.0.1:0', key: 'tls' } } }
const NOTE_HEADER = `<e:note xmlns:e="${ECHO_NS}">aside</e:note>`
export const MESSAGE = envelope(payload(), { headers: NOTE_HEADER })

/** Echoes the note too, so that a reply has a header to protect. */
function echoWithNote(call) {
  const answer = echo(call)
  const note = Envelope.parse(call.body)
    .headers()
    .find(({ local }) => local === 'note')
  if (!note || !answer.body) return answer
  const reply = Envelope.parse(answer.body)
  reply.addHeader(note.clone())
  return { ...answer, body: reply.toBytes() }
}

/**
 * `service` and `client` are port settings. In them `policy` is the text of the port's policy, or
 * `{ input, output }`, and `key` and `encryptionKey` may name any test key. With `tls` there is no wire.
 */
export async function link({ service, client, tls = false, files: given, config: own }) {
  const files = { ...given }
  const keys = {}
  const settingsOf = (side, { policy, ...settings }) => {
    const attach = (name, content) => {
      files[`${side}-${name}.xml`] = policyFile(content)
      return [`${side}-${name}.xml`]
    }
    for (const name of [settings.key, settings.encryptionKey, settings.tls?.key].flat()) {
      if (name && name in testKeys()) keys[name] = keyEntry(testKeys()[name])
    }
    if (typeof policy === 'string') settings.policies = attach('policy', policy)
    else if (policy)
      settings.operations = {
        echo: { input: attach('input', policy.input), output: attach('output', policy.output) },
      }
    return { persistence: 'memory', ...settings }
  }
  const ports = { service: settingsOf('service', service), client: settingsOf('client', client) }
  const config = { ...own, keys: { ...keys, ...own?.keys } }
  const ends = await (tls ? overTls(ports, config, files) : pair({}, { ...ports, config, files }))
  ends.backend.respond = echoWithNote
  /** What the application got, and the last record of the service port as `served`. */
  const call = async (message = MESSAGE) => {
    const result = await ends.client.call('client', message)
    return { ...result, served: (await ends.service.records()).at(-1) }
  }
  return { ...ends, call }
}

async function overTls(ports, config, files) {
  const service = await servicePort(ports.service, { config: { ...config, ...TLS_LISTENER }, files })
  const client = await clientPort(service.url('service'), ports.client, { config, files })
  return { service, client, backend: service.backend }
}

/** For the wire: changes the message's tree. `change` also gets the Security header. */
export const editing = (change) => (text) => {
  const message = Envelope.parse(text)
  change(
    message.headers().find(({ local }) => local === 'Security'),
    message,
  )
  return message.toBytes().toString()
}

export const named = (parent, name) => parent.elements().find(({ local }) => local === name)

export const unmetIn = ({ assertions }) =>
  assertions.filter(({ result }) => result === 'unmet').map(({ name }) => name)

export async function expectAccepted(ends, message) {
  const before = ends.backend.calls.length
  const result = await ends.call(message)
  for (const record of [result.served, result.record]) {
    expect(record).toMatchObject({ verdict: 'accepted', reason: null, outcome: 'reply' })
    expect(unmetIn(record)).toEqual([])
  }
  expect(result.body).toContain('classified')
  expect(ends.backend.calls).toHaveLength(before + 1)
  return result
}

/** The service port refuses, and the client port hands its fault on. */
export async function expectRequestRefused(ends, expected, message) {
  const before = ends.backend.calls.length
  const result = await ends.call(message)
  expectRefusal(result.served, result.fault, expected)
  expect(ends.backend.calls).toHaveLength(before)
  return result
}

/** The service port answers, and the client port keeps the answer from the application. */
export async function expectReplyRefused(ends, expected, message) {
  const result = await ends.call(message)
  expect(result.served).toMatchObject({ verdict: 'accepted', reason: null })
  expectRefusal(result.record, result.fault, expected)
  expect(result.body).not.toContain('classified')
  return result
}

/** `fault` is the subcode. Once a key was used on the message, every refusal must be `FailedCheck`. */
export function expectRefusal(
  record,
  got,
  { unmet, reason, code = 'POLICY_UNMET', fault = 'InvalidSecurity' },
) {
  expect(record).toMatchObject({ verdict: 'refused', code, reason: expect.stringMatching(reason) })
  expect(unmetIn(record)).toEqual(unmet)
  expect(got.subcode?.local ?? got.code).toBe(fault)
}
