// How much each port has in its store, for the console and the metrics.
import { StoreError } from '../../../store/index.ts'
import type { Config } from '../../config/load.ts'
import type { Stores } from '../../stores.ts'
import { countConversations } from './conversations.ts'
import { countMessages } from './messages.ts'
import { countTransactions } from './transactions.ts'

export interface InForce {
  readonly config: Config
  readonly stores: Stores
}

export type Counted = 'conversations' | 'sequences' | 'backlog' | 'deadLetters' | 'transactions' | 'inDoubt'

export interface Counts extends Readonly<Record<Counted, number>> {
  /** Since when the oldest transaction in doubt has been so. */
  readonly doubtSince: number | undefined
}

/** By port. One whose store cannot be read has `undefined`. */
export type Tally = ReadonlyMap<string, Counts | undefined>

/** A tally serves for this many times as long as it took, so that counting cannot slow the calls down. */
const REST_FACTOR = 20
const MAX_REST_MS = 60_000

export class Census {
  /** The last tally that was finished. */
  last: Tally = new Map()
  private taking: { config: Config; tally: Promise<Tally>; goodUntil: number } | undefined

  take({ config, stores }: InForce): Promise<Tally> {
    const began = performance.now()
    if (this.taking?.config === config && began < this.taking.goodUntil) return this.taking.tally
    const tally = count({ config, stores }).finally(() => {
      const now = performance.now()
      taking.goodUntil = now + Math.min(MAX_REST_MS, REST_FACTOR * (now - began))
    })
    const taking = {
      config,
      tally: tally.then((one) => (this.last = one)),
      goodUntil: Number.POSITIVE_INFINITY,
    }
    this.taking = taking
    return taking.tally
  }
}

async function count({ config, stores }: InForce): Promise<Tally> {
  const tally = new Map<string, Counts | undefined>()
  const down = new Set<string>()
  for (const port of config.ports) {
    if (port.kind === 'web') continue
    const store = stores.of(port)
    tally.set(port.name, undefined)
    if (down.has(store.provider)) continue
    try {
      const conversations = await countConversations(port, store)
      tally.set(port.name, {
        conversations,
        ...(await countMessages(port, store)),
        ...(await countTransactions(port, store)),
      })
    } catch (error) {
      if (!(error instanceof StoreError)) throw error
      if (error.problem === 'unavailable') down.add(store.provider)
    }
  }
  return tally
}

export const totalOf = (tally: Tally, what: Counted, port?: string) =>
  [...tally].reduce((sum, [name, counts]) => sum + (name === (port ?? name) ? (counts?.[what] ?? 0) : 0), 0)
