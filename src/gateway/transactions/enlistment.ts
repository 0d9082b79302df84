// Makes a port a subordinate in someone else's transaction, with one registration however often the context comes.
import { setTimeout as sleep } from 'node:timers/promises'
import { Refusal } from '../../policies/refusal.ts'
import type { CoordinationContext } from '../../policies/transactions/context.ts'
import { transactionFault } from '../../policies/transactions/faults.ts'
import { newTransaction, SUPERIOR } from '../../policies/transactions/machine.ts'
import type { Destination } from '../../policies/transactions/messages.ts'
import type { EndpointReference } from '../../soap/addressing.ts'
import { isCallback } from '../durable/callbacks.ts'
import type { Exchange } from '../exchange.ts'
import type { Entry } from './ledger.ts'
import { newName, type TransactionManager } from './manager.ts'
import { keepPeer } from './messenger.ts'

const REGISTRATION_TRIES = 5

export class Enlistment {
  private readonly manager: TransactionManager
  /** The backend is a member, as it is not where the port only coordinates for others. */
  private readonly backend: boolean
  /** The first calls of a transaction share one registration. */
  private readonly joining = new Map<string, Promise<Entry>>()

  constructor(manager: TransactionManager, { backend }: { backend: boolean }) {
    this.manager = manager
    this.backend = backend
  }

  async join(context: CoordinationContext, exchange: Exchange): Promise<Entry> {
    const { manager } = this
    const { dialect, identifier, registration } = context
    this.demandCallback({ dialect, endpoint: registration })
    // The registration service is part of the key, so that an identifier alone leads to nobody's transaction.
    const key = manager.references.keyFor(
      JSON.stringify([identifier, registration.address, registration.parameters.map(textIn), this.backend]),
    )
    const find = async () =>
      (await manager.ledger.table.get(key)) ??
      manager.withRoom(dialect, () => this.enlist(key, context, exchange))
    const joined = this.joining.get(key) ?? find().finally(() => this.joining.delete(key))
    this.joining.set(key, joined)
    return joined
  }

  private demandCallback({ dialect, endpoint: { address } }: Omit<Destination, 'soap'>): void {
    if (isCallback(this.manager.background.port.callbacks, address)) return
    throw transactionFault(
      dialect,
      'CannotRegisterParticipant',
      `the coordinator at ${address} is not under the port's callbacks`,
    )
  }

  /** It is stored after it has registered. A coordinator that asks in between hears Aborted, which is safe. */
  private async enlist(key: string, context: CoordinationContext, exchange: Exchange): Promise<Entry> {
    const { manager, backend } = this
    const { dialect, identifier, span, registration } = context
    const name = newName(key)
    const id = manager.idOf(name)
    const own = manager.references.endpointFor({ ...name, role: SUPERIOR, member: '' })
    const to = { dialect, soap: exchange.version, endpoint: registration }
    const superior = { ...to, endpoint: await this.register(to, own, id) }
    this.demandCallback(superior)
    const peers = { [SUPERIOR]: keepPeer(superior) }
    const transaction = newTransaction('subordinate', manager.expiryFor(span, exchange.now), { backend })
    const entry = await manager.create(
      { ...name, identifier, dialect: dialect.name, transaction, peers },
      exchange,
    )
    // Another gateway has registered too, and its registration is the one that holds the work.
    if (entry.life !== name.life)
      await manager.messenger.notify(superior, 'ReadOnly', own, false, id).catch(() => {})
    return entry
  }

  private async register(to: Destination, own: EndpointReference, id: string): Promise<EndpointReference> {
    const { messenger, coordination } = this.manager
    for (let tries = 1; ; tries++) {
      try {
        return await messenger.register(to, own, id)
      } catch (error) {
        if (!(error instanceof Refusal) || /^(STORE|AUDIT|TRANSACTION_REGISTRATION)$/.test(error.code))
          throw error
        if (error.code !== 'UNREACHABLE' || tries === REGISTRATION_TRIES)
          throw transactionFault(
            to.dialect,
            'CannotRegisterParticipant',
            `the registration failed: ${error.message}`,
          )
        await sleep(coordination.retryAfter / 10)
      }
    }
  }
}

/** Free of the prefixes and declarations that differ from one message to the next. */
function textIn(parameter: EndpointReference['parameters'][number]): unknown[] {
  const parts: unknown[] = []
  parameter.walk((one) =>
    parts.push(
      one.ns,
      one.local,
      one.token(),
      one.attributes().map(({ ns, local, value }) => [ns, local, value]),
    ),
  )
  return parts
}
