// The findings of a report, from the config and from the traffic.
import { type Concern, SEVERITIES } from '../ports/concern.ts'
import { concernsOf } from '../ports/findings.ts'
import type { Port } from '../ports/port.ts'
import type { Traffic } from './traffic.ts'

export interface Finding extends Concern {
  readonly port: string
}

export function findingsFor(ports: readonly Port[], traffic: Traffic, now: number): Finding[] {
  const ofConfig = ports.flatMap((port) =>
    concernsOf(port, now).map(
      ({ severity, kind, text }): Finding => ({ severity, kind, port: port.name, text }),
    ),
  )
  const ofTraffic = traffic.ports
    .filter((port) => port['would-refuse'] > 0)
    .map(
      ({ name, 'would-refuse': count }): Finding => ({
        severity: 'medium',
        kind: 'would-refuse',
        port: name,
        text: `it forwarded ${count} ${count === 1 ? 'call' : 'calls'} that its policy would refuse`,
      }),
    )
  return [...ofConfig, ...ofTraffic].sort((a, b) => rankOf(a.severity) - rankOf(b.severity))
}

/** -1 for a word that is no severity. */
const rankOf = (word: string) => (SEVERITIES as readonly string[]).indexOf(word)

/** The findings whose kind is among `words`, or that are at least as severe as one of them. */
export function failing(findings: readonly Finding[], words: readonly string[]): Finding[] {
  return findings.filter(({ kind, severity }) =>
    words.some((word) => word === kind || rankOf(severity) <= rankOf(word)),
  )
}
