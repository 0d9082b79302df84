import type { Store } from '../store/index.ts'
import type { Background } from './durable/background.ts'
import type { Nudges } from './durable/nudges.ts'
import type { Exchange, Recorder } from './exchange.ts'
import type { HttpReply, HttpRequest } from './http.ts'
import type { IdentityTokens } from './identity-token.ts'
import type { Claim } from './load.ts'
import type { Roles } from './ports/access.ts'
import type { Port } from './ports/port.ts'
import type { TransactionManager } from './transactions/manager.ts'

/** What a running port has of the gateway around it. */
export interface Runtime extends Recorder {
  readonly store: Store
  readonly replayStore: Store
  /** How long after its creation a message could be accepted by any port. */
  readonly replayWindow: number
  readonly identities: IdentityTokens
  readonly roles: Roles
  /** The running client port of that name, which the config is known to have. */
  clientPort(name: string): Pipeline
  /** The public listener's address as partners know it, once that is open. */
  publicUrl(): string
  transactionsOf(port: string): TransactionManager | undefined
  /** A reload has put other ports in the place of these, and they carry on with the same state. */
  isReplaced(): boolean
  /** A new part of the gateway's load, for work on a stored message. */
  claim?(): Claim
  /** Present if the gateway has other workers. */
  readonly nudges?: Nudges | undefined
  /** For keyed hashes. The gateways of a cluster have the same. */
  readonly secret: Buffer
}

export interface Pipeline {
  readonly port: Port
  /** Present if the port works on messages after their callers have gone. */
  readonly background?: Background | undefined
  handle(request: HttpRequest, exchange: Exchange): Promise<HttpReply>
  close(): Promise<void>
}

const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}$/

export const traceIdOf = ({ traceparent }: HttpRequest['headers']) =>
  typeof traceparent === 'string' ? TRACEPARENT.exec(traceparent)?.[1] : undefined

/** The caller's HTTP headers that travel on. All others stop here, its own Soapgate-* among them. */
export function tracingHeaders({ headers }: HttpRequest): Record<string, string> {
  const { traceparent, tracestate } = headers
  if (typeof traceparent !== 'string' || !TRACEPARENT.test(traceparent)) return {}
  return typeof tracestate === 'string' && /^[ -~]{1,512}$/.test(tracestate)
    ? { traceparent, tracestate }
    : { traceparent }
}
