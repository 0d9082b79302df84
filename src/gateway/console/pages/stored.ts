// The pages that list what the stores hold.
import { type Html, html } from '../../../html/index.ts'
import type { Ranges } from '../../../policies/reliability/ranges.ts'
import type { Store } from '../../../store/index.ts'
import type { Job } from '../../durable/queue.ts'
import type { Port } from '../../ports/port.ts'
import { type Counted, totalOf } from '../state/census.ts'
import { conversationsOf } from '../state/conversations.ts'
import { deadLettersOf, lanesOf, sequencesOf } from '../state/messages.ts'
import { pageOf, type Source } from '../state/paging.ts'
import { transactionsOf } from '../state/transactions.ts'
import type { View, Visit } from '../view.ts'
import {
  badge,
  below,
  type Column,
  code,
  empty,
  href,
  lines,
  listing,
  moment,
  portLink,
  portSelect,
  type Tone,
  text,
  tiles,
} from '../widgets.ts'
import { address, counted, fromNow, number } from '../words.ts'

const MAX_RANGES_SHOWN = 12

const KINDS: Record<Job['kind'], string> = {
  delivery: 'to the backend',
  send: 'to the partner',
  post: 'to a callback',
}

interface Stored<Row> extends Pick<View, 'title' | 'lead'> {
  readonly path: string
  readonly totals: readonly (readonly [label: string, what: Counted, tone?: Tone])[]
  /** Each goes through all the ports before the next begins. */
  readonly sources: readonly ((port: Port, store: Store) => Source<Row>)[]
  readonly columns: readonly Column<Row>[]
  readonly nothing: Html
}

async function stored<Row>(
  { config, stores, census, query }: Visit,
  { path, title, lead, totals, sources, columns, nothing }: Stored<Row>,
): Promise<View> {
  const chosen = query.get('port') || undefined
  const all = config.ports.filter(({ kind }) => kind !== 'web')
  const ports = all.filter(({ name }) => name === (chosen ?? name))
  const page = await pageOf(
    sources.flatMap((source) => ports.map((port) => source(port, stores.of(port)))),
    query.get('after') ?? '',
  )
  const tally = await census.take({ config, stores })
  return {
    title,
    lead,
    controls: html`<form class="filters">${portSelect(
      all.map(({ name }) => name),
      chosen,
    )}<button>Apply</button></form>`,
    body: html`${tiles(totals.map(([label, what, tone]) => [label, totalOf(tally, what, chosen), tone]))}${listing(path, query, page, columns, nothing)}`,
  }
}

const sideOf = ({ name, kind }: Port, service: string, client: string) => [
  portLink(name),
  below(kind === 'client' ? client : service),
]

export const conversations = (visit: Visit) =>
  stored(visit, {
    path: 'conversations',
    title: 'Conversations',
    lead: 'The security contexts that service ports have issued, and those that client ports hold. Their keys are never shown.',
    totals: [['Conversations', 'conversations']],
    sources: [conversationsOf],
    columns: [
      ['Port', ({ port }) => sideOf(port, 'issued', 'held'), 'tight'],
      [
        'With',
        ({ port, subject }) =>
          text(port.kind === 'client' ? address(port.target.href) : (subject ?? 'an anonymous caller')),
        'wide',
      ],
      ['Context', ({ identifier }) => code(identifier), 'name'],
      [
        'Status',
        ({ expires }) => (expires > visit.now ? badge('active', 'good') : badge('expired')),
        'tight',
      ],
      ['Expires', ({ expires }) => moment(expires, visit.now), 'tight'],
    ],
    nothing: empty(
      'No conversations',
      html`One begins with a handshake at a port that has the <code>SecureConversation</code> policy.`,
    ),
  })

function rangesText(ranges: Ranges): string {
  const shown = ranges
    .slice(0, MAX_RANGES_SHOWN)
    .map(([lower, upper]) => (lower === upper ? lower : `${lower}–${upper}`))
  return shown.join(', ') + (ranges.length > shown.length ? ` and ${ranges.length - shown.length} more` : '')
}

export const sequences = (visit: Visit) =>
  stored(visit, {
    path: 'sequences',
    title: 'Sequences',
    lead: 'Reliable sequences in both directions, with the message numbers that are still missing or unsettled.',
    totals: [
      ['Sequences', 'sequences'],
      ['Waiting messages', 'backlog'],
      ['Dead letters', 'deadLetters', 'bad'],
    ],
    sources: [sequencesOf],
    columns: [
      ['Port', ({ port }) => sideOf(port, 'incoming', 'outgoing'), 'tight'],
      ['Sequence', ({ id, subject }) => [code(id), subject !== null && below(text(subject))], 'name'],
      ['Status', ({ closed }) => (closed ? badge('closed') : badge('open', 'good')), 'tight'],
      ['Up to', ({ last }) => number(last), 'number'],
      [
        'Gaps',
        ({ port, gaps, problem }) => [
          gaps.length > 0
            ? html`${badge(port.kind === 'client' ? 'unsettled' : 'missing', 'warn')} ${rangesText(gaps)}`
            : text(null),
          problem && below(text(problem, 300)),
        ],
        'name',
      ],
      ['Waiting', ({ backlog }) => number(backlog), 'number'],
    ],
    nothing: empty(
      'No sequences',
      html`One begins with the first call through a port that has the <code>ReliableMsg</code> policy.`,
    ),
  })

export const backlog = (visit: Visit) =>
  stored(visit, {
    path: 'backlog',
    title: 'Backlog',
    lead: 'Stored messages that are not yet delivered. Each row is one queue, and tells of the message at its head.',
    totals: [
      ['Waiting messages', 'backlog'],
      ['Dead letters', 'deadLetters', 'bad'],
    ],
    sources: [lanesOf],
    columns: [
      ['Port', ({ port, kind }) => [portLink(port.name), below(KINDS[kind])], 'tight'],
      ['Waiting', ({ backlog }) => number(backlog), 'number'],
      [
        'Next message',
        ({ operation, subject }) => [text(operation, 80), subject !== null && below(text(subject))],
        'name',
      ],
      [
        'Delivery',
        ({ port, to, problem, tries }) => [
          text(address(to)),
          below(
            problem
              ? [tries ? `${counted(tries, 'attempt')}: ` : '', text(problem, 300)]
              : html`<a href="${href('', { port: port.name })}">See the port's latest calls</a>`,
          ),
        ],
        'wide',
      ],
      [
        'Stored',
        ({ created, deadline }) => [
          moment(created, visit.now),
          below(`expires ${fromNow(deadline, visit.now)}`),
        ],
        'tight',
      ],
    ],
    nothing: empty(
      'Nothing is waiting',
      'A message waits here while its backend or partner is down, or an earlier one is missing.',
    ),
  })

export const deadLetters = (visit: Visit) =>
  stored(visit, {
    path: 'dead-letters',
    title: 'Dead letters',
    lead: html`Messages that were given up. Settle one with <code>soapgate sequences show|retry|discard CONFIG ID</code>.`,
    totals: [
      ['Dead letters', 'deadLetters', 'bad'],
      ['Waiting messages', 'backlog'],
    ],
    sources: [deadLettersOf],
    columns: [
      ['Port', ({ port, kind }) => [portLink(port.name), below(KINDS[kind])], 'tight'],
      [
        'Message',
        ({ id, operation, subject }) => [
          text(operation, 80),
          subject !== null && below(text(subject)),
          below(code(id)),
        ],
        'wide',
      ],
      [
        'Why',
        ({ outcome, reason }) => [
          outcome === 'unknown' ? badge('may have been delivered', 'warn') : badge('not delivered', 'bad'),
          below(text(reason, 500)),
        ],
        'wide',
      ],
      ['Given up', ({ died }) => moment(died, visit.now), 'tight'],
    ],
    nothing: empty(
      'No dead letters',
      'A message becomes one when it cannot be delivered within its lifetime.',
    ),
  })

export const transactions = (visit: Visit) =>
  stored(visit, {
    path: 'transactions',
    title: 'Transactions',
    lead: html`Those that have not ended, in doubt first. If a coordinator is lost for good, force its decision with <code>soapgate transactions commit|rollback CONFIG ID</code>.`,
    totals: [
      ['In doubt', 'inDoubt', 'bad'],
      ['Not ended', 'transactions'],
    ],
    sources: [true, false].map(
      (inDoubt) => (port: Port, store: Store) => transactionsOf(port, store, inDoubt),
    ),
    columns: [
      [
        'Phase',
        ({ inDoubt, phase }) =>
          inDoubt ? badge('in doubt', 'bad') : badge(phase, phase === 'aborting' ? 'warn' : 'plain'),
        'tight',
      ],
      ['Port', ({ port }) => portLink(port), 'tight'],
      [
        'Transaction',
        ({ id, identifier, operation, subject }) => [
          text(operation, 80),
          subject !== null && html` for ${text(subject)}`,
          below(code(id)),
          below(code(identifier)),
        ],
        'wide',
      ],
      [
        'Waiting for',
        ({ waitingFor, reason }) => [
          lines(waitingFor.map((one) => text(address(one), 200))) ?? text(null),
          reason !== null && below(text(reason, 300)),
        ],
        'name',
      ],
      ['Since', ({ since }) => moment(Date.parse(since), visit.now), 'tight'],
    ],
    nothing: empty(
      'Every transaction has ended',
      'One shows here from its first call until every participant has heard the decision.',
    ),
  })
