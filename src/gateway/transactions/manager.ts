// Drives a port's transactions: it applies events, says what follows from them, and says again what is not answered.
import { randomBytes } from 'node:crypto'
import { backoff } from '../../policies/reliability/source.ts'
import type { CoordinationContext } from '../../policies/transactions/context.ts'
import { transactionFault } from '../../policies/transactions/faults.ts'
import {
  BACKEND,
  hasEnded,
  isAborted,
  isCommitted,
  isInDoubt,
  owed,
  type Say,
  SUPERIOR,
  type Transaction,
  type TransactionEvent,
} from '../../policies/transactions/machine.ts'
import { AT_11, type Dialect, dialectNamed } from '../../policies/transactions/names.ts'
import type { Background } from '../durable/background.ts'
import { FOREVER } from '../durable/records.ts'
import type { Exchange } from '../exchange.ts'
import type { Coordination } from '../ports/coordination.ts'
import { type Applied, type Entry, idOf, Ledger, laneFor, type Name } from './ledger.ts'
import { Messenger, restorePeer } from './messenger.ts'
import { References } from './references.ts'

/** A partner's Expires must not hold a backend's work for ever. */
const MAX_SPAN_MS = 3_600_000
const POLL_MS = 50

export const newName = (key = randomBytes(16).toString('hex')): Name => ({
  key,
  life: randomBytes(8).toString('hex'),
})

export class TransactionManager {
  readonly background: Background
  readonly coordination: Coordination
  readonly ledger: Ledger
  readonly messenger: Messenger
  readonly references: References
  /** What is being said now, so that a slow receiver does not get it many times at once. */
  private readonly saying = new Set<string>()
  private readonly resends = new Map<string, { changed: number; tries: number; due: number }>()
  private readonly watchers = new Map<string, () => void>()
  /** The last count of live transactions, plus those begun since. */
  private live = { count: 0, until: 0 }
  /** Those that have been given room and are not stored yet. */
  private entering = 0

  constructor(background: Background, coordination: Coordination) {
    const { store, port, runtime } = background
    this.background = background
    this.coordination = coordination
    this.ledger = new Ledger(store, port.name)
    this.messenger = new Messenger(background, coordination)
    this.references = new References(port, runtime)
    background.onNudge('transaction', (key) => this.watchers.get(key)?.())
    background.register('tx', {
      work: (lane) => this.work(lane),
      lanes: () => this.lanes(),
      forget: async () => this.resends.clear(),
    })
  }

  idOf(name: Name): string {
    return idOf(this.background.port.name, name)
  }

  expiryFor(span: number | undefined, now: number): number {
    return now + Math.min(span ?? this.coordination.timeout, MAX_SPAN_MS)
  }

  /** Runs `make`, which creates a transaction, if the port has room for one more. */
  async withRoom(dialect: Dialect, make: () => Promise<Entry>): Promise<Entry> {
    const { maxTransactions } = this.coordination
    const isFull = () => this.live.count + this.entering > maxTransactions
    this.entering++
    try {
      if (performance.now() > this.live.until || isFull()) {
        const { live } = this
        const before = live.count
        const stored = await this.ledger.countLive()
        // The count may have missed those that were stored meanwhile.
        if (this.live === live)
          this.live = { count: stored + live.count - before, until: performance.now() + 1000 }
      }
      if (isFull())
        throw transactionFault(
          dialect,
          'CannotCreateContext',
          `the port already has ${maxTransactions} transactions (coordination.maxTransactions)`,
        )
      const entry = await make()
      this.live.count++
      return entry
    } finally {
      this.entering--
    }
  }

  /** Returns the entry that then has the key, which is another if that got there first. */
  async create(
    fields: Pick<Entry, 'key' | 'life' | 'identifier' | 'dialect' | 'transaction' | 'peers'>,
    { operation, subject, now }: Exchange,
  ): Promise<Entry> {
    const { dispatcher } = this.background
    const entry: Entry = { ...fields, operation: operation ?? '', subject, created: now, changed: now }
    const lane = laneFor(entry)
    const stored = await this.ledger.table.update(entry.key, (earlier) =>
      earlier ? { result: earlier } : { result: entry, state: entry, changes: dispatcher.bell(lane) },
    )
    dispatcher.wake(lane)
    return stored
  }

  /** Undefined for an unknown transaction. What follows is said after the change is stored. */
  async apply(
    name: Name,
    events: readonly TransactionEvent[],
    more?: Parameters<Ledger['apply']>[3],
  ): Promise<Applied | undefined> {
    const applied = await this.ledger.apply(name, events, this.background.runtime.now(), more)
    for (const one of applied?.say ?? []) this.say((applied as Applied).entry, one)
    const watcher = this.watchers.get(name.key)
    if (watcher) watcher()
    else if (applied && applied.next.role !== 'subordinate') this.background.nudge('transaction', name.key)
    // An ended transaction that a late call has opened again has no lane.
    if (applied && events[0]?.kind === 'called' && applied.next.phase === 'aborting')
      this.background.dispatcher.wake(laneFor(name))
    return applied
  }

  /** Counts a call as under way until its `called`, so that the transaction cannot commit before it has ended. */
  async beginCall(name: Name, dialect: Dialect): Promise<Entry> {
    const applied = await this.apply(name, [{ kind: 'call' }])
    if (applied && !applied.fault) return applied.entry
    const why = applied
      ? `takes no more work: ${applied.next.reason ?? `it is ${applied.next.phase}`}`
      : 'is not known'
    throw transactionFault(dialect, 'InvalidState', `the transaction ${this.idOf(name)} ${why}`)
  }

  /** The context that takes a partner into the transaction. */
  contextFor(entry: Entry, dialect: Dialect | undefined): CoordinationContext {
    return {
      dialect: dialect ?? dialectNamed(entry.dialect) ?? AT_11,
      identifier: entry.identifier,
      span: Math.max(1, entry.transaction.expires - this.background.runtime.now()),
      registration: this.references.endpointFor({ ...entry, role: 'registration', member: '' }),
    }
  }

  /** Waits for a state, which another gateway may bring about. Gives the last one seen when `until` has come. */
  async watch(
    name: Name,
    test: (transaction: Transaction) => boolean,
    until: number,
  ): Promise<Transaction | undefined> {
    const { runtime, dispatcher } = this.background
    let [told, resume] = [false, () => {}]
    this.watchers.set(name.key, () => {
      told = true
      resume()
    })
    try {
      for (;;) {
        told = false
        const transaction = (await this.ledger.get(name))?.transaction
        if (!transaction || test(transaction) || runtime.now() >= until || dispatcher.stopped)
          return transaction
        if (told) continue
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, POLL_MS)
          resume = () => {
            clearTimeout(timer)
            resolve()
          }
        })
      }
    } finally {
      this.watchers.delete(name.key)
    }
  }

  /** A failure is in the audit log, and what matters is said again. */
  private say(entry: Entry, { to, notice }: Say): void {
    const tag = `${entry.key} ${to} ${notice}`
    if (this.saying.has(tag)) return
    this.background.errand(async () => {
      this.saying.add(tag)
      const answer = await this.deliver(entry, { to, notice }).finally(() => this.saying.delete(tag))
      const { calls } = entry.transaction
      if (answer) await this.apply(entry, [{ kind: 'notice', from: BACKEND, notice: answer, calls }])
    })
  }

  private async deliver(entry: Entry, { to, notice }: Say) {
    const { messenger, references } = this
    if (to === BACKEND) return messenger.askBackend(notice, this.idOf(entry))
    const peer = entry.peers[to]
    const role = entry.transaction.members.find(({ id }) => id === to)?.protocol ?? SUPERIOR
    const own = references.endpointFor({ ...entry, role, member: role === SUPERIOR ? '' : to })
    if (peer) await messenger.notify(restorePeer(peer), notice, own, role === 'completion', this.idOf(entry))
    return undefined
  }

  private async *lanes(): AsyncGenerator<string> {
    for await (const entry of this.ledger.live()) yield laneFor(entry)
  }

  private async work(lane: string): Promise<number> {
    const { retryAfter } = this.coordination
    const now = this.background.runtime.now()
    let entry = await this.ledger.table.get(lane.slice(3))
    if (entry && now >= entry.transaction.expires)
      entry = (await this.apply(entry, [{ kind: 'tick' }]))?.entry
    if (!entry || hasEnded(entry.transaction)) {
      this.resends.delete(lane)
      return FOREVER
    }
    const { changed, transaction } = entry
    const known = this.resends.get(lane)
    let { tries, due } = known?.changed === changed ? known : { tries: 1, due: changed + retryAfter }
    if (now >= due) {
      const list = owed(transaction)
      for (const one of list) this.say(entry, one)
      due =
        now + (list.length > 0 ? backoff(++tries, { retryAfter, retryAtMost: 30 * retryAfter }) : retryAfter)
    }
    this.resends.set(lane, { changed, tries, due })
    const undecided = !isCommitted(transaction) && !isAborted(transaction) && !isInDoubt(transaction)
    // Another gateway may change it meanwhile, and then die before it has said what follows.
    return Math.min(due, now + 4 * retryAfter, undecided ? transaction.expires : FOREVER)
  }
}
