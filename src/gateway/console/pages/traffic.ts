import { setTimeout as sleep } from 'node:timers/promises'
import { type Html, html } from '../../../html/index.ts'
import { latencyChart, verdictChart } from '../charts.ts'
import { totalOf } from '../state/census.ts'
import { certificatesIn, EXPIRES_SOON_MS } from '../state/certificates.ts'
import type { Summary } from '../state/recent.ts'
import { Bucket, PERIODS, periodNamed, RESULTS, resultOf } from '../state/series.ts'
import type { View, Visit } from '../view.ts'
import {
  badge,
  below,
  type Column,
  empty,
  href,
  notice,
  pager,
  panel,
  portLink,
  portSelect,
  select,
  TONES,
  table,
  text,
  tiles,
} from '../widgets.ts'
import { counted, duration, utc } from '../words.ts'

/** Traffic matters most when a store is slow or down, so the page does not wait long for one. */
const CENSUS_PATIENCE_MS = 300
/** Every transaction is in doubt for a moment, between its vote and the decision. */
const USUAL_DOUBT_MS = 10_000

export async function traffic(visit: Visit): Promise<View> {
  const { query, config, recall, now } = visit
  const port = query.get('port') || undefined
  const result = RESULTS.find((one) => one === query.get('verdict'))
  const search = query.get('search')?.trim() ?? ''
  const period = periodNamed(query.get('period'))
  const before = Number(query.get('after')) || undefined
  const { sums, latest } = await recall.traffic({ port, result, search, before, period: period.name }, now)
  const { rows, next } = latest
  const buckets = sums.map((one) => new Bucket(one.start).include(one))
  const whole = buckets.reduce((sum, one) => sum.include(one), new Bucket(0))
  const nothing =
    port || result || search || query.has('after')
      ? empty(
          'No recent call matches',
          html`Older calls are in the audit log: <code>soapgate audit log</code> filters them.`,
        )
      : empty('No calls yet', 'Each call through a port appears here, with its verdict and the reason.')

  const filters = html`<form class="filters">
${portSelect(
  config.ports.map(({ name }) => name),
  port,
)}
${select('Verdict', 'verdict', result, [['', 'All verdicts'], ...RESULTS.map((one) => [one, one] as const)])}
${select(
  'Period',
  'period',
  period.name,
  PERIODS.map(({ name, title }) => [name, `Last ${title}`] as const),
)}
<div class="grow"><label for="search">Search the list</label><input id="search" name="search" type="search" value="${search}" placeholder="Operation, subject, reason or trace"></div>
<button>Apply</button></form>`

  const body = html`${filters}<div id="attention">${await attention(visit)}</div>
<div id="totals">${tiles([
    ['Accepted', whole.counts.accepted, 'good'],
    ['Refused', whole.counts.refused, 'bad'],
    ['Would refuse', whole.counts['would-refuse'], 'warn'],
    ['Failed', whole.counts.failed, 'odd'],
    ['p50 latency', duration(whole.percentile(0.5))],
    ['p95 latency', duration(whole.percentile(0.95))],
  ])}</div>
<div id="charts" class="pair">
${panel('Calls by verdict', verdictChart(buckets, period, result ? [result] : RESULTS), below(`per ${period.stepTitle}`))}
${panel('Latency', latencyChart(buckets, period), below('with the backend or partner'))}</div>
<div id="calls">${panel('Latest calls', [rows.length > 0 ? table(columns(now), rows) : nothing, pager('', query, next)])}</div>`
  return { title: 'Traffic', body, live: true }
}

function timeLink({ id, time }: Summary, now: number): Html {
  const [day, clock] = utc(Date.parse(time)).split(' ')
  return html`<a href="${href('record', { id })}"><time datetime="${time}">${clock}</time></a>${!utc(now).startsWith(`${day}`) && below(day)}`
}

const columns = (now: number): Column<Summary>[] => [
  ['Time', (one) => timeLink(one, now), 'tight'],
  ['Verdict', (one) => badge(resultOf(one), TONES[resultOf(one)]), 'tight'],
  ['Port', ({ port }) => portLink(port), 'tight'],
  [
    'Operation and subject',
    ({ operation, subject }) => [text(operation, 80), subject ? below(text(subject, 120)) : undefined],
    'name',
  ],
  [
    'Result',
    ({ reason, outcome }) => (reason ? text(reason, 160) : html`<span class="soft">${outcome}</span>`),
    'wide',
  ],
  ['Took', ({ timings }) => duration(timings.total), 'number'],
]

async function attention({ config, stores, census, recall, now }: Visit): Promise<Html | false> {
  const patience = new AbortController()
  await Promise.race([
    census.take({ config, stores }),
    sleep(CENSUS_PATIENCE_MS, undefined, patience),
  ]).finally(() => patience.abort())
  const tally = census.last
  const loads = await recall.loads()
  const some = (count: number, noun: string, rest = '') => count > 0 && counted(count, noun) + rest
  const expiring = certificatesIn(config).filter(
    ({ certificate }) => certificate.notAfter <= now + EXPIRES_SOON_MS,
  )
  const stuck = [...tally.values()].some((one) => now - (one?.doubtSince ?? now) > USUAL_DOUBT_MS)
  const items = [
    ['config', loads[0]?.event === 'reload-refused' && 'The last reload was refused'],
    [
      'sequences',
      some([...tally.values()].filter((one) => !one).length, 'port', ' whose store cannot be read'),
    ],
    ['transactions', stuck && some(totalOf(tally, 'inDoubt'), 'transaction', ' in doubt')],
    ['dead-letters', some(totalOf(tally, 'deadLetters'), 'dead letter')],
    ['certificates', some(expiring.length, 'certificate', ' near or past expiry')],
    ['ports', some(config.ports.filter(({ mode }) => mode === 'monitor').length, 'port', ' in monitor mode')],
  ] as const
  const links = items.flatMap(([path, label]) => (label ? html`<a href="${href(path)}">${label}</a>` : []))
  return (
    links.length > 0 &&
    notice('warn', html`<div class="attention"><strong>Needs attention</strong>${links}</div>`)
  )
}
