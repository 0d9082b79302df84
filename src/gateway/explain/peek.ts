// What can be read of a saved message without judging it. A message that cannot be read gives nothing.
import { asRefusal } from '../../policies/refusal.ts'
import { readAddressing } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { parseMessage, statedActions } from '../http.ts'
import type { Operation, Port } from '../ports/port.ts'
import { Router } from '../ports/routing.ts'
import type { Saved } from './capture.ts'

export function quietly<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if (asRefusal(error)) return undefined
    throw error
  }
}

export function peek(saved: Saved, port: Port) {
  const envelope = quietly(() => parseMessage(saved, port.party.limits))
  const addressing = envelope && quietly(() => readAddressing(envelope))
  const actions = [...statedActions(saved, envelope), ...(addressing?.action ? [addressing.action] : [])]
  return { envelope, addressing, actions }
}

export type Peek = ReturnType<typeof peek>

/** By its Body, or by its action where the Body is encrypted. */
export function operationOfRequest(port: Port, { envelope, actions }: Peek): Operation | undefined {
  if (envelope?.payload?.local !== 'EncryptedData')
    return envelope && quietly(() => new Router(port).route(envelope, actions).operation)
  return port.operations.find(({ actions: own, contract }) =>
    actions.some((action) => own.includes(action) || action === contract?.input.defaultAction),
  )
}

export function isReplyOf({ contract, name }: Operation, { payload }: Envelope): boolean {
  const element = contract?.output?.element
  return (element ? payload?.is(element.ns, element.local) : payload?.local === `${name}Response`) ?? false
}

export function operationOfReply(port: Port, { envelope, actions }: Peek): Operation | undefined {
  return (
    port.operations.find((one) => envelope && isReplyOf(one, envelope)) ??
    port.operations.find(({ contract }) =>
      [contract?.output, ...(contract?.faults ?? [])].some((message) =>
        actions.includes(message?.action ?? message?.defaultAction ?? ''),
      ),
    )
  )
}
