// The plots stretch to any width, so their labels are HTML around the SVG.
import { type Html, html, type Piece } from '../../html/index.ts'
import type { Bucket, Period, Result } from './state/series.ts'
import { TONES, type Tone } from './widgets.ts'
import { duration, number, utc } from './words.ts'

const [COLUMN, HEIGHT] = [10, 100]

const PERCENTILES = [
  ['p50', 0.5, 'good'],
  ['p95', 0.95, 'odd'],
] as const

/** A round number at or above `value`, whose half is round too. */
function ceiling(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 2)))
  return [1, 2, 4, 6, 8, 10]
    .map((factor) => factor * power)
    .find((one) => one >= Math.max(value, 2)) as number
}

const scaled = (value: number, top: number) => Number(((value / top) * HEIGHT).toFixed(2))

const clock = ({ start }: Bucket, { step }: Period) => utc(start).slice(11, step < 60_000 ? 19 : 16)

interface Plot {
  readonly label: string
  readonly top: number
  readonly format: (value: number) => string
  readonly marks: Piece
  /** What hovering over a bucket says. */
  readonly tell: (bucket: Bucket) => string
}

function plot(buckets: readonly Bucket[], period: Period, { label, top, format, marks, tell }: Plot): Html {
  const width = buckets.length * COLUMN
  const ticks = [0, buckets.length / 2].map((at) => clock(buckets[at] as Bucket, period))
  const hints = buckets.map(
    (bucket, at) =>
      html`<rect class="hint" x="${at * COLUMN}" width="${COLUMN}" height="${HEIGHT}"><title>${clock(bucket, period)}: ${tell(bucket)}</title></rect>`,
  )
  return html`<div class="chart"><div class="y" aria-hidden="true">${[top, top / 2, 0].map((one) => html`<span>${format(one)}</span>`)}</div>
<svg role="img" aria-label="${label}" viewBox="0 0 ${width} ${HEIGHT}" preserveAspectRatio="none">
<path class="grid" d="${[0, HEIGHT / 2, HEIGHT].map((y) => `M0 ${y}H${width}`)}"/>${marks}${hints}</svg>
<div class="x" aria-hidden="true">${[...ticks, 'now'].map((one) => html`<span>${one}</span>`)}</div></div>`
}

const legend = (all: readonly (readonly [string, Tone])[]) =>
  html`<ul class="legend">${all.map(([label, tone]) => html`<li class="${tone}">${label}</li>`)}</ul>`

export function verdictChart(buckets: readonly Bucket[], period: Period, results: readonly Result[]): Html {
  const sum = ({ counts }: Bucket) => results.reduce((total, result) => total + counts[result], 0)
  const top = ceiling(Math.max(...buckets.map(sum)))
  const marks = buckets.map(({ counts }, at) => {
    let y = HEIGHT
    return results.map((result) => {
      if (counts[result] === 0) return undefined
      // One refusal among thousands of calls must still show.
      const height = Math.max(1, scaled(counts[result], top))
      y -= height
      return html`<rect class="bar ${TONES[result]}" x="${at * COLUMN + 1}" y="${y.toFixed(2)}" width="${COLUMN - 2}" height="${height}"/>`
    })
  })
  const tell = ({ counts }: Bucket) =>
    results.map((result) => `${number(counts[result])} ${result}`).join(', ')
  const label = `Calls by verdict in the last ${period.title}`
  return html`${plot(buckets, period, { label, top, format: number, marks, tell })}${legend(results.map((one) => [one, TONES[one]]))}`
}

export function latencyChart(buckets: readonly Bucket[], period: Period): Html {
  const top = ceiling(Math.max(...buckets.map((bucket) => bucket.percentile(0.95) ?? 0)))
  const marks = PERCENTILES.toReversed().map(([, share, tone]) => {
    const values = buckets.map((bucket) => bucket.percentile(share))
    // The line breaks where there were no calls, and a point that stands alone is drawn as a dot.
    const steps = values.map((value, at) => {
      if (value === undefined) return ''
      const point = `${(at + 0.5) * COLUMN} ${(HEIGHT - scaled(value, top)).toFixed(2)}`
      return values[at - 1] === undefined ? `M${point}h0` : `L${point}`
    })
    const alone = steps.filter((step, at) => step.startsWith('M') && !steps[at + 1])
    return html`<path class="line ${tone}" d="${steps}"/><path class="line dot ${tone}" d="${alone}"/>`
  })
  const tell = (bucket: Bucket) =>
    PERCENTILES.map(([name, share]) => `${name} ${duration(bucket.percentile(share))}`).join(', ')
  const label = `Latency in the last ${period.title}`
  return html`${plot(buckets, period, { label, top, format: duration, marks, tell })}${legend(PERCENTILES.map(([name, , tone]) => [name, tone]))}`
}
