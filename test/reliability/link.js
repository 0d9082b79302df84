// A client port and a service port, each in its own gateway, with a bad link between them.
import { onTestFinished } from 'vitest'
import { reserveAddress } from '../../src/gateway/reserve.ts'
import { clientPort, envelope, payload, servicePort, stubServer } from '../support/gateway.js'
import { lossyProxy } from '../support/lossy.js'

export const FULL = ['DSig', 'Encrypt', 'SecureConversation', 'ReliableMsg']
export const BAD_LINK = { dropRequest: 0.2, dropReply: 0.2, repeat: 0.2, delay: 0.2, holdMs: 30 }

/** `application` is where the client port's late answers go; `later` has the header that asks for that. */
export async function link(
  policies,
  { rates, reliability, service: own, client: theirs, clientConfig, files, now } = {},
) {
  const application = await stubServer(() => ({ status: 204 }))
  const address = await reserveAddress()
  const both = { policies, reliability: { retryAfter: '10ms', retryAtMost: '40ms', ...reliability } }
  const service = await servicePort(
    { ...both, callbacks: `http://${address}/.replies`, ...own },
    { files, now },
  )
  const proxy = await lossyProxy(service.url('service'), rates)
  onTestFinished(proxy.close)
  const client = await clientPort(
    proxy.url,
    { ...both, callbacks: `${application.url}/answers`, ...theirs },
    { config: { ...clientConfig, listen: { public: address } }, files, now },
  )
  const send = (text, operation = 'notify', headers = {}) =>
    client.call('client', envelope(payload(text, operation)), { headers })
  const delivered = () => service.backend.calls.map(({ body }) => /text[^>]*>([^<]*)</.exec(body)[1])
  return {
    service,
    client,
    proxy,
    application,
    backend: service.backend,
    send,
    delivered,
    later: { 'soapgate-reply-to': `${application.url}/answers/1` },
  }
}

export const SOON = { timeout: 15_000, interval: 20 }
export const numbers = (count) => Array.from({ length: count }, (_, at) => String(at + 1))
