// The metrics that are read from the config and the store at a scrape.
import { Gauge, Registry } from 'prom-client'
import type { Config } from '../config/load.ts'
import type { Counted, Tally } from '../console/state/census.ts'
import { certificatesIn } from '../console/state/certificates.ts'
import { describeIn } from './counters.ts'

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

export class Gauges {
  private readonly registry = new Registry()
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

  text(config: Config, tally: Tally): Promise<string> {
    this.registry.resetMetrics()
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

  private gauge(name: string, help: string, labelNames: string[]): Gauge {
    return new Gauge(describeIn(this.registry, name, help, labelNames))
  }
}
