// A service port's calls in a transaction: one that the caller brought, or one that the port begins.
import { randomUUID } from 'node:crypto'
import { Refusal } from '../../policies/refusal.ts'
import type { CoordinationContext } from '../../policies/transactions/context.ts'
import {
  hasEnded,
  isAborted,
  isCommitted,
  newTransaction,
  type Transaction,
} from '../../policies/transactions/machine.ts'
import { AT_11 } from '../../policies/transactions/names.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { readFault } from '../../soap/fault.ts'
import type { Backend, Delivery } from '../backend.ts'
import { Conflict } from '../durable/serial.ts'
import type { Exchange } from '../exchange.ts'
import { Enlistment } from './enlistment.ts'
import type { Name } from './ledger.ts'
import { newName, type TransactionManager } from './manager.ts'

/** So that a caller that looks straight away usually sees the outcome everywhere. */
const FINISH_WAIT_MS = 1000

export class TransactionalBackend implements Backend {
  private readonly plain: Backend
  private readonly manager: TransactionManager
  private readonly enlistment: Enlistment

  constructor(plain: Backend, manager: TransactionManager) {
    this.plain = plain
    this.manager = manager
    this.enlistment = new Enlistment(manager, { backend: true })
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
    const entry = await this.enlistment.join(context, exchange)
    await this.manager.beginCall(entry, context.dialect)
    const { reply, transaction } = await this.work(entry, delivery, exchange, false)
    if (!reply?.isFault && (!transaction || isAborted(transaction))) throw aborted(transaction)
    return reply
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
    const expires = manager.expiryFor(undefined, exchange.now)
    const fresh = newTransaction(record ? 'owned' : 'root', expires, {
      backend: manager.coordination.backend !== undefined,
    })
    const name = await manager.withRoom(AT_11, () =>
      manager.create(
        {
          ...newName(),
          identifier: `urn:uuid:${randomUUID()}`,
          dialect: AT_11.name,
          transaction: { ...fresh, calls: 1 },
          peers: {},
        },
        exchange,
      ),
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
