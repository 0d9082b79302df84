// The running ports of one config. A reload makes a new generation, and lets the old one finish its calls. For that
// while the two are like two gateways of a cluster: all that they have in common is in the store.

import { ClientPort } from './client.ts'
import type { Config } from './config/load.ts'
import { Calls } from './drain.ts'
import type { Background } from './durable/background.ts'
import type { Recorder } from './exchange.ts'
import type { IdentityTokens } from './identity-token.ts'
import type { Load } from './load.ts'
import type { Port } from './ports/port.ts'
import { Routes } from './routes.ts'
import type { Pipeline, Runtime } from './runtime.ts'
import { ServicePort } from './service.ts'
import { servePorts } from './soap-edge.ts'
import type { Stores } from './stores.ts'
import { TransactionEndpoint } from './transactions/endpoint.ts'
import { IdentityProvider } from './web/identity-provider.ts'
import type { WebPipeline } from './web/messages.ts'
import { serveWeb } from './web/serve.ts'
import { WebPort } from './web/site.ts'

/** What lasts as long as the gateway does. */
export interface Lasting extends Recorder, Pick<Runtime, 'publicUrl' | 'secret' | 'nudges'> {
  readonly identities: IdentityTokens
  readonly load: Load
}

export class Generation {
  readonly config: Config
  readonly stores: Stores
  readonly load: Load
  readonly routes = { public: new Routes(), internal: new Routes() }
  readonly calls = new Calls()
  /** Whether the public listener must ask callers for a certificate. */
  readonly mutual: boolean
  private readonly services: readonly ServicePort[]
  private readonly clients: readonly ClientPort[]
  private readonly sites: readonly WebPipeline[]
  private readonly backgrounds: readonly Background[]
  private replaced = false

  constructor(config: Config, stores: Stores, lasting: Lasting) {
    const { ports, roles, publicUrl } = config
    const replayWindow = Math.max(...ports.map(({ party }) => party.messageLifetime + party.clockSkew))
    const runtimeOf = (port: Port): Runtime => ({
      ...lasting,
      roles,
      replayWindow,
      store: stores.of(port),
      replayStore: stores.replayStoreOf(port),
      transactionsOf: (name) => this.services.find(({ port }) => port.name === name)?.transactions,
      clientPort: (name) => this.clients.find(({ port }) => port.name === name) as Pipeline,
      claim: () => lasting.load.claim(config.capacity, 'public'),
      isReplaced: () => this.replaced,
    })
    const ofKind = (kind: Port['kind']) => ports.filter((port) => port.kind === kind)
    this.config = config
    this.stores = stores
    this.load = lasting.load
    this.services = ofKind('service').map((port) => new ServicePort(port, runtimeOf(port)))
    this.clients = ofKind('client').map((port) => new ClientPort(port, runtimeOf(port)))
    this.sites = ports.flatMap((port): WebPipeline[] => {
      if (port.tokenService) return [new IdentityProvider(port, port.tokenService, runtimeOf(port))]
      return port.kind === 'web' ? [new WebPort(port, runtimeOf(port))] : []
    })
    this.backgrounds = [...this.services, ...this.clients].flatMap(({ background }) => background ?? [])
    const facing = [
      ...this.services,
      ...this.services.flatMap(({ transactions }) =>
        transactions ? new TransactionEndpoint(transactions) : [],
      ),
      ...this.clients.flatMap(({ replies }) => replies ?? []),
    ]
    this.mutual = facing.some(({ port }) =>
      port.incoming.some(({ security }) => security.binding?.clientCertificate),
    )
    servePorts(this.routes.public, facing, lasting, publicUrl)
    serveWeb(this.routes.public, this.sites, lasting, publicUrl)
    servePorts(this.routes.internal, this.clients, lasting)
  }

  async startWork(): Promise<void> {
    await Promise.all(this.backgrounds.map((one) => one.start()))
  }

  /** Stored messages stay where they are, and callers stop waiting for them. */
  async stopWork(): Promise<void> {
    await Promise.all(this.backgrounds.map((one) => one.stop()))
  }

  async closeClients(): Promise<void> {
    await Promise.all(this.clients.map(closePipeline))
  }

  async closeServices(): Promise<void> {
    await Promise.all([...this.services.map(closePipeline), ...this.sites.map((site) => site.close())])
  }

  /** For when another generation has taken the listeners. Stored work passes to it at once, and calls end here. */
  async retire(): Promise<void> {
    this.replaced = true
    try {
      await Promise.all(this.backgrounds.map(({ dispatcher }) => dispatcher.resign()))
    } finally {
      await this.calls.finish()
      await this.closeClients()
      await this.closeServices()
    }
  }
}

async function closePipeline(pipeline: Pipeline): Promise<void> {
  await pipeline.background?.close()
  await pipeline.close()
}
