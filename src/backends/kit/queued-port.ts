// Sending for an answer later: the gateway stores the message, and posts the partner's reply to a URL of ours.
import { Envelope, EnvelopeError } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import { headerValue, readSoapHeaders, requestHeaders } from '../../soap/http.ts'
import { SOAP11 } from '../../soap/version.ts'
import { type Element, XmlError } from '../../xml/index.ts'
import { CallFailed } from './client-port.ts'
import { SoapFault } from './fault.ts'
import type { Authenticator } from './identity.ts'
import { type Route, textReply } from './server.ts'

/**
 * Gives the message's id once the gateway has stored it. After `CallFailed` that may or may not have happened:
 * send it again under the same `key`, which the gateway takes once.
 */
export type QueuedPort = (payload: Element, key: string) => Promise<string>

const TIMEOUT_MS = 10_000

/** The URLs are asked at each call, so they can name servers that start later. */
export function queuedPort(url: () => string, replyTo: () => string): QueuedPort {
  const post = async (payload: Element, key: string) => {
    const response = await fetch(url(), {
      method: 'POST',
      headers: { ...requestHeaders(SOAP11), 'idempotency-key': key, 'soapgate-reply-to': replyTo() },
      body: Envelope.create(SOAP11, payload).toBytes(),
      redirect: 'error',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    return {
      status: response.status,
      id: response.headers.get('soapgate-message-id'),
      text: await response.text(),
    }
  }

  return async (payload, key) => {
    const { status, id, text } = await post(payload, key).catch((cause: unknown) => {
      throw new CallFailed(`${payload.local} got no answer`, { cause })
    })
    if (status === 202 && id) return id
    throw new CallFailed(`${payload.local} was not queued: HTTP ${status}`, { cause: text })
  }
}

export interface LaterReply {
  /** The id that the `QueuedPort` gave, or is about to give: a reply can overtake that answer. */
  readonly relatesTo: string
  /** The reply's element, or the fault. */
  readonly answer: Element | SoapFault
}

/** Where the gateway posts replies. It repeats each until `take` has returned; `take` throws `SoapFault` to refuse. */
export function replyRoute<Caller>(
  path: string,
  authenticate: Authenticator<Caller>,
  take: (reply: LaterReply) => void,
): Route {
  return {
    path,
    async handle({ method, headers, body }) {
      if (method !== 'POST') return textReply(405, 'Use POST.', { allow: 'POST' })
      try {
        await authenticate(headers)
      } catch (error) {
        if (error instanceof SoapFault) return textReply(error.code === 'Sender' ? 403 : 503, error.reason)
        throw error
      }
      try {
        const relatesTo = headerValue(headers, 'soapgate-relates-to')
        if (!relatesTo) throw new SoapFault('Sender', 'there is no Soapgate-Relates-To header')
        const { charset } = readSoapHeaders(headers)
        take({ relatesTo, answer: answerIn(Envelope.parse(body, { charset })) })
        return { status: 204 }
      } catch (error) {
        if (error instanceof SoapFault || error instanceof EnvelopeError || error instanceof XmlError)
          return textReply(400, error.message)
        throw error
      }
    },
  }
}

function answerIn(envelope: Envelope): Element | SoapFault {
  const fault = readFault(envelope)
  if (fault) return new SoapFault(fault.code, fault.reason, fault.detail)
  if (!envelope.payload) throw new SoapFault('Sender', 'the Body is empty')
  return envelope.payload
}
