import { groupedOperations, type PortReport, type Rules } from '../../gateway/report/policies.ts'
import type { Report } from '../../gateway/report/report.ts'
import { callerOf, describePeriod, type Tally, type Traffic } from '../../gateway/report/traffic.ts'
import { asAlternatives, asRow } from '../describe.ts'
import { counted, indent } from '../terminal.ts'

const section = (title: string, lines: readonly string[]) =>
  lines.length > 0 ? ['', title, ...indent(lines)] : []

export function reportLines({ config, time, findings, traffic, ports }: Report): string[] {
  const found = findings.map(({ severity, kind, port, text }) =>
    asRow(`${severity} ${kind}`, `${port}: ${text}`),
  )
  return [
    `Audit report on ${config}, made ${time}`,
    ...section('Findings', found.length > 0 ? found : ['none']),
    ...trafficLines(traffic),
    ...section('Effective policies', ports.flatMap(portLines)),
  ]
}

function trafficLines(traffic: Traffic): string[] {
  const row = (label: string, cells: readonly (string | number)[]) =>
    `${cells.map((cell) => String(cell).padStart(12)).join(' ')}  ${label}`
  const counts = (label: string, tally: Tally) =>
    row(label, [tally.accepted, tally.refused, tally['would-refuse']])
  const table = [
    row('', ['accepted', 'refused', 'would-refuse']).trimEnd(),
    ...traffic.ports.flatMap((port) => [
      counts(port.name, port),
      ...port.operations.map((operation) => counts(`  ${operation.name ?? '(no operation)'}`, operation)),
    ]),
    counts('in all', traffic.total),
  ]
  return [
    ...section(`Traffic ${describePeriod(traffic)}`, traffic.ports.length > 0 ? table : ['none']),
    ...section(
      'Top reasons for refusal',
      traffic.reasons.flatMap(({ count, port, verdict, code, latest }) => [
        `${count} ${verdict} at ${port}: ${code}`,
        ...indent([`latest: ${latest.reason} (id ${latest.id})`]),
      ]),
    ),
    ...section('Who would break if monitor mode ended', [
      ...traffic.wouldBreak.flatMap((caller) => [
        `${callerOf(caller)}: ${counted(caller.count, 'call')} to ${caller.port}`,
        ...indent([`latest: ${caller.latest.code}: ${caller.latest.reason} (id ${caller.latest.id})`]),
      ]),
      ...(traffic.unlistedCalls > 0 ? [`other callers: ${counted(traffic.unlistedCalls, 'call')}`] : []),
    ]),
  ]
}

function portLines(port: PortReport): string[] {
  return [
    `${port.name}: ${port.kind} port${port.path === null ? '' : ` at ${port.path}`}, mode ${port.mode} (${port.from})`,
    ...indent([
      ...(port.allow ? [`allow: ${port.allow.join('; ')}`] : []),
      ...port.overrides.map(({ setting, from }) => `set in the config: ${setting} [${from}]`),
      ...groupedOperations(port).flatMap(
        ({ names, operation: { attached, policy, open, alternatives, allow } }) => [
          `${names}${attached.length > 0 ? ` [${attached.join(', ')}]` : ''} (policy ${policy.slice(0, 12)}${open ? ', open' : ''})`,
          ...indent([
            ...asAlternatives(alternatives.map(ruleLines)),
            ...(allow ? [`allow: ${allow.join('; ')}`] : []),
          ]),
        ],
      ),
    ]),
  ]
}

function ruleLines({ assertions, handshake }: Rules): string[] {
  const lines = assertions.map(({ name, demand, message, from }) =>
    asRow(name, `${demand}${message === 'both' ? '' : ` (${message})`} [${from}]`),
  )
  if (handshake) return [...lines, 'the handshake:', ...indent(ruleLines(handshake))]
  return lines.length > 0 ? lines : ['nothing is demanded']
}
