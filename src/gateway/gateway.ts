// Starts, reloads and stops a gateway for a compiled config.

import { type Logger, pino } from 'pino'
import { SourceError } from '../xml/index.ts'
import { failingOf, serveAdmin } from './admin.ts'
import { openAudit } from './audit.ts'
import { type Config, type ListenerName, loadConfig } from './config/load.ts'
import { workerCount } from './config/workers.ts'
import { GatewayEvents } from './events.ts'
import type { Lasting } from './generation.ts'
import { IdentityTokens } from './identity-token.ts'
import { Listener } from './listeners.ts'
import { Load } from './load.ts'
import { logEvents } from './logs.ts'
import { compileSchemas } from './ports/validation.ts'
import { type Reload, Succession } from './reload/succession.ts'
import { loadSecrets } from './secrets.ts'
import { Stores } from './stores.ts'
import type { Team } from './team.ts'

export interface GatewayOptions {
  readonly logger?: Logger
  /** The clock, in epoch milliseconds. */
  readonly now?: () => number
  /** Present if this is one of several workers. */
  readonly team?: Team
}

export interface Gateway {
  /** The URL of each listener that is open. */
  readonly urls: Partial<Record<ListenerName, string>> & { readonly public: string }
  readonly events: GatewayEvents
  /** The config that is in force. */
  readonly config: Config
  /** The files and folders that it was made from. */
  readonly inputs: readonly string[]
  /**
   * Reads the config's files again, or takes what `load` returns, and puts all of it into force or none. It does not
   * throw for a bad config: the result says why that was refused.
   */
  reload(load?: () => Config): Promise<Reload>
  /** Stops taking calls, finishes those under way, and releases everything. */
  close(): Promise<void>
}

/** With what a worker needs in order to act together with the others. */
export interface RunningGateway extends Gateway {
  readonly succession: Succession
  /** What fails of the audit log and the stores. */
  probe(): Promise<string[]>
}

export async function startGateway(config: Config, options: GatewayOptions = {}): Promise<RunningGateway> {
  const { logger = pino({ level: 'silent' }), now = Date.now, team } = options
  if (!team && workerCount(config.workers) > 1)
    throw new SourceError(
      config.placeOf(['workers']),
      'only "soapgate serve" runs several workers, and this gateway runs inside another program',
      'set "workers: 1", or run it with soapgate serve',
    )
  /** Undone in reverse, at shutdown or when a later step fails. */
  const undo: (() => Promise<unknown>)[] = []
  let closing: Promise<void> | undefined
  const close = () => {
    closing ??= (async () => {
      for (const step of undo.toReversed())
        await step().catch((err) => logger.error({ err }, 'shutdown met an error'))
    })()
    return closing
  }

  try {
    await compileSchemas(config.ports)
    const secrets = team?.secrets ?? loadSecrets(config.secretsDirectory)
    const audit = await openAudit(config, secrets, (message) => logger.warn(message))
    undo.push(() => audit.close())
    const stores = new Stores(config)
    undo.push(() => stores.close())
    await stores.open(secrets.store, now)
    const events = new GatewayEvents()
    logEvents(events, logger)
    const urls: Partial<Record<ListenerName, string>> = {}
    const lasting: Lasting = {
      audit,
      events,
      logger,
      now,
      identities: await IdentityTokens.create(secrets.identity, config.publicUrl ?? 'soapgate'),
      load: new Load(),
      nudges: team?.nudges,
      secret: secrets.store,
      publicUrl: () => config.publicUrl ?? urls.public ?? '',
    }
    const succession = new Succession(config, stores, lasting, team?.first === false)
    const current = () => succession.current
    const open = async (name: ListenerName, serve: (listener: Listener) => void) => {
      if (!config.listeners[name]) return
      const listener = new Listener(name, current())
      undo.push(() => listener.close())
      succession.listeners.push(listener)
      serve(listener)
      urls[name] = await listener.listen(team && ((host) => team.freePort(name, host)))
    }

    // Backends need the admin listener's keys until the last call is done, and client ports may cancel their
    // conversations with service ports of this very gateway. Hence this order, which shutdown reverses.
    const ready = { value: false }
    await open('admin', ({ server }) => serveAdmin(server, { ...lasting, ready, current, team }))
    undo.push(async () => {
      await current().closeServices()
      await succession.retired()
    })
    await open('public', (listener) => listener.serve('public'))
    undo.push(() => current().closeClients())
    await open('internal', (listener) => listener.serve('internal'))
    undo.push(() => succession.stop())
    await succession.start()
    ready.value = true
    undo.push(async () => Object.assign(ready, { value: false }))
    return {
      urls: urls as Gateway['urls'],
      events,
      get config() {
        return current().config
      },
      get inputs() {
        return [...current().config.inputs.keys()]
      },
      succession,
      probe: () => failingOf(audit, stores),
      reload: (load = () => loadConfig(config.file, config.environment)) => succession.reload(load),
      close,
    }
  } catch (error) {
    await close()
    throw error
  }
}
