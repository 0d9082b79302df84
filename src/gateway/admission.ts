// The steps by which a service port admits a request, be it a call or a handshake.
import { demandSatisfied, type Judgement, listAssertions, withoutVerdicts } from '../policies/judge.ts'
import type { Plan, Received } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import { claimOnce } from '../policies/security/replay.ts'
import { protect } from '../policies/security/send/protect.ts'
import { replyKeys } from '../policies/security/send/reply.ts'
import type { Addressing } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import type { Exchange } from './exchange.ts'
import { checkUnderstood, strip } from './receive.ts'
import type { Runtime } from './runtime.ts'

/** A request after security processing. `failure` is what that processing refused it for. */
export interface Arrival {
  readonly received: Received
  readonly failure: unknown
  readonly actions: readonly string[]
}

/** Refuses the request unless it passed processing and satisfies its policy. */
export function accept(judgement: Judgement, { failure, received }: Arrival, exchange: Exchange): void {
  exchange.assertions = failure ? withoutVerdicts(judgement, failure) : judgement.results
  if (failure) throw failure
  demandSatisfied(judgement)
  exchange.masking = false
  exchange.subject = judgement.identity?.subject ?? null
  exchange.addressing = received.addressing
}

/** The last checks, after which the request counts as seen. Returns what protects an answer to it. */
export async function commit(
  { facts }: Judgement,
  replies: readonly Plan[],
  exchange: Exchange,
  runtime: Runtime,
) {
  if (facts.addressing) checkReplyAddresses(facts.addressing)
  const keys = replyKeys(
    facts,
    replies.map(({ security }) => security),
  )
  await claimOnce(facts, runtime.replayStore, runtime.replayWindow)
  strip(facts)
  checkUnderstood(facts.envelope)
  const judged = exchange.assertions
  return (reply: Envelope, plan: Plan) => {
    protect(reply, plan.security, { ...keys, now: runtime.now() })
    exchange.assertions = [...judged, ...listAssertions(plan, 'reply', 'applied')]
  }
}

/** Nothing is called because a message says so. */
function checkReplyAddresses({ version, replyTo, faultTo }: Addressing): void {
  for (const { address } of [replyTo, faultTo].filter((one) => one !== undefined)) {
    if (address === version.anonymous || address === version.none) continue
    const subcode = { ns: version.ns, ...(!version.none && { local: 'InvalidMessageInformationHeader' }) }
    throw new Refusal('REPLY_ADDRESS', `replies go back on the same connection, not to ${address}`, {
      subcode,
    })
  }
}
