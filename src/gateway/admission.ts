// The steps by which a service port admits a request, be it a call or a handshake.

import type { Certificate } from '../pki/index.ts'
import { demandSatisfied, type Judgement, listAssertions, withoutVerdicts } from '../policies/judge.ts'
import type { Plan, Received } from '../policies/plan.ts'
import { Refusal } from '../policies/refusal.ts'
import { claimOnce } from '../policies/security/replay.ts'
import { protect } from '../policies/security/send/protect.ts'
import { replyKeys } from '../policies/security/send/reply.ts'
import { type Addressing, AddressingError, isElsewhere } from '../soap/addressing.ts'
import type { Envelope } from '../soap/envelope.ts'
import { isCallback } from './durable/callbacks.ts'
import type { Exchange } from './exchange.ts'
import type { Port } from './ports/port.ts'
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

/** A port's own CA vouches for the port too, so anyone could send one of its signed replies back as its call. */
export function refuseReflection({ evidence, party }: Received): void {
  for (const { token } of evidence.signatures.map(({ key }) => key)) {
    if (token.kind !== 'x509') continue
    const isSigner = ({ fingerprint }: Certificate) => fingerprint === token.certificate.fingerprint
    if (
      party.signingKeys.some(({ certificate }) => isSigner(certificate)) &&
      !party.trust.certificates.some(isSigner)
    )
      throw new Refusal(
        'REPLAY',
        "the request is signed with this port's own key, as its replies are; if a caller has that key, put its certificate itself in trust, or list the port's operations",
      )
  }
}

/** Protects an answer to the request under one of its plans. `pending` is as for a `Sender`. */
export type Seal = (reply: Envelope, plan: Plan, pending?: Promise<void>[]) => void

export interface CommitOptions {
  /** The answer may go to an address under the port's `callbacks`. */
  readonly callbacks?: boolean
  /** A replay is returned and not thrown, since the request's sequence may know it as a harmless repeat. */
  readonly inSequence?: boolean
}

/** The last checks, after which the request counts as seen. Returns what protects an answer to it. */
export async function commit(
  { facts }: Judgement,
  replies: readonly Plan[],
  exchange: Exchange,
  runtime: Runtime,
  options: CommitOptions = {},
) {
  if (facts.addressing)
    checkReplyAddresses(facts.addressing, options.callbacks ? exchange.port : { callbacks: [] })
  const keys = replyKeys(
    facts,
    replies.map(({ security }) => security),
  )
  let replay: Refusal | undefined
  try {
    await claimOnce(facts, runtime.replayStore, runtime.replayWindow)
  } catch (error) {
    if (!options.inSequence || !(error instanceof Refusal)) throw error
    replay = error
  }
  strip(facts)
  checkUnderstood(facts.envelope)
  const judged = exchange.assertions
  const seal: Seal = (reply, plan, pending) => {
    protect(reply, plan.security, { ...keys, now: runtime.now(), pending })
    exchange.assertions = [...judged, ...listAssertions(plan, 'reply', 'applied')]
  }
  return { seal, keys, replay }
}

/** Why nothing can be sent to an address that a message names, if that is so. */
export function checkCallback({ callbacks }: Pick<Port, 'callbacks'>, address: string): string | undefined {
  if (isCallback(callbacks, address)) return undefined
  return callbacks.length > 0
    ? `cannot go to ${address}, which is not under the port's callbacks`
    : `go back on the same connection, not to ${address}`
}

function checkReplyAddresses(
  { version, replyTo, faultTo, messageId }: Addressing,
  port: Pick<Port, 'callbacks'>,
): void {
  for (const endpoint of [replyTo, faultTo]) {
    if (!endpoint || !isElsewhere(endpoint, version)) continue
    const problem = checkCallback(port, endpoint.address)
    const subcode = { ns: version.ns, ...(!version.none && { local: 'InvalidMessageInformationHeader' }) }
    if (problem) throw new Refusal('REPLY_ADDRESS', `replies ${problem}`, { subcode })
    if (!messageId)
      throw new AddressingError(
        'missing',
        version,
        'a request whose answer goes to an address needs a wsa:MessageID',
      )
  }
}
