// A service port's accepted call, and the making of its answer.

import type { Variant } from '../policies/effective.ts'
import type { Principal } from '../policies/federation/saml/write.ts'
import type { Facts } from '../policies/plan.ts'
import { rmHeaderBlocks } from '../policies/reliability/headers.ts'
import { WSSE } from '../policies/security/names.ts'
import type { ReplyKeys } from '../policies/security/send/reply.ts'
import type { CoordinationContext } from '../policies/transactions/context.ts'
import { type Addressing, addressingHeaders, addressReply } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import type { Seal } from './admission.ts'
import { soapReply, statusOf } from './fault.ts'
import type { HttpReply } from './http.ts'
import { type Route, replyMessageOf } from './ports/routing.ts'

export interface Call {
  /** Plain, with nothing of what the gateway consumed. */
  readonly envelope: Envelope
  readonly route: Route
  readonly variant: Variant
  readonly facts: Facts
  readonly addressing: Addressing | undefined
  readonly caller: Principal | undefined
  /** For the backend. */
  readonly headers: Readonly<Record<string, string>>
  readonly context: CoordinationContext | undefined
  readonly keys: ReplyKeys
  readonly seal: Seal
}

/** Addresses a backend's answer, and returns its action. Whatever the backend says of our protocols is dropped. */
export function readyReply(
  route: Route | undefined,
  reply: Envelope,
  request: Addressing | undefined,
): string {
  const action = route
    ? replyMessageOf(route, route.operation.policy.variants[0], reply, request).action
    : (request?.version.faultAction ?? '')
  reply.removeHeaders([
    ...reply.ownHeaders().filter((one) => one.is(WSSE, 'Security')),
    ...addressingHeaders(reply),
    ...rmHeaderBlocks(reply),
  ])
  if (request) addressReply(reply, request, action)
  return action
}

/** The answer on the caller's connection. `addHeaders` runs just before it is protected. */
export function answerNow(
  { route, variant, addressing, seal }: Call,
  reply: Envelope,
  addHeaders?: () => void,
): HttpReply {
  const [plan] = replyMessageOf(route, variant, reply, addressing).plans
  const status = statusOf(reply)
  readyReply(route, reply, addressing)
  addHeaders?.()
  seal(reply, plan)
  return soapReply(reply, status)
}
