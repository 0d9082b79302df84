import { randomBytes } from 'node:crypto'
import { decodeJwt } from 'jose'
import { expect } from 'vitest'
import { loadSecrets } from '../../src/gateway/secrets.ts'
import { writeTokenRequest } from '../../src/policies/conversation/messages.ts'
import { actionOf } from '../../src/policies/conversation/names.ts'
import { protect } from '../../src/policies/security/send/protect.ts'
import { addressRequest, newMessageId } from '../../src/soap/addressing.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { openStore } from '../../src/store/index.ts'
import { rewrite } from '../operating/support.js'
import { envelope, pair, payload, runGateway } from '../support/gateway.js'

export const MINUTE = 60_000
export const SC = {
  1.3: 'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512',
  '2005/02': 'http://schemas.xmlsoap.org/ws/2005/02/sc',
}
export const TRUST = {
  1.3: 'http://docs.oasis-open.org/ws-sx/ws-trust/200512',
  '2005/02': 'http://schemas.xmlsoap.org/ws/2005/02/trust',
}
export const VERSIONS = ['1.3', '2005/02']
export const CONVERSATION = ['DSig', 'Encrypt', 'SecureConversation']
export const CLIENT = 'CN=client,O=soapgate tests'

/** A clock that stands still until it is moved. */
export function stoppedClock() {
  let time = Date.now()
  return Object.assign(() => time, {
    advance(ms) {
      time += ms
    },
  })
}

/** The harness's `pair` in a conversation, on one `clock`. Change `service` or `client` with `restart`. */
export async function conversation(both = {}, options = {}) {
  const clock = stoppedClock()
  const ends = await pair({ policies: CONVERSATION, ...both }, { now: clock, ...options })
  const talk = {
    ...ends,
    clock,
    call: (body) => talk.client.call('client', body),
    async restart(side, change) {
      await talk[side].close()
      if (change) rewrite(talk[side].file, change)
      talk[side] = await runGateway(talk[side].file, { now: clock })
      talk.wire.target = talk.service.url('service')
    },
    /** The requests that have crossed the wire, as text. */
    sent: () => talk.wire.calls.map(({ body }) => body),
  }
  return talk
}

/** A gateway's audit log in brief: each operation, with the code of its refusal if it has one. */
export async function history(gateway) {
  // In the order of writing: a client port's call begins before the handshake that it waits for.
  const records = (await gateway.records()).sort((a, b) => a.chain - b.chain || a.seq - b.seq)
  return records.map(({ operation, code }) => [operation ?? '?', code ?? []].flat().join(' '))
}

export function expectEcho({ status, body, fault }, text = 'hello') {
  expect(fault).toBeUndefined()
  expect(status).toBe(200)
  expect(Envelope.parse(body).payload.firstElement().text()).toBe(text)
}

export function expectRefused({ fault, record }, { subcode, ns, code, reason }) {
  expect(record).toMatchObject({ verdict: 'refused', code, reason: expect.stringMatching(reason) })
  expect(fault.subcode).toMatchObject({ local: subcode, ...(ns && { ns }) })
  expect(fault.reason).toContain(record.id)
}

export const identityIn = ({ headers }) => decodeJwt(headers['soapgate-identity'])

/** Opens a gateway's SQLite store for the length of `work`. */
export async function inStore({ config }, work) {
  const { store: secret } = loadSecrets(config.secretsDirectory)
  const store = await openStore('sqlite', { directory: config.dataDirectory, secret, now: () => 0 })
  try {
    return await work(store)
  } finally {
    await store.close()
  }
}

/** The context that a gateway's client port holds, key and all. */
export async function contextOf(client) {
  const [{ value }] = await inStore(client, (store) => store.list('client-context'))
  const context = JSON.parse(value.toString())
  return { ...context, secret: Buffer.from(context.secret, 'base64') }
}

/** Writes messages with the keys and policies of a gateway's client port, also those that it would not send. */
export function author({ config }, now) {
  const port = config.ports.find(({ kind }) => kind === 'client')
  const planOf = (operation) =>
    port.operations.find(({ name }) => name === operation).policy.variants[0].request
  const terms = port.conversations.get(planOf('echo'))
  const write = (message, action, security, context) => {
    const { party, tls, target } = port
    addressRequest(message, terms.addressing, {
      action,
      messageId: newMessageId(),
      to: target.href,
      expectsReply: true,
    })
    const keys = { signingKey: party.signingKeys[0], recipient: party.peer, context }
    protect(message, security, { party, direction: 'request', now: now(), tls, ...keys })
    return message.toBytes().toString()
  }
  const token = (step, security, context, { edit = (text) => text, action, ...more } = {}) => {
    const request = {
      version: terms.version,
      step,
      entropy: step === 'Cancel' ? undefined : randomBytes(32),
      ...more,
    }
    const plain = Envelope.parse(envelope(''))
    plain.body.append(writeTokenRequest(request, now(), context))
    const message = Envelope.parse(edit(plain.toBytes().toString()))
    return write(message, action ?? actionOf(request.version, step, 'RST'), security, context)
  }
  const bootstrap = terms.spec.bootstrap.security
  return {
    call: (context, operation = 'echo', action = `urn:soapgate:echo:${operation}`) =>
      write(
        Envelope.parse(envelope(payload('hello', operation))),
        action,
        planOf(operation).security,
        context,
      ),
    issue: (more) => token('Issue', bootstrap, undefined, more),
    renew: (context, more) => token('Renew', terms.renewal, context, more),
    cancel: (context, more) => token('Cancel', terms.cancellations[0].security, context, more),
    /** Under the bootstrap policy alone, with no proof of the context's key. */
    keyless: (step, context) => token(step, bootstrap, context),
  }
}
