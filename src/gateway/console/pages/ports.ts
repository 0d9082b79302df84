import { type Html, html, type Piece } from '../../../html/index.ts'
import type { Config } from '../../config/load.ts'
import { type Demand, type Demands, demandsOfOperation } from '../../ports/demands.ts'
import { findingsOf, isOpen } from '../../ports/findings.ts'
import type { Operation, Port } from '../../ports/port.ts'
import { pageOfArray } from '../state/paging.ts'
import type { View, Visit } from '../view.ts'
import {
  badge,
  below,
  type Column,
  code,
  empty,
  facts,
  href,
  lines,
  listing,
  notice,
  panel,
  portLink,
  table,
  text,
} from '../widgets.ts'
import { address, counted, span, where } from '../words.ts'

const KINDS: Record<Port['kind'], string> = {
  service: 'A service port: it checks what partners send, and protects the replies.',
  client: 'A client port: it protects what your applications send, and checks the replies.',
  web: 'A web port: it signs browsers in before they reach the site.',
}

const modeOf = ({ mode }: Port) => badge(mode, mode === 'monitor' ? 'warn' : 'good')

const targetOf = ({ tokenService, targets }: Port) =>
  tokenService
    ? text(`issues tokens as ${tokenService.issuer}`)
    : lines(targets.map(({ target }) => text(address(target.href))))

function policiesOf({ operations, kind }: Port): Piece {
  const names = [...new Set(operations.flatMap(({ sources }) => sources))]
  if (names.length > 0) return names.join(', ')
  if (kind === 'web') return 'browser sign-in'
  const demanding = operations.some(({ policy }) =>
    policy.variants.some(({ request }) => request.checks.length > 0),
  )
  return demanding ? 'from its WSDL or settings' : html`<span class="soft">none</span>`
}

export function ports({ config, query, now }: Visit): View {
  const findings = (one: Port) => {
    const { length } = findingsOf(one, now)
    return length > 0
      ? html`<a href="${href('port', { name: one.name })}">${badge(counted(length, 'finding'), 'warn')}</a>`
      : text(null)
  }
  const columns: Column<Port>[] = [
    ['Port', ({ name, kind }) => [portLink(name), below(kind)], 'tight'],
    ['Path and target', (one) => [code(one.path), below(targetOf(one))], 'wide'],
    ['Policies', policiesOf],
    ['Mode', modeOf, 'tight'],
    ['State', ({ persistence }) => persistence.provider, 'tight'],
    ['Findings', findings, 'tight'],
  ]
  return {
    title: 'Ports',
    lead: 'What is enforced where. Open a port to read its policies in plain words.',
    body: listing('ports', query, pageOfArray(config.ports, query.get('after') ?? ''), columns, html``),
  }
}

export function port({ config, query, now }: Visit): View {
  const one = config.ports.find(({ name }) => name === query.get('name'))
  if (!one) {
    const advice = html`A reload may have removed it. <a href="./ports">See the ports in force.</a>`
    return {
      status: 404,
      title: 'Port',
      body: html`<div class="panel">${empty('There is no such port', advice)}</div>`,
    }
  }
  const { name, kind, party, tokenService, callbacks, validation } = one
  const findings = findingsOf(one, now)
  const subjects = (all: readonly { subject: string }[]) =>
    lines([
      ...all.slice(0, 5).map(({ subject }) => text(subject)),
      ...(all.length > 5 ? [html`<a href="./certificates">and ${all.length - 5} more</a>`] : []),
    ])
  const route = facts({
    Mode: [
      modeOf(one),
      one.mode === 'monitor' &&
        html` <a href="${href('', { port: name, verdict: 'would-refuse' })}">See what it would refuse</a>`,
    ],
    Validates:
      validation &&
      [validation.request && 'requests', validation.reply && 'replies'].filter(Boolean).join(' and '),
    Path: code(one.path),
    [tokenService ? 'Role' : kind === 'client' ? 'Partner' : 'Backend']: targetOf(one),
    Callbacks: lines(callbacks.map((url) => address(url.href))),
    Timeout: span(one.timeout),
    State: one.persistence.provider,
    'Defined at': code(where(one.place, config)),
  })
  const parties = facts({
    'Own keys':
      subjects(
        [...new Set([...party.signingKeys, ...party.decryptionKeys])].map(({ certificate }) => certificate),
      ) ?? text(null),
    Trusts: subjects(one.trusted) ?? text(null),
    Peers: subjects(one.peers),
    Issuers: lines(party.federation.issuers.map((issuer) => issuer.name)),
    'Tokens for': lines(tokenService?.parties.map(({ audience }) => audience) ?? []),
    Allows: one.allow && (lines(one.allow.entries) ?? 'nobody'),
    'Clock skew': span(party.clockSkew),
  })
  return {
    title: name,
    lead: html`${tokenService ? 'A token service: it checks who asks, and issues tokens.' : KINDS[kind]} <a href="${href('', { port: name })}">See its traffic.</a>`,
    body: html`${findings.length > 0 && notice('warn', html`<strong>${counted(findings.length, 'finding')}</strong><ul>${findings.map((finding) => html`<li>${text(finding)}</li>`)}</ul>`)}
<div class="pair">${panel('Route', route)}${panel('Keys and trust', parties)}</div>${kind !== 'web' && operations(one, config)}`,
  }
}

/** Operations with the same rules are shown together. */
function operations(one: Port, config: Config): Html[] {
  const groups = new Map<string, { names: string[]; rules: Html; about: Html }>()
  for (const operation of one.operations) {
    const [rules, about] = [rulesOf(operation, one, config), aboutOf(operation, one)]
    const key = rules.source + about.source
    const group = groups.get(key) ?? { names: [], rules, about }
    group.names.push(operation.name ?? 'Any operation')
    groups.set(key, group)
  }
  return [...groups.values()].map(({ names, rules, about }) => panel(names.join(', '), rules, about))
}

const aboutOf = (operation: Operation, { kind }: Port) =>
  html`<span class="soft">${kind === 'service' && isOpen(operation) && badge('open', 'warn')} ${operation.beginsTransaction && badge('begins a transaction')} ${operation.sources.map((source) => `${source} · `)}policy ${code(operation.policy.hash.slice(0, 12))}</span>`

function rulesOf(operation: Operation, one: Port, config: Config): Html {
  const columns: Column<Demand>[] = [
    ['Assertion', ({ name }) => name, 'tight'],
    ['Demands', ({ text, only }) => html`${text} ${only && badge(only)}`],
    ['From', ({ place }) => html`<span class="soft">${code(where(place, config))}</span>`, 'wide'],
  ]
  const describe = ({ demands, handshake }: Demands): Piece => [
    demands.length > 0 ? table(columns, demands) : html`<p class="soft">Nothing is demanded.</p>`,
    handshake && [html`<h3>The handshake that starts a conversation</h3>`, describe(handshake)],
  ]
  const all = demandsOfOperation(operation, one)
  const { allow } = operation
  return html`${allow && html`<p>Allows ${allow.entries.join('; ') || 'nobody'}</p>`}${all.map(
    (demands, at) => [
      all.length > 1 && html`<h3>Alternative ${at + 1} of ${all.length}</h3>`,
      describe(demands),
    ],
  )}`
}
