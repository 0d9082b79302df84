// What the primary process and a worker ask of each other.
import type { ConfigRecord } from '../../audit/index.ts'
import type { Snapshot } from '../../snapshot.ts'
import type { ListenerName } from '../config/load.ts'
import type { Recall } from '../console/state/history.ts'
import type { Copy } from '../console/state/recent.ts'
import type { Nudge } from '../durable/nudges.ts'
import type { Gateway } from '../gateway.ts'
import type { Count } from '../metrics/counters.ts'
import type { ProcessMetrics } from '../metrics/process.ts'
import type { PortFinding } from '../ports/findings.ts'

export interface Orders {
  readonly file: string
  readonly logLevel: string
  /** It is the gateway's first worker, which records the start. */
  readonly first: boolean
  readonly files: Snapshot
  readonly secrets: Snapshot
}

/** A config as a worker has loaded it. */
export interface Loaded {
  readonly record: ConfigRecord
  readonly files: Snapshot
  /** The paths to watch. */
  readonly inputs: readonly string[]
  readonly findings: readonly PortFinding[]
}

export interface Started extends Loaded {
  readonly urls: Gateway['urls']
  readonly secrets: Snapshot
}

export interface Refused {
  readonly reason: string
  readonly inputs: readonly string[]
}

export interface WorkerApi {
  /** A string is the message of a mistake that the operator must mend. */
  start(orders: Orders): Promise<Started | string>
  /** Builds the next config beside the one in force. `commit` or `abandon` must follow. */
  prepare(files: Snapshot): Promise<Loaded | Refused>
  /** With `record`, it first writes the audit record, and returns why it could not. */
  commit(record: boolean): Promise<string | undefined>
  abandon(): Promise<void>
  recordRefusal(reason: string): ConfigRecord
  /** Sends all that it has counted and not yet sent. */
  flush(): void
  processMetrics(): Promise<ProcessMetrics>
  /** What fails of its audit log and its stores. */
  probe(): Promise<string[]>
  nudge(nudges: readonly Nudge[]): void
  stop(): void
}

/** The `failing` is that of the whole gateway. */
export interface PrimaryApi extends Recall {
  /** The worker hears calls from now on. */
  awake(): void
  /** A signal has told this worker to stop. */
  leaving(): void
  freePort(listener: ListenerName, host: string): Promise<number>
  failing(): Promise<string[]>
  count(counts: readonly Count[]): void
  keep(copies: readonly Copy[]): void
  log(lines: string): void
  nudge(nudges: readonly Nudge[]): void
}
