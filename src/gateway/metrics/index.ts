// One gateway's Prometheus metrics.
import { Counter, Gauge, Histogram, Registry } from 'prom-client'
import type { ConfigRecord, ExchangeRecord } from '../../audit/index.ts'
import type { Config } from '../config/load.ts'
import type { Counted, Tally } from '../console/state/census.ts'
import { certificatesIn } from '../console/state/certificates.ts'
import { OperationLabels } from './operations.ts'
import { addProcessMetrics } from './process.ts'

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30]

const STATE: Record<Counted, readonly [name: string, help: string]> = {
  conversations: ['conversations', 'Security contexts in the store.'],
  sequences: ['sequences', 'Reliable sequences in the store.'],
  backlog: ['backlog_messages', 'Stored messages that wait to be delivered.'],
  deadLetters: ['dead_letters', 'Messages that were given up, and wait for an operator.'],
  transactions: ['transactions', 'Transactions that have not ended.'],
  inDoubt: [
    'transactions_in_doubt',
    'Transactions that have voted to commit, and have not heard the decision.',
  ],
}

export class Metrics {
  private readonly registry = new Registry()
  private readonly labels = new OperationLabels()
  private readonly exchanges = new Counter(
    this.describe('exchanges_total', 'Audit records of exchanges.', [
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
    this.describe('config_reloads_total', 'Reloads of the config.', ['result']),
  )
  private readonly lastLoad = this.gauge(
    'config_last_load_successful',
    '0 while the last reload is one that was refused.',
    [],
  )
  private readonly ports = this.gauge('port_info', 'The ports in force.', ['port', 'kind', 'mode'])
  private readonly expiry = this.gauge(
    'certificate_expiry_timestamp_seconds',
    'When a certificate of the config expires.',
    ['subject', 'fingerprint'],
  )
  private readonly storeUp = this.gauge('store_up', "1 if the port's state could be read.", ['port'])
  private readonly doubtSince = this.gauge(
    'oldest_in_doubt_timestamp_seconds',
    'Since when the oldest transaction in doubt has been so.',
    ['port'],
  )
  private readonly state = Object.entries(STATE).map(
    ([what, [name, help]]) => [what as Counted, this.gauge(name, help, ['port'])] as const,
  )

  constructor() {
    addProcessMetrics(this.registry)
    for (const result of ['applied', 'refused']) this.reloads.inc({ result }, 0)
    this.lastLoad.set(1)
  }

  get contentType(): string {
    return this.registry.contentType
  }

  countExchange(record: ExchangeRecord, config: Config): void {
    const { port, verdict, code, outcome, timings } = record
    const operation = this.labels.of(record, config)
    this.exchanges.inc({ port, operation, verdict, code: code ?? '', outcome })
    if (timings.total !== undefined) this.durations.observe({ port, operation }, timings.total / 1000)
    if (timings.upstream !== undefined) this.upstream.observe({ port, operation }, timings.upstream / 1000)
  }

  countLoad({ event }: ConfigRecord): void {
    if (event !== 'start') this.reloads.inc({ result: event === 'reload' ? 'applied' : 'refused' })
    this.lastLoad.set(event === 'reload-refused' ? 0 : 1)
  }

  text(config: Config, tally: Tally): Promise<string> {
    for (const gauge of [
      this.ports,
      this.expiry,
      this.storeUp,
      this.doubtSince,
      ...this.state.map(([, one]) => one),
    ])
      gauge.reset()
    for (const { name: port, kind, mode } of config.ports) this.ports.set({ port, kind, mode }, 1)
    for (const { certificate } of certificatesIn(config)) {
      const { subject, fingerprint, notAfter } = certificate
      this.expiry.set({ subject, fingerprint }, notAfter / 1000)
    }
    for (const [port, counts] of tally) {
      this.storeUp.set({ port }, counts ? 1 : 0)
      if (counts?.doubtSince) this.doubtSince.set({ port }, counts.doubtSince / 1000)
      if (counts) for (const [what, gauge] of this.state) gauge.set({ port }, counts[what])
    }
    return this.registry.metrics()
  }

  private describe(name: string, help: string, labelNames: string[]) {
    return { name: `soapgate_${name}`, help, labelNames, registers: [this.registry] }
  }

  private gauge(name: string, help: string, labelNames: string[]): Gauge {
    return new Gauge(this.describe(name, help, labelNames))
  }

  private histogram(name: string, help: string): Histogram {
    return new Histogram({ ...this.describe(name, help, ['port', 'operation']), buckets: SECONDS })
  }
}
