// Pooled connections to one origin, direct or through an HTTP proxy. No variable of the environment picks a proxy.
import { createSecureContext, type SecureContextOptions } from 'node:tls'
import { buildConnector, type Dispatcher, Pool, ProxyAgent } from 'undici'

export interface HttpProxy {
  /** Without credentials, so that it can be shown. */
  readonly origin: string
  readonly headers: Readonly<Record<string, string>>
  /** For a proxy that is itself reached by https. */
  readonly tls: SecureContextOptions
}

export interface Way {
  readonly proxy: HttpProxy | undefined
  readonly tls: SecureContextOptions
  /** For each step of making a connection. */
  readonly timeout: number
  /** For the head of an answer, and for each pause in its body. By default there is no limit. */
  readonly patience?: number
}

/** Ends the name of a server in a message. */
export const through = (proxy: HttpProxy | undefined) =>
  proxy ? ` (through the proxy at ${proxy.origin})` : ''

/** Each request must state the `origin`. */
export function connectionsTo(target: URL, { proxy, tls, timeout, patience = 0 }: Way): Dispatcher {
  const timers = { headersTimeout: patience, bodyTimeout: patience }
  const connect = connectOptions(target.origin, tls, timeout)
  if (!proxy) return new Pool(target.origin, { ...timers, connect })
  // undici would expect the proxy's certificate to have the name that is in the Host header.
  const connector = buildConnector(connectOptions(proxy.origin, proxy.tls, timeout))
  const toProxy = (options: Pool.Options) =>
    new Pool(proxy.origin, {
      ...options,
      connect: (address, done) => connector({ ...address, servername: undefined }, done),
    })
  // Most proxies allow CONNECT only to https ports.
  if (target.protocol === 'http:') return toProxy(timers).compose(relayedTo(target, proxy))
  return new ProxyAgent({
    ...timers,
    uri: proxy.origin,
    headers: proxy.headers,
    requestTls: connect,
    clientFactory: () => toProxy({ headersTimeout: timeout }),
  })
}

const connectOptions = (origin: string, tls: SecureContextOptions, timeout: number) => ({
  timeout,
  ...(origin.startsWith('https:') && { secureContext: createSecureContext(tls) }),
})

/** Addresses a request as a proxy wants it. A demand for credentials is a failure, and no answer of the target. */
function relayedTo({ origin, host }: URL, proxy: HttpProxy): Dispatcher.DispatcherComposeInterceptor {
  return (dispatch) => (options, handler) =>
    dispatch(
      {
        ...options,
        path: origin + options.path,
        headers: { ...(options.headers as Record<string, string>), ...proxy.headers, host },
      },
      {
        onRequestStart: (...all) => handler.onRequestStart?.(...all),
        onResponseStart: (controller, status, ...rest) =>
          status === 407
            ? controller.abort(new Error(refusalBy(status)))
            : handler.onResponseStart?.(controller, status, ...rest),
        onResponseData: (...all) => handler.onResponseData?.(...all),
        onResponseEnd: (...all) => handler.onResponseEnd?.(...all),
        onResponseError: (...all) => handler.onResponseError?.(...all),
      },
    )
}

const refusalBy = (status: number) =>
  `the proxy answered HTTP ${status}${status === 407 ? ', so it wants another username or password' : ''}`

/** Why a call failed, in words for the operator. */
export function causeOf(error: NodeJS.ErrnoException): string {
  // undici's words for it. It reads no further.
  if (error.message === 'bad response')
    return 'it sent a response that was not asked for, such as 100 Continue'
  const [, status] = /^Proxy response \((\d+)\)/.exec(error.message) ?? []
  return status ? refusalBy(Number(status)) : error.message || String(error.code)
}
