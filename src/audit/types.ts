export type Verdict = 'accepted' | 'refused' | 'would-refuse'

export type Evidence = Readonly<Record<string, string | number | boolean | readonly string[]>>

export interface AssertionResult {
  name: string
  message: 'request' | 'reply'
  result: 'met' | 'unmet' | 'applied' | 'ignored' | 'unchecked'
  reason?: string
  evidence?: Evidence
}

export interface ExchangeRecord {
  /** ISO 8601. */
  time: string
  /** Unique to the exchange. */
  id: string
  port: string
  kind: 'service' | 'client' | 'web'
  operation: string | null
  subject: string | null
  verdict: Verdict
  /** A stable code for `reason`. */
  code: string | null
  reason: string | null
  /** The hash of the effective policy. */
  policy: string | null
  assertions: readonly AssertionResult[]
  outcome:
    | 'reply'
    | 'fault'
    | 'unverified-fault'
    | 'one-way'
    | 'queued'
    | 'duplicate'
    | 'withheld'
    | 'error'
    | 'not-forwarded'
    | 'unknown'
  status: number | null
  remote: string | null
  /** Milliseconds, by stage. */
  timings: Readonly<Record<string, number>>
}

/** What is known of an exchange just before it is forwarded. Without a verdict it was accepted. */
export type Intent = Pick<
  ExchangeRecord,
  'time' | 'id' | 'port' | 'kind' | 'operation' | 'subject' | 'policy' | 'remote'
> &
  Partial<Pick<ExchangeRecord, 'verdict'>>

/** The fields that every line has, whatever its type. */
export interface Link {
  v: 1
  chain: number
  seq: number
  prev: string
  type: string
}

export interface StoredRecord extends Link, ExchangeRecord {
  type: 'exchange'
  /** How many exchanges after this one were turned away unrecorded while the log was failing. */
  dropped?: number
}
