// A port's transactions in the store. Every change goes through the machine in policies/transactions/machine.ts.
import {
  hasEnded,
  type Transaction,
  type TransactionEvent,
  type Transition,
  transition,
} from '../../policies/transactions/machine.ts'
import type { Dialect } from '../../policies/transactions/names.ts'
import type { SoapVersion } from '../../soap/version.ts'
import type { Change, Store } from '../../store/index.ts'
import type { KeptEndpoint } from '../durable/kept.ts'
import { decode, FOREVER } from '../durable/records.ts'
import { SerialTable } from '../durable/serial.ts'

const [LIVE, ENDED] = ['live', 'ended']
/** An ended transaction is kept for late messages, which get a truer answer than that it is unknown. */
const KEEP_MS = 2 * 60_000
const KEEP_FORCED_MS = 30 * 86_400_000

export interface Peer {
  readonly endpoint: KeptEndpoint
  readonly dialect: Dialect['name']
  readonly soap: SoapVersion['name']
}

/** The stored form. */
export interface Entry {
  readonly key: string
  readonly life: string
  /** As all parties know it. */
  readonly identifier: string
  readonly dialect: Dialect['name']
  readonly operation: string
  readonly subject: string | null
  readonly created: number
  readonly changed: number
  readonly transaction: Transaction
  /** By a member's id, and the superior's. */
  readonly peers: Readonly<Record<string, Peer>>
}

export type Name = Pick<Entry, 'key' | 'life'>

/** What a backend knows a transaction by. */
export const idOf = (port: string, { key, life }: Name) => `${port}.${key}.${life}`

export function parseId(id: string): (Name & { port: string }) | undefined {
  const [, port, key, life] = /^([\w.-]{1,100})\.([\da-f]{32})\.([\da-f]{16})$/.exec(id) ?? []
  return port && key && life ? { port, key, life } : undefined
}

export const laneFor = ({ key }: Name) => `tx.${key}`

export interface Applied extends Transition {
  readonly entry: Entry
}

export class Ledger {
  readonly table: SerialTable<Entry>
  private readonly store: Store

  constructor(store: Store, port: string) {
    this.store = store
    this.table = new SerialTable(store, `transaction:${port}`, ({ transaction, changed }) =>
      hasEnded(transaction)
        ? { owner: ENDED, expires: changed + (transaction.forced ? KEEP_FORCED_MS : KEEP_MS) }
        : { owner: LIVE, expires: FOREVER },
    )
  }

  async get({ key, life }: Name): Promise<Entry | undefined> {
    const entry = await this.table.get(key)
    return entry?.life === life ? entry : undefined
  }

  /** Undefined for an unknown transaction. `more` is written with the change, unless the event is refused. */
  apply(
    { key, life }: Name,
    events: readonly TransactionEvent[],
    now: number,
    more: { peers?: Entry['peers']; changes?: readonly Change[] } = {},
  ): Promise<Applied | undefined> {
    return this.table.update<Applied | undefined>(key, (before) => {
      if (before?.life !== life) return { result: undefined }
      let step: Transition = { next: before.transaction, say: [] }
      for (const event of events) {
        const one = transition(step.next, event, now)
        step = { next: one.next, say: [...step.say, ...one.say], fault: step.fault ?? one.fault }
      }
      const changes = step.fault ? undefined : more.changes
      if (JSON.stringify(step.next) === JSON.stringify(before.transaction))
        return { result: { ...step, entry: before }, changes }
      const entry = {
        ...before,
        changed: now,
        transaction: step.next,
        peers: step.fault ? before.peers : { ...more.peers, ...before.peers },
      }
      return { result: { ...step, entry }, state: entry, changes }
    })
  }

  countLive(): Promise<number> {
    return this.store.count(this.table.space, LIVE)
  }

  async *live(): AsyncGenerator<Entry> {
    for (let after: string | undefined; ; ) {
      const page = await this.store.list(this.table.space, { owner: LIVE, after, limit: 200 })
      for (const { value } of page) yield decode<Entry>(value).fields
      if (page.length < 200) return
      after = page.at(-1)?.key
    }
  }
}
