// Security contexts, field by field, so that no key gets as far as a page.
import type { ContextRecord } from '../../../policies/conversation/contexts.ts'
import { combineIdentities } from '../../../policies/identity.ts'
import type { Store } from '../../../store/index.ts'
import type { Port } from '../../ports/port.ts'
import { entriesOf, type Source } from './paging.ts'

export interface ConversationRow {
  readonly port: Port
  readonly identifier: string
  /** The caller at a service port. */
  readonly subject: string | undefined
  readonly expires: number
}

const HELD = 'client-context'
const issuedBy = ({ name }: Port) => `context:${name}`
const heldBy = ({ name }: Port) => `${name}/`

export async function countConversations(port: Port, store: Store): Promise<number> {
  if (port.kind !== 'client') return store.count(issuedBy(port))
  let count = 0
  for await (const _ of entriesOf(store, HELD, { prefix: heldBy(port) })) count++
  return count
}

export function conversationsOf(port: Port, store: Store): Source<ConversationRow> {
  return {
    name: port.name,
    async *rows(after) {
      if (port.kind === 'client') {
        for await (const { key, value, expires } of entriesOf(store, HELD, { prefix: heldBy(port), after })) {
          const { v, identifier } = JSON.parse(value.toString())
          if (v === 1) yield [key, { port, identifier, subject: undefined, expires }]
        }
        return
      }
      for await (const { key, value } of entriesOf(store, issuedBy(port), { after })) {
        const { v, identifier, proofs, keys }: ContextRecord = JSON.parse(value.toString())
        if (v !== 1) continue
        const subject = combineIdentities(Object.values(proofs).filter((one) => one !== null))?.subject
        yield [key, { port, identifier, subject, expires: Math.max(...keys.map(({ expires }) => expires)) }]
      }
    },
  }
}
