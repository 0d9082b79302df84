// Compiles a port's `reliability` and `callbacks`.
import type { CompileOptions } from '../../policies/builder.ts'
import type { Variant } from '../../policies/effective.ts'
import type { Plan } from '../../policies/plan.ts'
import { type ControlPlans, controlPlansOf } from '../../policies/reliability/terms.ts'
import { isLoopback } from '../loopback.ts'
import type { Means } from './needs.ts'

const [SECOND, HOUR] = [1000, 3_600_000]

export interface Reliability {
  readonly lifetime: number
  readonly retryAfter: number
  readonly retryAtMost: number
  readonly inactivityTimeout: number
  /** When a source ends a sequence that it has no use for. */
  readonly idleAfter: number
  readonly window: number
  readonly acksTo: 'anonymous' | 'addressed'
  readonly maxSequences: number
  readonly maxSequencesPerCaller: number
  readonly maxHeldBytes: number
}

export function reliabilityOf({ settings }: Means, requests: readonly Plan[]): Reliability {
  const { own, all } = settings
  const stated = requests.find(({ reliability }) => reliability?.inactivityTimeout)?.reliability
    ?.inactivityTimeout
  const inactivityTimeout =
    own.reliability?.inactivityTimeout ?? stated ?? all.reliability?.inactivityTimeout ?? 24 * HOUR
  const retryAfter = all.reliability?.retryAfter ?? SECOND
  const defaults = {
    lifetime: 24 * HOUR,
    retryAtMost: Math.min(60 * retryAfter, HOUR),
    window: 16,
    acksTo: 'anonymous',
    maxSequences: 10_000,
    maxSequencesPerCaller: 1000,
    maxHeldBytes: 2 ** 30,
  }
  return {
    ...defaults,
    ...all.reliability,
    retryAfter,
    inactivityTimeout,
    idleAfter: inactivityTimeout * 0.75,
  } as Reliability
}

export function controlPlansFor(
  variants: readonly Variant[],
  options: CompileOptions,
): Map<Plan, ControlPlans> {
  return new Map(
    variants
      .filter(({ request }) => request.reliability)
      .map(({ request, base }) => [request, controlPlansOf(request, base, options)]),
  )
}

export function callbacksOf({ settings, kind, tls }: Means, requests: readonly Plan[]): readonly URL[] {
  const { callbacks = [], assumeTls } = settings.all
  const leansOnTls =
    kind === 'service' &&
    tls &&
    requests.some(({ security }) => (security.binding?.kind ?? 'transport') === 'transport')
  const exposed = callbacks.find(({ protocol, hostname }) => protocol !== 'https:' && !isLoopback(hostname))
  if (leansOnTls && exposed && !assumeTls)
    throw settings.error(
      ['callbacks'],
      `only TLS protects its replies, and ${exposed.href} has none`,
      'use an https URL',
    )
  return kind === 'web' ? [] : callbacks
}
