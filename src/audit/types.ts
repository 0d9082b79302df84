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
  /** The trace id of the caller's `traceparent`. */
  trace?: string
}

/** A config came into force, or was refused. */
export interface ConfigRecord {
  time: string
  id: string
  event: 'start' | 'reload' | 'reload-refused'
  file: string
  /** Why it was refused. */
  reason: string | null
  /** What differs from the config before, a sentence each. */
  changes: readonly string[]
  /** What is in force from now on. `policies` has the hash of each operation's effective policy. */
  ports: readonly {
    name: string
    mode: string
    policies: Readonly<Record<string, string>>
    certificates: readonly string[]
  }[]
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

export interface StoredConfig extends Link, ConfigRecord {
  type: 'config'
  /** How many ports, and operations of the ports that are listed, did not fit in the line. */
  omitted?: number
}

export type Entry = StoredRecord | StoredConfig
