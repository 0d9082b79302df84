import type { ExchangeRecord } from '../audit/index.ts'
import type { ListenerName } from './config/load.ts'
import type { Recall } from './console/state/history.ts'
import type { Nudges } from './durable/nudges.ts'
import type { Count } from './metrics/counters.ts'
import type { Secrets } from './secrets.ts'

/** What a gateway that is one of several workers has in common with the others, beside the store. */
export interface Team {
  /** It records the start for all. */
  readonly first: boolean
  readonly secrets: Secrets
  readonly nudges: Nudges
  readonly recall: Recall
  note(record: ExchangeRecord, count: Count): void
  /** The port that stands for a listener's port 0. */
  freePort(listener: ListenerName, host: string): Promise<number>
  /** What keeps the whole from being ready. */
  failing(): Promise<string[]>
}
