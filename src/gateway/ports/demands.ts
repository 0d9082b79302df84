// What plans demand, in plain words, for the commands and the console to lay out.
import type { Check, Direction, Plan } from '../../policies/plan.ts'
import { conversationOf, encryptsAnything } from '../../policies/security/spec.ts'
import type { Place } from '../../xml/index.ts'
import { shortenHeaders } from './header-names.ts'
import type { Operation, Port } from './port.ts'

export interface Demand {
  /** The assertion's local name. */
  readonly name: string
  readonly text: string
  readonly place: Place
  /** Set if it concerns only one of the two messages. */
  readonly only: Direction | undefined
}

export interface Demands {
  readonly demands: readonly Demand[]
  /** What a conversation's bootstrap demands. */
  readonly handshake: Demands | undefined
}

const demandOf = ({ name, demand, place, only }: Check): Demand => ({
  name,
  text: shortenHeaders(demand),
  place,
  only,
})

function handshakeOf(plan: Plan): Demands | undefined {
  const bootstrap = conversationOf(plan.security)?.bootstrap
  return bootstrap && demandsOfPlan(bootstrap)
}

export function demandsOfPlan(plan: Plan): Demands {
  return { demands: plan.checks.map(demandOf), handshake: handshakeOf(plan) }
}

/** A request's plan and its reply's, with what they share given once. */
export function demandsOfExchange(request: Plan, reply: Plan | undefined): Demands {
  // A token's demand says what its key would encrypt, which misleads where the policy encrypts nothing.
  const encrypts =
    encryptsAnything(request.security, 'request') || (reply && encryptsAnything(reply.security, 'reply'))
  const apt = (text: string) =>
    encrypts ? text : text.replace(/, and encrypts the (request and reply|request|reply)$/, '')
  const demandsOn = (plan: Plan | undefined, direction: Direction) =>
    (plan?.checks ?? [])
      .filter(({ only }) => (only ?? direction) === direction)
      .map(demandOf)
      .map((one): Demand => ({ ...one, text: apt(one.text), only: direction }))
  const requests = demandsOn(request, 'request')
  const replies = demandsOn(reply, 'reply')
  const isIn = (all: readonly Demand[], { name, text }: Demand) =>
    all.some((one) => one.name === name && one.text === text)
  const demands = [
    ...requests.map((one) => (!reply || isIn(replies, one) ? { ...one, only: undefined } : one)),
    ...replies.filter((one) => !isIn(requests, one)),
  ]
  return { demands, handshake: handshakeOf(request) }
}

/** One for each alternative that the port uses. A client port always sends under the first. */
export function demandsOfOperation({ policy, contract }: Operation, { kind }: Port): Demands[] {
  const oneWay = contract !== undefined && contract.output === undefined
  const variants = kind === 'client' ? policy.variants.slice(0, 1) : policy.variants
  return variants.map(({ request, replies }) => demandsOfExchange(request, oneWay ? undefined : replies[0]))
}
