import { openStore, type Provider, type Store, StoreError } from '../store/index.ts'
import { SourceError } from '../xml/index.ts'
import type { Config } from './config/load.ts'
import type { Port } from './ports/port.ts'

const BY_REACH: readonly Provider[] = ['postgres', 'sqlite', 'memory']

/** One open store for each provider that a port names. */
export class Stores {
  private readonly stores: Map<Provider, Store>
  private readonly config: Config

  constructor(config: Config, stores = new Map<Provider, Store>()) {
    this.config = config
    this.stores = stores
  }

  /** The same stores, for the next config. Any that it opens are closed with these. */
  forConfig(config: Config): Stores {
    return new Stores(config, this.stores)
  }

  get all(): Store[] {
    return [...this.stores.values()]
  }

  /** A provider that is named and cannot be opened stops the start. There is no fallback. */
  async open(secret: Buffer, now: () => number): Promise<void> {
    const { ports, dataDirectory: directory, postgresUrl } = this.config
    for (const { name, persistence } of ports) {
      const { provider, place } = persistence
      try {
        if (!this.stores.has(provider))
          this.stores.set(provider, await openStore(provider, { directory, postgresUrl, secret, now }))
      } catch (error) {
        if (!(error instanceof StoreError)) throw error
        throw new SourceError(
          place,
          `port "${name}" cannot use its ${provider} store: ${error.message}`,
          'make that store available, or choose another with "persistence:"',
        )
      }
    }
  }

  of(port: Port): Store {
    return this.stores.get(port.persistence.provider) as Store
  }

  /** Ports with one key would each accept the same message, so they keep replay state in one store. */
  replayStoreOf(port: Port): Store {
    const keysOf = ({ party }: Port) =>
      [...party.signingKeys, ...party.decryptionKeys].map(({ certificate }) => certificate.fingerprint)
    const group = new Set([port])
    const keys = new Set(keysOf(port))
    for (const key of keys) {
      for (const other of this.config.ports) {
        if (other.kind !== port.kind || !keysOf(other).includes(key)) continue
        group.add(other)
        for (const further of keysOf(other)) keys.add(further)
      }
    }
    const provider = BY_REACH.find((one) =>
      [...group].some(({ persistence }) => persistence.provider === one),
    )
    return this.stores.get(provider as Provider) as Store
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((store) => store.close()))
  }
}
