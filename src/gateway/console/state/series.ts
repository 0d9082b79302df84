// Counts and durations over time, in a fixed number of buckets for each port.
import type { ExchangeRecord } from '../../../audit/index.ts'

/** The verdicts, with the accepted calls that then met a mishap set apart as `failed`. */
export const RESULTS = ['accepted', 'failed', 'would-refuse', 'refused'] as const
export type Result = (typeof RESULTS)[number]

export const resultOf = ({ verdict, code }: Pick<ExchangeRecord, 'verdict' | 'code'>): Result =>
  verdict === 'accepted' && code !== null ? 'failed' : verdict

export const PERIODS = [
  { name: '5m', title: '5 minutes', step: 5000, stepTitle: '5 seconds', buckets: 60 },
  { name: '1h', title: 'hour', step: 60_000, stepTitle: 'minute', buckets: 60 },
  { name: '24h', title: '24 hours', step: 1_800_000, stepTitle: 'half hour', buckets: 48 },
] as const
export type Period = (typeof PERIODS)[number]

export const periodNamed = (name: string | null): Period =>
  PERIODS.find((one) => one.name === name) ?? PERIODS[0]

/** Durations fall in bins that grow by a fixed ratio, from 0.1 ms to about half an hour. */
const [SHORTEST_MS, BINS_PER_DOUBLING, BINS] = [0.1, 6, 144]

export type Sums = Pick<Bucket, 'start' | 'counts' | 'bins'>

export class Bucket {
  readonly start: number
  readonly counts: Record<Result, number> = { accepted: 0, failed: 0, 'would-refuse': 0, refused: 0 }
  readonly bins = new Uint32Array(BINS)

  constructor(start: number) {
    this.start = start
  }

  include(other: Sums): this {
    for (const result of RESULTS) this.counts[result] += other.counts[result]
    for (let at = 0; at < BINS; at++) (this.bins[at] as number) += other.bins[at] as number
    return this
  }

  /** In milliseconds, to within 6%. */
  percentile(share: number): number | undefined {
    let wanted = Math.ceil(share * this.bins.reduce((sum, count) => sum + count, 0))
    if (wanted === 0) return undefined
    const bin = this.bins.findIndex((count) => {
      wanted -= count
      return wanted <= 0
    })
    return SHORTEST_MS * 2 ** (bin / BINS_PER_DOUBLING)
  }
}

const binOf = (ms: number) =>
  Math.max(0, Math.min(BINS - 1, Math.round(BINS_PER_DOUBLING * Math.log2(ms / SHORTEST_MS))))

export class Series {
  /** For each port, a ring of buckets for each period. */
  private readonly rings = new Map<string, Bucket[][]>()

  add(record: Pick<ExchangeRecord, 'port' | 'verdict' | 'code' | 'timings'>, now: number): void {
    let rings = this.rings.get(record.port)
    if (!rings) {
      rings = PERIODS.map(() => [])
      this.rings.set(record.port, rings)
    }
    const result = resultOf(record)
    const { total } = record.timings
    const bin = total === undefined ? undefined : binOf(total)
    for (const [at, { step, buckets }] of PERIODS.entries()) {
      const ring = rings[at] as Bucket[]
      const slot = Math.floor(now / step)
      let bucket = ring[slot % buckets]
      if (bucket?.start !== slot * step) {
        bucket = new Bucket(slot * step)
        ring[slot % buckets] = bucket
      }
      bucket.counts[result]++
      if (bin !== undefined) (bucket.bins[bin] as number)++
    }
  }

  /** The period up to now, oldest first, for one port or for all. */
  over(period: Period, now: number, port?: string): Bucket[] {
    const { step, buckets } = period
    const first = Math.floor(now / step) - buckets + 1
    const sums = Array.from({ length: buckets }, (_, at) => new Bucket((first + at) * step))
    for (const [name, rings] of this.rings) {
      if (name !== (port ?? name)) continue
      rings[PERIODS.indexOf(period)]?.forEach((bucket) => {
        sums[bucket.start / step - first]?.include(bucket)
      })
    }
    return sums
  }

  keepOnly(ports: readonly string[]): void {
    for (const name of this.rings.keys()) if (!ports.includes(name)) this.rings.delete(name)
  }
}
