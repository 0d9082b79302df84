// A service port's side of a secure conversation's protocol messages.
import type { ContextIssuer } from '../policies/conversation/issuer.ts'
import { readTokenRequest } from '../policies/conversation/messages.ts'
import { actionOf, type ConversationVersion, STEPS } from '../policies/conversation/names.ts'
import { policyHashOf } from '../policies/effective.ts'
import { Refusal } from '../policies/refusal.ts'
import { addressReply } from '../soap/addressing.ts'
import { Envelope } from '../soap/envelope.ts'
import { type Arrival, accept, commit } from './admission.ts'
import type { Exchange } from './exchange.ts'
import { soapReply } from './fault.ts'
import type { HttpReply } from './http.ts'
import type { Runtime } from './runtime.ts'

/** Issues, renews or cancels a context. The backend hears nothing of it. */
export async function handshake(
  issuer: ContextIssuer,
  version: ConversationVersion,
  arrival: Arrival,
  exchange: Exchange,
  runtime: Runtime,
): Promise<HttpReply> {
  const { envelope, addressing } = arrival.received
  const [payload, second] = envelope.body.elements()
  const step = STEPS.find((one) => arrival.actions.includes(actionOf(version, one, 'RST'))) ?? 'Issue'
  exchange.operation = `wst:${step}`
  const judgements = issuer.judge(step, arrival.received)
  const [judgement] = judgements
  exchange.policy = policyHashOf(judgement.plan)
  accept(judgement, arrival, exchange)
  if (!payload || second) throw new Refusal('UNKNOWN_OPERATION', 'the Body has a second child')
  const request = readTokenRequest(payload, version)
  const expected = actionOf(version, request.step, 'RST')
  if (request.step !== step || arrival.actions.some((action) => action !== expected)) {
    throw new Refusal(
      'ACTION_MISMATCH',
      `the Body asks to ${request.step.toLowerCase()} a context, whose action is "${expected}"`,
    )
  }
  const { identity } = judgement
  exchange.port.allow?.demand(identity, identity ? runtime.roles.of(identity, exchange.port) : [])
  const { seal } = await commit(judgement, [judgement.plan], exchange, runtime)
  runtime.audit.check()
  const reply = Envelope.create(
    envelope.version,
    await issuer.answer({ request, judgements }, exchange.remote ?? ''),
  )
  if (addressing) addressReply(reply, addressing, actionOf(version, step, 'RSTR'))
  seal(reply, judgement.plan)
  exchange.outcome = 'reply'
  return soapReply(reply, 200)
}
