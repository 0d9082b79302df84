// What stands behind a service port: a plain SOAP service over HTTP, or the gateway's own token service.

import type { Principal } from '../policies/federation/saml/write.ts'
import type { Facts, Plan } from '../policies/plan.ts'
import type { CoordinationContext } from '../policies/transactions/context.ts'
import type { Envelope } from '../soap/envelope.ts'
import { packRequest } from '../soap/package.ts'
import type { Change } from '../store/index.ts'
import type { Exchange } from './exchange.ts'
import type { Port } from './ports/port.ts'
import type { Route } from './ports/routing.ts'
import { invalidity } from './ports/validation.ts'
import type { Runtime } from './runtime.ts'
import { Upstream, type UpstreamReply } from './upstream.ts'

export type Write = (changes: readonly Change[]) => Promise<boolean>

/** A call that has been admitted. */
export interface Delivery {
  /** Plain, with nothing of what the gateway consumed. */
  readonly envelope: Envelope
  readonly route: Route
  readonly caller: Principal | undefined
  /** Further HTTP headers. */
  readonly headers: Readonly<Record<string, string>>
  readonly context?: CoordinationContext | undefined
  /** For a stored call: records it as delivered through `write`, so that this can go with a transaction's decision. */
  readonly record?: (reply: Envelope | undefined, write: Write) => Promise<unknown>
  /** An answer is wanted even if the operation is one-way, since it goes to an address. */
  readonly anyAnswer?: boolean
  /** How the request came, and the plans that it and its reply are under. A stored call has lost that. */
  readonly admission?: { readonly facts: Facts; readonly plans: readonly Plan[] }
}

export interface Backend {
  /** The plain reply or fault, or undefined for a one-way call. */
  call(delivery: Delivery, exchange: Exchange): Promise<Envelope | undefined>
  close(): Promise<void>
}

export class HttpBackend implements Backend {
  private readonly port: Port
  private readonly runtime: Runtime
  private readonly upstream: Upstream

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.runtime = runtime
    this.upstream = new Upstream(port)
  }

  async call(
    { envelope, route, caller, headers: more, anyAnswer }: Delivery,
    exchange: Exchange,
  ): Promise<Envelope | undefined> {
    await exchange.endStage()
    // Every SOAP stack reads base64, so a backend need not know MTOM.
    const packed = packRequest(envelope, route.action, false)
    const headers: Record<string, string> = {
      ...packed.headers,
      'soapgate-message-id': exchange.id,
      ...more,
    }
    if (caller)
      headers['soapgate-identity'] = await this.runtime.identities.issue(caller, this.port.name, exchange.now)
    const answer = await exchange.forward(() =>
      this.upstream.post(headers, packed.body, { claim: exchange.claim }),
    )
    const reply = this.replyOf(answer, envelope, route)
    if (reply) reply.mtom = envelope.mtom
    if (reply) exchange.refuseOrNote(invalidity(this.port, route.operation, reply, 'reply'))
    await exchange.endStage()
    return route.operation.oneWay && !anyAnswer && !reply?.isFault ? undefined : reply
  }

  close(): Promise<void> {
    return this.upstream.close()
  }

  private replyOf(answer: UpstreamReply, request: Envelope, { operation }: Route): Envelope | undefined {
    const reply = this.upstream.envelopeOf(answer, request)
    const { contract } = operation
    if (!reply && contract?.output)
      throw this.upstream.badReply(`HTTP ${answer.status} with nothing, and ${contract.name} has a reply`)
    if (!reply || reply.isFault) {
      if (reply && reply.version !== request.version)
        throw this.upstream.badReply(`with a SOAP ${reply.version.name} fault`)
      return reply
    }
    if (answer.status >= 400)
      throw this.upstream.badReply(`HTTP ${answer.status} with a message that is not a fault`)
    return reply
  }
}
