// The package's API. Its types are its own, so that the gateway's insides can change without breaking an embedder.
import type { Logger } from 'pino'
import { readRecords } from './audit/read.ts'
import type { ConfigRecord, ExchangeRecord, Verdict } from './audit/types.ts'
import { auditDirectoryOf, type Config as Compiled, loadConfig as compile } from './gateway/config/load.ts'
import { startGateway as start } from './gateway/gateway.ts'

export { AuditError } from './audit/errors.ts'
export type { ConfigRecord, ExchangeRecord } from './audit/types.ts'
export { StoreError } from './store/errors.ts'
export { SourceError } from './xml/errors.ts'

/** The values of a config's `${NAME}` variables. */
export type Environment = Readonly<Record<string, string | undefined>>

/** A config that `loadConfig` has checked and compiled. */
export interface Config {
  /** Its absolute path. */
  readonly file: string
}

export interface GatewayOptions {
  /** Without it, nothing is logged. */
  readonly logger?: Logger
}

export interface GatewayEvents {
  /** An exchange has ended, and is in the audit log. */
  exchange: ExchangeRecord
  /** A reload was applied or refused. */
  config: ConfigRecord
}

export interface Reload {
  /** If not, the config before it is still in force. */
  readonly applied: boolean
  /** Why it was refused. */
  readonly reason: string | null
  /** What differs from the config before, a sentence each. */
  readonly changes: readonly string[]
}

export interface Gateway {
  /** The URL of each listener that is open. */
  readonly urls: { readonly public: string; readonly internal?: string; readonly admin?: string }
  /** Returns a function that removes the listener. What a listener throws is logged, and fails no call. */
  on<E extends keyof GatewayEvents>(event: E, listener: (record: GatewayEvents[E]) => unknown): () => void
  /** Reads the config's files again, and puts all of it into force or none. A bad config does not make it reject. */
  reload(): Promise<Reload>
  /** Stops taking calls, finishes those under way, and releases everything. */
  close(): Promise<void>
}

export interface AuditFilter {
  readonly port?: string
  readonly operation?: string
  readonly subject?: string
  readonly verdict?: Verdict
  readonly id?: string
  /** Both ends are included. */
  readonly since?: Date
  readonly until?: Date
}

const compiled = new WeakMap<Config, Compiled>()

/** Opens and writes nothing. Throws a `SourceError` that names the file, the line and the fix of a mistake. */
export function loadConfig(file: string, environment: Environment = process.env): Config {
  const whole = compile(file, environment)
  const config = Object.freeze({ file: whole.file })
  compiled.set(config, whole)
  return config
}

/** Resolves once every listener is open. It installs no signal handler. */
export async function startGateway(config: Config, { logger }: GatewayOptions = {}): Promise<Gateway> {
  const whole = compiled.get(config)
  if (!whole) throw new TypeError('startGateway takes what loadConfig returns')
  const gateway = await start(whole, { logger })
  return {
    urls: { ...gateway.urls },
    on(event, listener) {
      const guarded = async (record: ExchangeRecord | ConfigRecord) => {
        try {
          await listener(structuredClone(record) as GatewayEvents[typeof event])
        } catch (err) {
          logger?.error({ err, event }, 'a listener failed')
        }
      }
      gateway.events.on(event as keyof GatewayEvents, guarded)
      return () => void gateway.events.off(event as keyof GatewayEvents, guarded)
    },
    async reload() {
      const { applied, reason, changes } = await gateway.reload()
      return { applied, reason, changes }
    },
    close: () => gateway.close(),
  }
}

/** Streams the exchanges in the audit log of a config file, in time order. It needs none of the config's keys. */
export async function* readAudit(
  file: string,
  { port, operation, subject, verdict, id, since, until }: AuditFilter = {},
  environment: Environment = process.env,
): AsyncIterableIterator<ExchangeRecord> {
  const filter = { port, operation, subject, verdict, id, since: since?.getTime(), until: until?.getTime() }
  yield* readRecords(auditDirectoryOf(file, environment), filter)
}
