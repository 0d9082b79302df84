// The metrics that add up what has happened.
import { Counter, Gauge, Histogram, Registry } from 'prom-client'
import type { ConfigRecord, ExchangeRecord } from '../../audit/index.ts'

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30]

/** As much of an exchange as is counted. */
export interface Count extends Pick<ExchangeRecord, 'port' | 'verdict' | 'code' | 'outcome' | 'timings'> {
  /** Its label. */
  readonly operation: string
}

export const describeIn = (registry: Registry, name: string, help: string, labelNames: string[] = []) => ({
  name: `soapgate_${name}`,
  help,
  labelNames,
  registers: [registry],
})

export class Counters {
  readonly registry = new Registry()
  private readonly exchanges = new Counter(
    describeIn(this.registry, 'exchanges_total', 'Audit records of exchanges.', [
      'port',
      'operation',
      'verdict',
      'code',
      'outcome',
    ]),
  )
  private readonly durations = this.histogram(
    'exchange_duration_seconds',
    'From the arrival of a call to its record.',
  )
  private readonly upstream = this.histogram(
    'upstream_duration_seconds',
    'The part of a call spent waiting for the backend or the partner.',
  )
  private readonly reloads = new Counter(
    describeIn(this.registry, 'config_reloads_total', 'Reloads of the config.', ['result']),
  )
  private readonly lastLoad = new Gauge(
    describeIn(
      this.registry,
      'config_last_load_successful',
      '0 while the last reload is one that was refused.',
    ),
  )

  constructor() {
    for (const result of ['applied', 'refused']) this.reloads.inc({ result }, 0)
    this.lastLoad.set(1)
  }

  countExchange({ port, operation, verdict, code, outcome, timings }: Count): void {
    this.exchanges.inc({ port, operation, verdict, code: code ?? '', outcome })
    if (timings.total !== undefined) this.durations.observe({ port, operation }, timings.total / 1000)
    if (timings.upstream !== undefined) this.upstream.observe({ port, operation }, timings.upstream / 1000)
  }

  countLoad({ event }: ConfigRecord): void {
    if (event !== 'start') this.reloads.inc({ result: event === 'reload' ? 'applied' : 'refused' })
    this.lastLoad.set(event === 'reload-refused' ? 0 : 1)
  }

  private histogram(name: string, help: string): Histogram {
    return new Histogram({
      ...describeIn(this.registry, name, help, ['port', 'operation']),
      buckets: SECONDS,
    })
  }
}
