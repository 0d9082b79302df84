import type { AssertionResult, ExchangeRecord } from '../../../audit/index.ts'
import { html, type Piece } from '../../../html/index.ts'
import type { Config } from '../../config/load.ts'
import { type Result, resultOf } from '../state/series.ts'
import type { View, Visit } from '../view.ts'
import {
  badge,
  type Column,
  code,
  empty,
  facts,
  href,
  lines,
  notice,
  panel,
  portLink,
  TONES,
  type Tone,
  table,
  text,
} from '../widgets.ts'
import { duration, fromNow, utc } from '../words.ts'

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g

const HEADLINES: Record<Result, string> = {
  accepted: 'Accepted',
  failed: 'Accepted, and then it failed',
  'would-refuse': 'Let through in monitor mode. Enforcing would refuse it',
  refused: 'Refused',
}

const RESULT_TONES: Record<AssertionResult['result'], Tone> = {
  met: 'good',
  applied: 'good',
  unmet: 'bad',
  ignored: 'plain',
  unchecked: 'plain',
}

const COLUMNS: Column<AssertionResult>[] = [
  ['Result', ({ result }) => badge(result, RESULT_TONES[result]), 'tight'],
  ['Assertion', ({ name }) => text(name, 40), 'tight'],
  [
    'Found',
    ({ reason, evidence }) =>
      reason || evidence
        ? [reason && html`<div>${text(reason)}</div>`, evidence && facts(evidenceOf(evidence))]
        : text(null),
  ],
]

const evidenceOf = (evidence: object): Record<string, Piece> =>
  Object.fromEntries(
    Object.entries(evidence).map(([name, value]) => [
      name,
      lines([value].flat().map((one) => text(String(one)))),
    ]),
  )

const missing = (status: number, title: string, advice: Piece): View => ({
  status,
  title: 'Record',
  body: html`<div class="panel">${empty(title, advice)}</div>`,
})

export async function record({ query, recall, lookup, config, now }: Visit): Promise<View> {
  const given = query.get('id')?.toLowerCase() ?? ''
  // A whole fault may be pasted, and its reason may quote other ids.
  const id = (/audit id (.{36})/.exec(given)?.[1] ?? given).match(UUID)?.at(-1)
  if (!id)
    return missing(
      400,
      'That is not an audit id',
      html`A fault ends with one, and the <code>Soapgate-Audit-Id</code> header of any answer has it. You can paste the whole fault.`,
    )
  const found = (await recall.record(id)) ?? (await lookup.find(id, config))
  if (found === 'busy')
    return missing(503, 'The audit log is being searched for another id', 'Load this page again in a moment.')
  if (!found)
    return missing(
      404,
      'No record has this id',
      html`${code(id)} is not in this gateway's audit log. Another gateway may have taken the call, or retention may have removed the record.`,
    )
  return viewOf(found, config, now)
}

function viewOf(one: ExchangeRecord, config: Config, now: number): View {
  const result = resultOf(one)
  const time = Date.parse(one.time)
  const port = config.ports.find(({ name }) => name === one.port)
  const operation = port?.operations.find(({ name }) => name === one.operation)
  const changed = one.policy && operation && operation.policy.hash !== one.policy
  const alike = one.subject && href('', { search: one.subject.slice(0, 200) })
  const assertions = (['request', 'reply'] as const).map((message) => {
    const rows = one.assertions.filter((assertion) => assertion.message === message)
    return rows.length > 0 && panel(`Assertions on the ${message}`, table(COLUMNS, rows))
  })
  const none =
    result === 'accepted' || result === 'failed'
      ? 'Its policy demands nothing of this message.'
      : 'None was judged. The reason is above.'
  return {
    title: 'Record',
    lead: code(one.id),
    body: html`${notice(TONES[result], html`<strong>${HEADLINES[result]}</strong> ${one.code ? code(one.code) : undefined}${one.reason ? html`<p id="reason">${text(one.reason)}</p>` : undefined}`)}
<div class="pair">${panel(
      'Call',
      facts({
        Time: time > 0 && `${utc(time)} (${fromNow(time, now)})`,
        Port: html`${port ? portLink(one.port) : text(one.port)} ${badge(one.kind)}`,
        Operation: text(one.operation),
        Subject: alike ? html`<a href="${alike}">${text(one.subject)}</a>` : text(null),
        From: text(one.remote),
        Trace: one.trace && code(one.trace),
      }),
    )}${panel(
      'Handling',
      facts({
        Verdict: badge(one.verdict, TONES[one.verdict]),
        Outcome: text(one.outcome),
        'HTTP status': one.status ?? text(null),
        Policy: [
          code(one.policy?.slice(0, 12)),
          changed ? html` ${badge('no longer in force', 'warn')}` : undefined,
        ],
        Took: duration(one.timings.total),
        Upstream: one.timings.upstream !== undefined && duration(one.timings.upstream),
      }),
    )}</div>${one.assertions.length > 0 ? assertions : html`<div class="panel">${empty('No assertions', none)}</div>`}`,
  }
}
