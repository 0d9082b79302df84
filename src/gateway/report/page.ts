// The report as one HTML file, which has no script and loads nothing.
import { type Html, html, type Piece, page } from '../../html/index.ts'
import { groupedOperations, type PortReport, type Rules } from './policies.ts'
import type { Report } from './report.ts'
import { callerOf, describePeriod, type Tally, type Traffic } from './traffic.ts'

const STYLE = `
main { max-width: 68rem; overflow-wrap: anywhere }
h1 { margin-bottom: .25rem }
h1 + p { margin-top: 0 }
h2 { font-size: 1.2rem; margin: 2rem 0 .75rem }
h3 { font-size: 1.05rem; margin: 0 }
h4 { font-size: 1rem; margin: 1.25rem 0 0 }
h3 + p, h4 + p { margin: 0 0 .5rem }
.card { padding: 1rem 1.25rem; margin-bottom: 1rem }
.card > p:first-child { margin-top: 0 }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); gap: 0 1rem; margin: 1.5rem 0 0 }
.figures dd { margin: 0; font-size: 1.75rem; font-weight: 600 }
.scroll { overflow-x: auto }
table { width: 100%; min-width: 36rem; border-collapse: collapse; font-size: .925rem }
th, td { padding: .35rem .9rem .35rem 0; text-align: left; vertical-align: top; overflow-wrap: anywhere }
th { color: var(--soft); font-weight: 600; white-space: nowrap }
td { border-top: 1px solid var(--line) }
td:not(:last-child) { min-width: 7.5rem }
.rules { table-layout: fixed }
.rules th:first-child { width: 26% }
.rules th:last-child { width: 28% }
.counts :is(th, td):not(:first-child) { text-align: right; font-variant-numeric: tabular-nums }
.part { padding-left: 1.25rem; display: block; color: var(--soft) }
.high { color: var(--bad); font-weight: 700 }
.medium { font-weight: 600 }
.low { color: var(--soft) }
@media print { body { background: none } tr { break-inside: avoid } .scroll { overflow: visible } }
`

/** A terminal's escapes are not needed here, but marks that reverse the text's direction would mislead. */
const shown = (text: string | null) =>
  text?.replace(/\p{Bidi_Control}/gu, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`)

const number = (count: number) => count.toLocaleString('en')

function table(kind: string, heads: readonly string[], rows: readonly (readonly Piece[])[]): Html {
  return html`<div class="scroll"><table class="${kind}">
<thead><tr>${heads.map((head) => html`<th scope="col">${head}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>\n`)}</tbody></table></div>`
}

const section = (title: string, content: Piece) => html`<h2>${title}</h2><div class="card">${content}</div>\n`

export function reportPage({ config, time, findings, traffic, ports }: Report): Buffer {
  const figure = (name: string, count: number) =>
    html`<div class="card"><dt class="soft">${name}</dt><dd>${number(count)}</dd></div>`
  const found = findings.map(({ severity, kind, port, text }) => [
    html`<span class="${severity}">${severity}</span>`,
    kind,
    port,
    text,
  ])
  const body = html`<main><h1>Audit report</h1>
<p class="soft"><code>${config}</code>, as of ${time}. Traffic is counted ${describePeriod(traffic)}.</p>
<dl class="figures">${figure('Findings', findings.length)}${figure('Accepted', traffic.total.accepted)}
${figure('Refused', traffic.total.refused)}${figure('Would be refused', traffic.total['would-refuse'])}</dl>
${section('Findings', found.length > 0 ? table('findings', ['Severity', 'Kind', 'Port', 'Finding'], found) : html`<p>None.</p>`)}
${trafficSections(traffic)}
<h2>Effective policies</h2>${ports.map(portCard)}</main>`
  return page({ title: 'soapgate audit report', body, style: STYLE }).body
}

function trafficSections({ ports, reasons, wouldBreak, unlistedCalls }: Traffic): Piece {
  const counts = (tally: Tally) => [tally.accepted, tally.refused, tally['would-refuse']].map(number)
  const example = ({ reason, time, id }: Traffic['reasons'][number]['latest']) =>
    html`${shown(reason)}<br><code class="soft">${time} ${id}</code>`
  const byPort = ports.flatMap((port) => [
    [html`<strong>${port.name}</strong>`, ...counts(port)],
    ...port.operations.map((one) => [
      html`<span class="part">${shown(one.name) ?? '(no operation)'}</span>`,
      ...counts(one),
    ]),
  ])
  const byReason = reasons.map((one) => [
    `${number(one.count)} ${one.verdict}`,
    one.port,
    html`<code>${one.code ?? ''}</code>`,
    example(one.latest),
  ])
  const byCaller = wouldBreak.map((one) => [
    number(one.count),
    one.port,
    shown(callerOf(one)),
    example(one.latest),
  ])
  return [
    section(
      'Traffic',
      ports.length > 0
        ? table('counts', ['Port and operation', 'Accepted', 'Refused', 'Would be refused'], byPort)
        : html`<p>None.</p>`,
    ),
    reasons.length > 0 &&
      section('Top reasons for refusal', table('reasons', ['Calls', 'Port', 'Code', 'Latest'], byReason)),
    wouldBreak.length > 0 &&
      section('Who would break if monitor mode ended', [
        table('callers', ['Calls', 'Port', 'Caller', 'Latest'], byCaller),
        unlistedCalls > 0 && html`<p>Calls by other callers: ${number(unlistedCalls)}.</p>`,
      ]),
  ]
}

const allowed = (allow: readonly string[] | null) =>
  allow !== null && ` Allows: ${allow.join('; ') || 'nobody'}.`

function portCard(port: PortReport): Html {
  const operations = groupedOperations(port).map(
    ({ names, operation: { attached, policy, open, allow, alternatives } }) => html`<h4>${names}</h4>
<p class="soft">${open && html`<span class="high">Open.</span> `}Policy <code>${policy.slice(0, 12)}</code>${
      attached.length > 0 && `, with ${attached.join(', ')}`
    }.${allowed(allow)}</p>
${alternatives.map((rules, at) => [
  alternatives.length > 1 && html`<p>Alternative ${at + 1} of ${alternatives.length}:</p>`,
  rulesTable(rules),
])}`,
  )
  return html`<section class="card"><h3>${port.name}</h3>
<p class="soft">A ${port.kind} port${port.path !== null && html` at <code>${port.path}</code>`}, in ${port.mode} mode,
from <code>${port.from}</code>.${allowed(port.allow)}${port.overrides.map(
    ({ setting, from }) => html` <code>${from}</code> sets <code>${setting}</code>.`,
  )}</p>${operations}</section>\n`
}

function rulesTable({ assertions, handshake }: Rules): Piece {
  if (assertions.length === 0 && !handshake) return html`<p>Nothing is demanded.</p>`
  const rows = assertions.map(({ name, demand, message, from }) => [
    name,
    message === 'both' ? demand : `${demand} (${message})`,
    html`<code>${from}</code>`,
  ])
  return [
    table('rules', ['Assertion', 'Demand', 'From'], rows),
    handshake && [html`<p>The handshake:</p>`, rulesTable(handshake)],
  ]
}
