// Starts and stops a gateway for a compiled config.

import type { FastifyInstance } from 'fastify'
import { type Logger, pino } from 'pino'
import { serveAdmin } from './admin.ts'
import { openAudit } from './audit.ts'
import { ClientPort } from './client.ts'
import type { Config, ListenerName } from './config/load.ts'
import { Drain } from './drain.ts'
import { GatewayEvents } from './events.ts'
import { IdentityTokens } from './identity-token.ts'
import { closeServer, createServer, listen, servePorts } from './listeners.ts'
import type { Port } from './ports/port.ts'
import type { Pipeline, Runtime } from './runtime.ts'
import { loadSecrets } from './secrets.ts'
import { ServicePort } from './service.ts'
import { Stores } from './stores.ts'
import { TransactionEndpoint } from './transactions/endpoint.ts'
import { IdentityProvider } from './web/identity-provider.ts'
import type { WebPipeline } from './web/messages.ts'
import { serveWeb } from './web/serve.ts'
import { WebPort } from './web/site.ts'

export interface GatewayOptions {
  readonly logger?: Logger
  /** The clock, in epoch milliseconds. */
  readonly now?: () => number
}

export interface Gateway {
  /** The URL of each listener that is open. */
  readonly urls: Partial<Record<ListenerName, string>> & { readonly public: string }
  /** Stops taking calls, finishes those under way, and releases everything. */
  close(): Promise<void>
}

export async function startGateway(config: Config, options: GatewayOptions = {}): Promise<Gateway> {
  const { logger = pino({ level: 'silent' }), now = Date.now } = options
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
    const secrets = loadSecrets(config.secretsDirectory)
    const audit = await openAudit(config, secrets)
    undo.push(() => audit.close())
    const stores = new Stores(config)
    undo.push(() => stores.close())
    await stores.open(secrets.store, now)
    const identities = await IdentityTokens.create(secrets.identity, config.publicUrl ?? 'soapgate')
    const replayWindow = Math.max(...config.ports.map(({ party }) => party.messageLifetime + party.clockSkew))
    const events = new GatewayEvents()
    const shared = { audit, events, logger, now, identities, roles: config.roles, replayWindow }

    const urls: Partial<Record<ListenerName, string>> = {}
    const open = async (
      name: ListenerName,
      mutual: boolean,
      serve: (server: FastifyInstance, drain: Drain) => void,
    ) => {
      const listener = config.listeners[name]
      if (!listener) return
      const server = createServer(listener, mutual)
      const drain = new Drain()
      undo.push(() => closeServer(server, drain))
      serve(server, drain)
      urls[name] = await listen(server, listener)
    }
    const running = new Map<string, Pipeline>()
    const runtimeOf = (port: Port): Runtime => ({
      ...shared,
      store: stores.of(port),
      replayStore: stores.replayStoreOf(port),
      publicUrl: () => config.publicUrl ?? urls.public ?? '',
      transactionsOf: (name) => services.find(({ port }) => port.name === name)?.transactions,
      secret: secrets.store,
      clientPort: (name) => running.get(name) as Pipeline,
    })
    const pipelinesOf = <P extends Pipeline>(kind: Port['kind'], make: (port: Port) => P) => {
      const pipelines = config.ports.filter((port) => port.kind === kind).map(make)
      for (const pipeline of pipelines) running.set(pipeline.port.name, pipeline)
      return pipelines
    }
    const services: ServicePort[] = pipelinesOf('service', (port) => new ServicePort(port, runtimeOf(port)))
    const clients = pipelinesOf('client', (port) => new ClientPort(port, runtimeOf(port)))
    const closeLater = (pipelines: readonly Pipeline[]) =>
      undo.push(() =>
        Promise.all(
          pipelines.map(async (one) => {
            await one.background?.close()
            await one.close()
          }),
        ),
      )
    const sites = config.ports.flatMap((port): WebPipeline[] => {
      if (port.tokenService) return [new IdentityProvider(port, port.tokenService, runtimeOf(port))]
      return port.kind === 'web' ? [new WebPort(port, runtimeOf(port))] : []
    })
    undo.push(() => Promise.all(sites.map((site) => site.close())))

    // Backends need the admin listener's keys until the last call is done, and client ports may cancel their
    // conversations with service ports of this very gateway. Hence this order, which shutdown reverses.
    const ready = { value: false }
    await open('admin', false, (server) =>
      serveAdmin(server, {
        audit,
        identities,
        ready,
        events,
        logger,
        now,
        current: () => ({ config, stores }),
      }),
    )
    const endpoints = [
      ...services.flatMap(({ transactions }) => (transactions ? new TransactionEndpoint(transactions) : [])),
      ...clients.flatMap(({ replies }) => replies ?? []),
    ]
    closeLater(services)
    const mutual = [...services, ...endpoints].some(({ port }) =>
      port.incoming.some(({ security }) => security.binding?.clientCertificate),
    )
    await open('public', mutual, (server, drain) => {
      servePorts(server, [...services, ...endpoints], shared, drain, config.publicUrl)
      serveWeb(server, sites, shared, drain, config.publicUrl)
    })
    closeLater(clients)
    await open('internal', false, (server, drain) => servePorts(server, clients, shared, drain))
    // Stored messages stay where they are at shutdown, so their work stops before anything that it needs.
    const backgrounds = [...services, ...clients].flatMap(({ background }) => background ?? [])
    undo.push(() => Promise.all(backgrounds.map((background) => background.stop())))
    await Promise.all(backgrounds.map((background) => background.start()))
    ready.value = true
    undo.push(async () => Object.assign(ready, { value: false }))
    return { urls: urls as Gateway['urls'], close }
  } catch (error) {
    await close()
    throw error
  }
}
