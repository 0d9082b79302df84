// The logged events as a timeline: a lane for each party, a row for each event, and an arrow for each message.
import { html } from '../../../html/index.ts'
import { count, type View } from '../../kit/web/index.ts'
import { ROLES, type Role, roleNamed } from '../vocabulary.ts'
import type { LogEntry } from './client.ts'
import { anotherOrder, kindOf, pathFor, roleLabel, step } from './frame.ts'

const TROUBLE = /ALT|UC3-7-[34]|Invalid/

/** An entry that names no party is drawn on the log's own lane. */
const partyOf = ({ serviceId }: LogEntry): Role => roleNamed(/^\w*/.exec(serviceId)?.[0]) ?? 'LoggingFacility'

function marks(entry: LogEntry, lanes: readonly Role[]) {
  const party = partyOf(entry)
  const [source, target] = [lanes.indexOf(entry.from ?? party), lanes.indexOf(entry.to ?? party)]
  const [first, last] = [Math.min(source, target), Math.max(source, target)]
  return lanes.map((lane, at) => {
    const head = at === target ? ' head' : ''
    return html`<span class="lane">${at > first && at <= last && html`<i class="left${head}"></i>`}${
      at >= first && at < last && html`<i class="right${head}"></i>`
    }${lane === party && html`<b></b>`}</span>`
  })
}

function timeline(entries: readonly LogEntry[]) {
  const lanes = ROLES.filter((role) =>
    entries.some((entry) => [partyOf(entry), entry.from, entry.to].includes(role)),
  )
  const start = entries[0]?.time ?? 0
  const rows = entries.map(
    (entry) => html`<li class="${TROUBLE.test(entry.eventId) ? 'trouble' : kindOf(partyOf(entry))}">
<span class="lanes" aria-hidden="true">${marks(entry, lanes)}</span>
<p>${entry.description} <small><code>${entry.eventId}</code> ${entry.serviceId} · +${count(entry.time - start)}&nbsp;ms</small></p></li>`,
  )
  const names = lanes.map(
    (role) =>
      html`<span class="${kindOf(role)}">${role === 'LoggingFacility' ? 'Log' : roleLabel(role)}</span>`,
  )
  return html`<div class="card timeline"><div class="parties" aria-hidden="true">${names}</div><ol aria-label="Events">${rows}</ol></div>`
}

export function trackingPage(userId: string, entries: readonly LogEntry[]): View {
  return step(
    'Track order',
    html`<p class="soft">The log has ${count(entries.length)} ${entries.length === 1 ? 'event' : 'events'} for <code>${userId}</code>.
Manufacturers call back later, so there may be more. <a href="${pathFor('track', userId)}">Look again</a></p>
${entries.length > 0 && timeline(entries)}
<p class="actions"><a href="${pathFor('status', userId)}">Back to the order</a> ${anotherOrder(userId)}</p>`,
  )
}
