import { createRequire } from 'node:module'
import { Counter, collectDefaultMetrics, type Registry } from 'prom-client'

/** These start an observer and a timer that nothing can stop, and a gateway may be embedded and closed. */
const UNSTOPPABLE = ['gc', 'eventLoopLag']

export type ProcessMetrics = Awaited<ReturnType<Registry['getMetricsAsJSON']>>

const require = createRequire(import.meta.url)

/** prom-client's defaults that are read at a scrape, and the event loop's load. */
export function addProcessMetrics(registry: Registry): void {
  for (const name of collectDefaultMetrics.metricsList)
    if (!UNSTOPPABLE.includes(name)) require(`prom-client/lib/metrics/${name}.js`)(registry)
  new Counter({
    name: 'nodejs_eventloop_active_seconds_total',
    help: 'Time that the event loop has been busy. Its rate is the share of one core in use.',
    registers: [registry],
    collect() {
      this.reset()
      this.inc(performance.eventLoopUtilization().active / 1000)
    },
  })
}
