// What a gateway remembers of its calls and loads since its start, for the console and the metrics.
import type { ConfigRecord, ExchangeRecord } from '../../../audit/index.ts'
import { type Count, Counters } from '../../metrics/counters.ts'
import type { Listing } from './paging.ts'
import { Recent, type RecentFilter, type Summary } from './recent.ts'
import { type Period, periodNamed, Series, type Sums } from './series.ts'

export const MAX_LOADS = 50

export interface TrafficFilter extends RecentFilter {
  readonly period: Period['name']
}

/** Questions and answers are plain data, since a worker puts them to the primary process. */
export interface Recall {
  traffic(filter: TrafficFilter, now: number): Promise<{ sums: Sums[]; latest: Listing<Summary> }>
  record(id: string): Promise<ExchangeRecord | undefined>
  /** Newest first. */
  loads(): Promise<readonly ConfigRecord[]>
  /** In Prometheus's format. */
  counters(): Promise<string>
}

export class History implements Recall {
  readonly recent = new Recent()
  readonly metrics = new Counters()
  private readonly series = new Series()
  private readonly lastLoads: ConfigRecord[] = []

  count(count: Count, now: number): void {
    this.series.add(count, now)
    this.metrics.countExchange(count)
  }

  noteLoad(load: ConfigRecord): void {
    const loads = this.lastLoads
    this.metrics.countLoad(load)
    loads.unshift(load)
    // A run of refusals must not push out the load that is in force.
    const inForce = loads.find(({ event }) => event !== 'reload-refused')
    if (loads.length > MAX_LOADS) loads.splice(loads.at(-1) === inForce ? -2 : -1, 1)
    if (load === inForce) this.series.keepOnly(load.ports.map(({ name }) => name))
  }

  async traffic(filter: TrafficFilter, now: number) {
    return {
      sums: this.series.over(periodNamed(filter.period), now, filter.port),
      latest: this.recent.latest(filter),
    }
  }

  async record(id: string): Promise<ExchangeRecord | undefined> {
    return this.recent.get(id)
  }

  async loads(): Promise<readonly ConfigRecord[]> {
    return this.lastLoads
  }

  counters(): Promise<string> {
    return this.metrics.registry.metrics()
  }
}
