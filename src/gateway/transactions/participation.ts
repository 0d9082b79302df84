// A service port's calls in a transaction: one that the caller brought, or one that the port begins.
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Refusal } from '../../policies/refusal.ts'
import type { CoordinationContext } from '../../policies/transactions/context.ts'
import { transactionFault } from '../../policies/transactions/faults.ts'
import {
  hasEnded,
  isAborted,
  isCommitted,
  newTransaction,
  SUPERIOR,
  type Transaction,
} from '../../policies/transactions/machine.ts'
import { AT_11 } from '../../policies/transactions/names.ts'
import type { EndpointReference } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import type { Backend, Delivery } from '../backend.ts'
import { isCallback } from '../durable/callbacks.ts'
import { Conflict } from '../durable/serial.ts'
import type { Exchange } from '../exchange.ts'
import type { Entry, Name } from './ledger.ts'
import { newName, type TransactionManager } from './manager.ts'
import { keepPeer } from './messenger.ts'

const REGISTRATION_TRIES = 5
/** So that a caller that looks straight away usually sees the outcome everywhere. */
const FINISH_WAIT_MS = 1000

export class TransactionalBackend implements Backend {
  private readonly plain: Backend
  private readonly manager: TransactionManager
  /** The first calls of a transaction share one registration. */
  private readonly joining = new Map<string, Promise<Entry>>()

  constructor(plain: Backend, manager: TransactionManager) {
    this.plain = plain
    this.manager = manager
  }

  call(delivery: Delivery, exchange: Exchange): Promise<Envelope | undefined> {
    if (delivery.context) return this.join(delivery, delivery.context, exchange)
    return delivery.route.operation.beginsTransaction
      ? this.begin(delivery, exchange)
      : this.plain.call(delivery, exchange)
  }

  async close(): Promise<void> {
    await Promise.all([this.plain.close(), this.manager.messenger.close()])
  }

  private async join(
    delivery: Delivery,
    context: CoordinationContext,
    exchange: Exchange,
  ): Promise<Envelope | undefined> {
    const { manager } = this
    const { dialect, identifier, registration } = context
    this.demandCallback(context, registration)
    // The registration service is part of the key, so that an identifier alone leads to nobody's transaction.
    const key = manager.references.sign(
      JSON.stringify([identifier, registration.address, registration.parameters.map(textIn)]),
    )
    const joined =
      this.joining.get(key) ??
      this.enlist(key, delivery, context, exchange).finally(() => this.joining.delete(key))
    this.joining.set(key, joined)
    const entry = await joined
    const applied = await manager.apply(entry, [{ kind: 'call' }])
    if (!applied || applied.fault) {
      throw transactionFault(
        dialect,
        'InvalidState',
        `the transaction "${identifier}" takes no more work: ${applied?.next.reason ?? `it is ${applied?.next.phase ?? 'over'}`}`,
      )
    }
    const { reply, transaction } = await this.work(entry, delivery, exchange, false)
    if (!reply?.isFault && (!transaction || isAborted(transaction))) throw aborted(transaction)
    return reply
  }

  private demandCallback({ dialect }: CoordinationContext, { address }: EndpointReference): void {
    if (isCallback(this.manager.background.port.callbacks, address)) return
    throw transactionFault(
      dialect,
      'CannotRegisterParticipant',
      `the coordinator at ${address} is not under the port's callbacks`,
    )
  }

  /** It is stored after it has registered. A coordinator that asks in between hears Aborted, which is safe. */
  private async enlist(
    key: string,
    { envelope }: Delivery,
    context: CoordinationContext,
    exchange: Exchange,
  ): Promise<Entry> {
    const { manager } = this
    const { messenger, ledger, references, coordination } = manager
    const known = await ledger.table.get(key)
    if (known) return known
    const { dialect, identifier, span, registration } = context
    await manager.demandRoom(dialect)
    const name = newName(key)
    const own = references.endpointFor({ ...name, role: SUPERIOR, member: '' })
    const to = { dialect, soap: envelope.version, endpoint: registration }
    let endpoint: EndpointReference | undefined
    for (let tries = 1; !endpoint; tries++) {
      try {
        endpoint = await messenger.register(to, own, manager.idOf(name))
      } catch (error) {
        if (!(error instanceof Refusal) || /^(STORE|AUDIT|TRANSACTION_REGISTRATION)$/.test(error.code))
          throw error
        if (error.code !== 'UNREACHABLE' || tries === REGISTRATION_TRIES)
          throw transactionFault(
            dialect,
            'CannotRegisterParticipant',
            `the registration failed: ${error.message}`,
          )
        await sleep(coordination.retryAfter / 10)
      }
    }
    this.demandCallback(context, endpoint)
    const superior = { ...to, endpoint }
    const transaction = newTransaction('subordinate', manager.expiryFor(span, exchange.now), {
      backend: true,
    })
    const entry = await manager.create(
      { ...name, identifier, dialect: dialect.name, transaction, peers: { [SUPERIOR]: keepPeer(superior) } },
      exchange,
    )
    // Another gateway has registered too, and its registration is the one that holds the work.
    if (entry.life !== name.life)
      await messenger.notify(superior, 'ReadOnly', own, false, manager.idOf(name)).catch(() => {})
    return entry
  }

  /** A fault or a failure dooms the transaction. With `last`, anything else begins its completion. */
  private async work(name: Name, delivery: Delivery, exchange: Exchange, last: boolean) {
    const { manager } = this
    const id = manager.idOf(name)
    exchange.note('Transaction', { id }, 'request')
    let reply: Envelope | undefined
    try {
      reply = await this.plain.call(
        { ...delivery, headers: { ...delivery.headers, 'soapgate-transaction': id } },
        exchange,
      )
    } catch (error) {
      await manager.apply(name, [{ kind: 'called', failure: `a call failed: ${(error as Error).message}` }])
      throw error
    }
    const fault = reply && readFault(reply)
    const called = {
      kind: 'called',
      failure: fault && `the backend answered ${delivery.route.name} with a fault`,
    } as const
    return {
      reply,
      transaction: (await manager.apply(name, last ? [called, { kind: 'complete' }] : [called]))?.next,
    }
  }

  private async begin(delivery: Delivery, exchange: Exchange): Promise<Envelope | undefined> {
    const { manager } = this
    const { runtime } = manager.background
    const { record } = delivery
    await manager.demandRoom(AT_11)
    const expires = manager.expiryFor(undefined, exchange.now)
    const fresh = newTransaction(record ? 'owned' : 'root', expires, {
      backend: manager.coordination.backend !== undefined,
    })
    const name = await manager.create(
      {
        ...newName(),
        identifier: `urn:uuid:${randomUUID()}`,
        dialect: AT_11.name,
        transaction: { ...fresh, calls: 1 },
        peers: {},
      },
      exchange,
    )
    const { reply } = await this.work(name, delivery, exchange, true)

    await manager.watch(name, ({ phase }) => phase !== 'preparing', expires)
    let transaction = (await manager.ledger.get(name))?.transaction
    if (record && transaction?.phase === 'prepared') {
      await record(reply, async (changes) => {
        const applied = await manager.apply(name, [{ kind: 'decide' }], { changes }).catch((error) => {
          if (error instanceof Conflict) return undefined
          throw error
        })
        transaction = applied?.next
        return applied !== undefined && !applied.fault
      })
    }
    // The caller is told of a rollback only once that is the stored decision. The last vote may get there first.
    if (!transaction || !(isCommitted(transaction) || isAborted(transaction))) {
      transaction = (await manager.apply(name, [{ kind: 'doom', reason: 'its caller could wait no longer' }]))
        ?.next
    }
    if (!transaction)
      throw new Refusal('STORE', `the outcome of the transaction ${manager.idOf(name)} can no longer be read`)
    await manager.watch(name, hasEnded, runtime.now() + FINISH_WAIT_MS).catch(() => {})
    exchange.note('Decision', {
      outcome: isCommitted(transaction) ? 'commit' : 'rollback',
      ...(transaction.reason && { reason: transaction.reason }),
    })
    if (isCommitted(transaction) || reply?.isFault) return reply
    throw aborted(transaction)
  }
}

const aborted = (transaction: Transaction | undefined) =>
  new Refusal('TRANSACTION_ABORTED', `the transaction rolled back: ${transaction?.reason ?? 'it is over'}`)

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
