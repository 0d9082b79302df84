// Gives each of a port's findings a kind and a severity, for a CI job to choose by.
import { findingsOf } from '../ports/findings.ts'
import type { Port } from '../ports/port.ts'
import type { Traffic } from './traffic.ts'

/** The worst first. */
const SEVERITIES = ['high', 'medium', 'low'] as const

const KINDS = ['open', 'monitor', 'would-refuse', 'weak', 'certificate', 'memory', 'config'] as const

export interface Finding {
  readonly severity: (typeof SEVERITIES)[number]
  readonly kind: (typeof KINDS)[number]
  readonly port: string
  readonly text: string
}

export const FAIL_ON: readonly string[] = [...SEVERITIES, ...KINDS]

/** The first that fits counts. A finding that none fits is about the config, and low. */
const CLASSES: readonly (readonly [RegExp, Finding['kind'], Finding['severity']])[] = [
  [/^the certificate of .* expired on [\d-]+$/s, 'certificate', 'high'],
  [/^the certificate of .* expires on [\d-]+$/s, 'certificate', 'medium'],
  [/^trust holds .* marked as a CA/s, 'certificate', 'high'],
  [/ open: no policy demands .* allow rules refuse/, 'open', 'low'],
  [/ open: no policy demands /, 'open', 'high'],
  [/^listen\.internal is on /, 'open', 'high'],
  [/ uses RSA 1\.5 |^its policy signs no part|^its tokens travel in the clear/, 'weak', 'high'],
  [/ (uses|accepts) SHA-1|^its binding has no Timestamp|^EncryptBeforeSigning with CBC/, 'weak', 'medium'],
  [/^its (state is|transactions are) in memory/, 'memory', 'medium'],
  [/^its operations have different rules/, 'config', 'medium'],
]

/** Known from the port's mode, and so not left to a pattern. */
const MONITOR = {
  severity: 'high',
  kind: 'monitor',
  text: 'it is in monitor mode, so it forwards calls that its policy would refuse',
} as const

function classify(port: string, text: string): Finding {
  const [, kind = 'config', severity = 'low'] = CLASSES.find(([pattern]) => pattern.test(text)) ?? []
  return { severity, kind, port, text }
}

export function findingsFor(ports: readonly Port[], traffic: Traffic, now: number): Finding[] {
  const ofConfig = ports.flatMap((port): Finding[] => [
    ...findingsOf({ ...port, mode: 'enforce' }, now).map((text) => classify(port.name, text)),
    ...(port.mode === 'monitor' ? [{ ...MONITOR, port: port.name }] : []),
  ])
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
