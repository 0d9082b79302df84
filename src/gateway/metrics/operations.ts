// The `operation` label. Callers choose the names on a port that lists none, and each new name is a new series.
import type { ExchangeRecord } from '../../audit/index.ts'
import type { Config } from '../config/load.ts'

export const MAX_LEARNED = 50
const OTHER = '(other)'

const STEPS = {
  wst: 'Issue Renew Cancel',
  wsrm: 'CreateSequence CloseSequence TerminateSequence AckRequested SequenceAcknowledgement LastMessage',
  wscoor: 'CreateCoordinationContext Register',
  wsat: 'Prepare Prepared Commit Committed Rollback Aborted ReadOnly Replay',
  wsfed: 'Challenge SignIn SignOut CleanUp Metadata',
}

const FIXED = Object.entries(STEPS).flatMap(([prefix, steps]) =>
  steps.split(' ').map((step) => `${prefix}:${step}`),
)
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']

/** A name maps to a copy of itself, since the record's may be a slice that keeps its whole message alive. */
type Names = Map<string, string>

export class OperationLabels {
  private readonly listed = new WeakMap<Config, Map<string, Names>>()
  private readonly learned = new Map<string, Names>()

  of({ port, kind, operation, verdict, outcome }: ExchangeRecord, config: Config): string {
    if (operation === null) return ''
    const known = this.listedIn(config).get(port)?.get(operation) ?? this.learned.get(port)?.get(operation)
    if (known) return known
    // The rest of a page's operation is its path, which may name a person.
    if (kind === 'web') return METHODS.find((method) => operation.startsWith(`${method} `)) ?? OTHER
    const worked = verdict !== 'refused' && /^(reply|one-way|queued)$/.test(outcome)
    const names: Names = this.learned.get(port) ?? new Map()
    if (!worked || names.size >= MAX_LEARNED || !/^[\p{L}\p{N}_.:-]{1,100}$/u.test(operation)) return OTHER
    const copy = Buffer.from(operation).toString()
    this.learned.set(port, names.set(copy, copy))
    return copy
  }

  private listedIn(config: Config): Map<string, Names> {
    let ports = this.listed.get(config)
    if (!ports) {
      ports = new Map(
        config.ports.map(({ name, operations }) => {
          const names = [...FIXED, ...operations.flatMap((operation) => operation.name ?? [])]
          return [name, new Map(names.map((one) => [one, one]))]
        }),
      )
      this.listed.set(config, ports)
    }
    return ports
  }
}
