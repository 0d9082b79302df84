// Makes protected requests and checks their replies with a client port's own parts, but with no hop, store or log.
import { request } from 'undici'
import { loadConfig } from '../../dist/gateway/config/load.js'
import { Router } from '../../dist/gateway/ports/routing.js'
import { receive, strip } from '../../dist/gateway/receive.js'
import { ContextRequestor } from '../../dist/policies/conversation/requestor.js'
import { demandSatisfied, judgeAll } from '../../dist/policies/judge.js'
import { protect } from '../../dist/policies/security/send/protect.js'
import { addressRequest, newMessageId } from '../../dist/soap/addressing.js'
import { Envelope } from '../../dist/soap/envelope.js'
import { packRequest } from '../../dist/soap/package.js'
import { SOAP11 } from '../../dist/soap/version.js'
import { toCanonical } from '../../dist/xml/index.js'
import { ACTION, order } from './order.js'

const VERIFY_EVERY = 16
/** More than the headers of any reply. */
const HEADER_BYTES = 12_000
const NO_STORE = { get: async () => undefined, write: async () => true }

let orders = 0

export async function post(url, { headers, body }, dispatcher) {
  const reply = await request(url, { method: 'POST', headers, body, dispatcher })
  return { status: reply.statusCode, body: Buffer.from(await reply.body.arrayBuffer()) }
}

const failure = (what, { status, body }) => new Error(`${what}: ${status} ${body.toString('utf8', 0, 2000)}`)

/** A caller for each client port of the config, by the port's name. */
export const callersOf = (config) =>
  Object.fromEntries(loadConfig(config).ports.map((port) => [port.name, callerOf(port)]))

function callerOf(port) {
  const { party } = port
  const [variant] = new Router(port).route(Envelope.parse(order(0)), [ACTION]).operation.policy.variants
  const terms = port.conversations.get(variant.request)

  function seal(envelope, action, security, context, to) {
    const messageId = terms && newMessageId()
    if (terms) addressRequest(envelope, terms.addressing, { action, messageId, to, expectsReply: true })
    const sender = { party, direction: 'request', now: Date.now(), tls: false, context }
    const sent = protect(envelope, security, {
      ...sender,
      signingKey: party.signingKeys[0],
      recipient: party.peer,
    })
    return { ...packRequest(envelope, action), sent, context, messageId }
  }

  /** Decrypts and verifies a reply, holds it against the policy, and returns its payload. */
  async function open({ sent, context, messageId }, reply, plans) {
    if (reply.status !== 200) throw failure('a call failed', reply)
    const envelope = Envelope.parse(reply.body)
    const intake = { now: Date.now(), transport: { tls: false }, sent, findContext: async () => context }
    const { received, failure: error } = await receive(envelope, { port }, intake)
    if (error) throw error
    demandSatisfied(judgeAll(plans, received)[0])
    if (messageId && received.addressing?.relatesTo !== messageId)
      throw failure('a reply is to another call', reply)
    strip(received)
    return envelope.payload
  }

  return {
    /** Resolves to a new context of the service at `url`. */
    handshake(url) {
      async function courier({ action, body, security, replies, read }) {
        const call = seal(Envelope.create(SOAP11, body), action, security, undefined, url)
        return read(await open(call, await post(url, call), replies))
      }
      const { lifetime } = port.contextLimits
      const requestor = new ContextRequestor({
        terms,
        store: NO_STORE,
        key: '',
        lifetime,
        courier,
        now: Date.now,
      })
      return requestor.use(
        async (context) => context,
        () => undefined,
      )
    },

    /** `count` calls, each with an order of its own. In a conversation they go `to` a URL, each in `context()`. */
    make(bytes, count, { to, context } = {}) {
      const text = order(bytes)
      return Array.from({ length: count }, (_, at) => {
        const envelope = Envelope.parse(text.replace('<order ', `<order no="${++orders}" `))
        const expected = at % VERIFY_EVERY === 0 ? toCanonical(envelope.payload) : undefined
        return { ...seal(envelope, ACTION, variant.request.security, context?.(), to), bytes, expected }
      })
    },

    /** Every reply must look right, and those of a sample must be the very order, under the policy. */
    async check(calls, replies) {
      for (const [at, reply] of replies.entries()) {
        const call = calls[at]
        if (!looksRight(reply, call.bytes)) throw failure('a reply is not a protected order', reply)
        if (call.expected && toCanonical(await open(call, reply, variant.replies)) !== call.expected)
          throw failure('a reply is not the order that was sent', reply)
      }
    },
  }
}

/** Status 200, which no fault has; a signature; and an encrypted Body that is as long as the order is in base64. */
function looksRight({ status, body }, bytes) {
  const head = body.toString('latin1', 0, HEADER_BYTES)
  const start = head.search(/:Body[^>]*><\w+:EncryptedData/)
  const extra = body.length - start - (bytes * 4) / 3
  return status === 200 && start > 0 && head.includes(':SignatureValue') && extra > 0 && extra < 2000
}
