// A finding's kind and severity, which a CI job chooses by.

/** The worst first. */
export const SEVERITIES = ['high', 'medium', 'low'] as const

export const KINDS = ['open', 'monitor', 'would-refuse', 'weak', 'certificate', 'memory', 'config'] as const

export interface Concern {
  readonly severity: (typeof SEVERITIES)[number]
  readonly kind: (typeof KINDS)[number]
  readonly text: string
}

const graded =
  (severity: Concern['severity']) =>
  (kind: Concern['kind'], text: string): Concern => ({ severity, kind, text })

export const high = graded('high')
export const medium = graded('medium')
export const low = graded('low')
