// What the primary process knows of all the workers together, for whichever of them answers on the admin listener.
import { setTimeout as sleep } from 'node:timers/promises'
import { AggregatorRegistry, Counter, Gauge, Registry } from 'prom-client'
import { History, type Recall } from '../console/state/history.ts'
import { describeIn } from '../metrics/counters.ts'
import { addProcessMetrics, type ProcessMetrics } from '../metrics/process.ts'
import type { Member } from './member.ts'
import type { Pool } from './pool.ts'

/** A worker that is busy for longer is shown as it last reported. */
const REPORT_MS = 2000
/** Longer than a store may take to fail. */
const PROBE_MS = 5000

export class Overview {
  readonly history = new History()
  readonly recall: Recall = {
    traffic: (filter, now) => this.flushed().then(() => this.history.traffic(filter, now)),
    record: (id) => this.flushed().then(() => this.history.record(id)),
    loads: () => this.history.loads(),
    counters: async () => {
      const [processes] = await Promise.all([this.processes(), this.flushed()])
      return `${await this.history.counters()}\n${processes}`
    },
  }
  private readonly pool: Pool
  private readonly own = new Registry()
  private readonly reported = new Map<Member, ProcessMetrics>()
  /** The counters of the workers that have ended, so that no sum falls. */
  private departed: ProcessMetrics = []

  constructor(pool: Pool) {
    const { registry } = this.history.metrics
    this.pool = pool
    addProcessMetrics(this.own)
    new Gauge({
      ...describeIn(registry, 'workers', 'The workers that serve.'),
      collect() {
        this.set(pool.serving.length)
      },
    })
    new Counter({
      ...describeIn(registry, 'worker_replacements_total', 'Workers that have taken the place of others.'),
      collect() {
        this.reset()
        this.inc(pool.replacements)
      },
    })
  }

  /** Any worker may get the next connection, so what fails in one fails for all. */
  async failing(): Promise<string[]> {
    const probes = this.pool.serving.map(({ channel }) => channel.ask('probe').catch(() => []))
    const answers = await Promise.all(probes.map((probe) => within(PROBE_MS, probe)))
    return [...new Set(answers.flatMap((failing) => failing ?? 'workers'))]
  }

  private async flushed(): Promise<void> {
    await within(REPORT_MS, Promise.allSettled(this.pool.serving.map(({ channel }) => channel.ask('flush'))))
  }

  private async processes(): Promise<string> {
    const { reported } = this
    const reports = this.pool.serving.map(async (member) =>
      reported.set(member, await member.channel.ask('processMetrics')),
    )
    await within(REPORT_MS, Promise.allSettled(reports))
    for (const [member, metrics] of reported) {
      if (member.state !== 'ended') continue
      reported.delete(member)
      this.departed = sumOfCounters(this.departed, metrics)
    }
    // prom-client leaves the start time out of a sum. Ours, which comes first, is the gateway's.
    const own = (await this.own.getMetricsAsJSON()).map((metric) =>
      metric.aggregator === 'omit' ? { ...metric, aggregator: 'first' } : metric,
    )
    return AggregatorRegistry.aggregate([own, this.departed, ...reported.values()]).metrics()
  }
}

/** The process's counters have no labels. */
function sumOfCounters(earlier: ProcessMetrics, metrics: ProcessMetrics): ProcessMetrics {
  return metrics
    .filter(({ type }) => String(type) === 'counter')
    .map((metric) => {
      const values = [metric, earlier.find(({ name }) => name === metric.name)].flatMap(
        (one) => one?.values ?? [],
      )
      return { ...metric, values: [{ labels: {}, value: values.reduce((sum, { value }) => sum + value, 0) }] }
    })
}

async function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  const patience = new AbortController()
  return Promise.race([work, sleep(ms, undefined, patience)]).finally(() => patience.abort())
}
