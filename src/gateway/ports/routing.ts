// The operation comes from the decrypted Body. An action can only agree with it, never choose another, so a
// caller cannot borrow a weaker operation's policy.
import type { Variant } from '../../policies/effective.ts'
import { Refusal } from '../../policies/refusal.ts'
import type { Addressing } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import { clark } from '../../xml/index.ts'
import { bodyKeyOf } from './operations.ts'
import type { Operation, Port } from './port.ts'

export interface Route {
  readonly operation: Operation
  readonly name: string
  /** The action to pass on. Where one is stated it is that one, whatever the caller wrote. */
  readonly action: string
}

export class Router {
  private readonly port: Port
  private readonly byBody = new Map<string | undefined, Operation[]>()

  constructor(port: Port) {
    this.port = port
    for (const operation of port.operations) {
      const key = bodyKeyOf(operation)
      this.byBody.set(key, [...(this.byBody.get(key) ?? []), operation])
    }
  }

  /** `actions` are those of the HTTP headers and of wsa:Action. */
  route(envelope: Envelope, actions: readonly string[]): Route {
    const [payload, second] = envelope.body.elements()
    const described = this.port.operations[0]?.contract !== undefined
    const key = payload ? (described ? clark(payload) : payload.local) : ''
    const candidates = this.byBody.get(key) ?? this.byBody.get(undefined)
    if (second) throw new Refusal('UNKNOWN_OPERATION', `the Body has a second child, <${second.name}>`)
    if (envelope.body.token()) throw new Refusal('NOT_SOAP', 'there is text directly inside the Body')
    if (!candidates)
      throw new Refusal('UNKNOWN_OPERATION', `no operation of this port takes ${key || 'an empty Body'}`)
    const operation =
      candidates.find((one) => actions.some((action) => one.actions.includes(action))) ??
      (candidates[0] as Operation)
    return {
      operation,
      name: operation.name ?? payload?.local ?? '',
      action: operation.actions[0] ?? (described ? '' : (actions[0] ?? '')),
    }
  }

  checkActions({ operation, name }: Route, actions: readonly string[]): void {
    const mismatch = (reason: string) => new Refusal('ACTION_MISMATCH', reason)
    const stated = operation.actions
    for (const action of actions) {
      if (stated.includes(action) || action === operation.contract?.input.defaultAction) continue
      if (stated.length > 0)
        throw mismatch(`the Body is ${name}, whose action is "${stated[0]}", but the action is "${action}"`)
      if (action !== actions[0])
        throw mismatch(`the message has two actions, "${actions[0]}" and "${action}"`)
      const last = /[^/#:]*$/.exec(action.slice(-200))?.[0]
      const other = this.port.operations.find(
        (one) =>
          one !== operation &&
          (one.actions.includes(action) ||
            (!one.contract && (last === one.name || last === `${one.name}Request`))),
      )
      if (other) throw mismatch(`the Body is ${name}, but the action "${action}" is that of ${other.name}`)
    }
  }
}

/** The plans and the action of an answer: the operation's output, or the fault that its detail names. */
export function replyMessageOf(
  { operation }: Route,
  variant: Variant,
  reply: Envelope,
  request: Addressing | undefined,
) {
  const { contract } = operation
  const fault = readFault(reply)
  if (!fault) {
    const action = contract?.output?.action ?? contract?.output?.defaultAction
    return { plans: variant.replies, action: action ?? `${request?.action.replace(/Request$/, '')}Response` }
  }
  const declared = contract?.faults.find(
    ({ element }) => element && fault.detail?.is(element.ns, element.local),
  )
  const action = declared?.action ?? declared?.defaultAction ?? request?.version.faultAction ?? ''
  return { plans: variant.faults.get(declared?.name ?? '') ?? variant.replies, action }
}
