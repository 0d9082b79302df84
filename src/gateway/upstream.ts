// Calls a port's backend or partner over pooled connections. It follows no redirect and repeats no request.

import type { Dispatcher } from 'undici'
import { asRefusal, Refusal } from '../policies/refusal.ts'
import type { Envelope } from '../soap/envelope.ts'
import { headerValue } from '../soap/http.ts'
import type { Body } from '../soap/outflow.ts'
import { Gatherer } from '../xml/index.ts'
import { type HttpMessage, parseMessage } from './http.ts'
import type { Claim } from './load.ts'
import { causeOf, connectionsTo, through } from './outbound.ts'
import type { Port } from './ports/port.ts'

export interface UpstreamReply extends HttpMessage {
  readonly status: number
}

interface PostOptions {
  readonly timeout?: number | undefined
  readonly path?: string
  /** The reply counts as part of it. */
  readonly claim?: Claim | undefined
}

export class Upstream {
  private readonly port: Port
  private readonly pool: Dispatcher
  private readonly origin: string
  private readonly name: string
  private readonly path: string

  constructor(
    port: Port,
    target = port.target,
    role: 'the backend' | 'the partner' | 'the callback' = port.kind === 'service'
      ? 'the backend'
      : 'the partner',
  ) {
    const { targetTls: tls, timeout, proxies } = port
    const proxy = role === 'the backend' ? proxies.backend(target) : proxies.outside(target)
    this.port = port
    this.origin = target.origin
    this.path = target.pathname + target.search
    this.name = `${role} at ${target.origin}${target.pathname}${through(proxy)}`
    // One deadline covers the whole call, so undici's own timers for its stages are off.
    this.pool = connectionsTo(target, { proxy, tls, timeout })
  }

  post(
    headers: Record<string, string>,
    body: Body,
    { timeout = this.port.timeout, path = this.path, claim }: PostOptions = {},
  ): Promise<UpstreamReply> {
    const { party } = this.port
    const { name } = this
    return new Promise((resolve, reject) => {
      const received = new Gatherer()
      let size = 0
      let head: Omit<UpstreamReply, 'body'> | undefined
      let call: { abort(reason: Error): void } | undefined
      let failure: Refusal | undefined
      const fail = (refusal: Refusal) => {
        if (failure) return
        failure = refusal
        clearTimeout(timer)
        reject(refusal)
        call?.abort(refusal)
      }
      const timer = setTimeout(
        () => fail(new Refusal('TIMEOUT', `${name} did not answer within ${timeout} ms`)),
        timeout,
      )
      this.pool.dispatch(
        { method: 'POST', origin: this.origin, path, headers, body },
        {
          onRequestStart(controller) {
            call = controller
            // The caller has been told that the call failed, so it must not be sent after all.
            if (failure) controller.abort(failure)
          },
          onResponseStart(_, status, replyHeaders) {
            head = { status, headers: replyHeaders, claim, isReply: true }
          },
          onResponseData(_, chunk) {
            if (failure) return
            try {
              size += chunk.length
              if (size > party.limits.bytes)
                throw new Refusal(
                  'BAD_REPLY',
                  `${name} sent more than the limit of ${party.limits.bytes} bytes`,
                )
              claim?.take(chunk.length, 'reply')
              received.add(chunk)
            } catch (error) {
              fail(error as Refusal)
            }
          },
          onResponseEnd() {
            clearTimeout(timer)
            resolve({
              ...(head as Omit<UpstreamReply, 'body'>),
              body: received.bytes(),
            })
          },
          onResponseError(_, error: NodeJS.ErrnoException) {
            call = undefined
            fail(new Refusal('UNREACHABLE', `the call to ${name} failed: ${causeOf(error)}`))
          },
        },
      )
    })
  }

  /** The reply's envelope, or undefined for a bare acceptance. Anything else is refused with what came. */
  envelopeOf(reply: UpstreamReply, request: Envelope): Envelope | undefined {
    const { status, headers, body } = reply
    const ok = status >= 200 && status < 300
    if (ok && body.length === 0) return undefined
    const type = headerValue(headers, 'content-type')?.split(';', 1)[0]
    const location =
      status >= 300 && status < 400 ? `, a redirect to ${headerValue(headers, 'location')},` : ''
    const bad = (problem: string) =>
      this.badReply(
        `HTTP ${status}${location} with ${body.length} bytes${type ? ` of ${type}` : ''}: ${problem}`,
      )
    let envelope: Envelope
    try {
      envelope = parseMessage(reply, this.port.party.limits)
    } catch (error) {
      const refusal = asRefusal(error)
      if (refusal?.code === 'BAD_REPLY') throw refusal
      throw refusal ? bad(`that is no SOAP message (${refusal.message})`) : error
    }
    if (!ok && status < 400) throw bad('that is no answer to a call')
    // The version of a fault is not held against it, since it may be the one that reports the mismatch.
    if (envelope.version !== request.version && !envelope.isFault)
      throw bad(`it is SOAP ${envelope.version.name}, unlike the request`)
    return envelope
  }

  badReply(what: string): Refusal {
    return new Refusal('BAD_REPLY', `${this.name} answered ${what}`)
  }

  close(): Promise<void> {
    return this.pool.destroy()
  }
}
