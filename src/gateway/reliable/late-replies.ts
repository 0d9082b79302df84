// A service port's answers that go to an address, and not back on the caller's connection.

import { policyHashOf } from '../../policies/effective.ts'
import { listAssertions } from '../../policies/judge.ts'
import { Refusal } from '../../policies/refusal.ts'
import { protect } from '../../policies/security/send/protect.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { type Packed, packRequest } from '../../soap/package.ts'
import type { Call } from '../answering.ts'
import type { Background } from '../durable/background.ts'
import { type KeptReplyKeys, keepReplyKeys, restoreReplyKeys } from '../durable/kept.ts'
import { Outbox, type Post } from '../durable/outbox.ts'
import { Exchange } from '../exchange.ts'
import { replyMessageOf } from '../ports/routing.ts'

/** How the answer to one request is to be protected. Each attempt does so afresh. */
export interface Protection {
  /** The hash of the alternative that the request met. */
  readonly alternative: string
  readonly keys: KeptReplyKeys
}

type Detail = Protection & { readonly action: string }

export const protectionOf = ({ variant, keys }: Call): Protection => ({
  alternative: policyHashOf(variant.request),
  keys: keepReplyKeys(keys),
})

export class LateReplies {
  readonly outbox: Outbox<Detail>
  private readonly background: Background

  constructor(background: Background) {
    this.background = background
    this.outbox = new Outbox(background, (envelope, post, exchange) => this.dress(envelope, post, exchange))
  }

  /** For acknowledgements and protocol answers, which the other side asks for again if they are lost. */
  postOnce(address: string, action: string, protectedMessage: Envelope, subject: string | null): void {
    const { port, runtime, callbacks } = this.background
    const exchange = new Exchange(port, runtime, undefined)
    exchange.operation = `wsrm:${action.replace(/.*\//, '')}`
    exchange.subject = subject
    const { headers, body } = packRequest(protectedMessage, action)
    this.background.errand(() =>
      exchange.runOwn(async () => {
        const { status } = await exchange.forward(() => callbacks.post(address, headers, body))
        exchange.outcome = 'one-way'
        if (status >= 300) throw new Refusal('BAD_REPLY', `${address} answered HTTP ${status}`)
      }),
    )
  }

  private async dress(
    envelope: Envelope,
    { operation: name, detail }: Post<Detail>,
    exchange: Exchange,
  ): Promise<Packed> {
    const { port, runtime } = this.background
    const operation = port.operations.find((one) => (one.name ?? name) === name)
    // Under a changed policy, an alternative of the same rank could protect less than the caller asked for.
    const variant = operation?.policy.variants.find(
      ({ request }) => policyHashOf(request) === detail.alternative,
    )
    if (!operation || !variant)
      throw new Refusal(
        'CANNOT_PROTECT',
        'the policy under which the request came is no longer in the config',
      )
    const [plan] = replyMessageOf({ operation, name, action: '' }, variant, envelope, undefined).plans
    protect(envelope, plan.security, { ...restoreReplyKeys(detail.keys, port.party), now: runtime.now() })
    exchange.policy = operation.policy.hash
    exchange.assertions = listAssertions(plan, 'reply', 'applied')
    return packRequest(envelope, detail.action)
  }
}
