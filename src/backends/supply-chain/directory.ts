// What the registry lists, as the services need it. It decides which URLs may ever be called.
import { SoapFault } from '../kit/index.ts'
import { DESCRIPTIONS, PEER_TO_PEER, T_MODELS, WS_I } from './listing.ts'
import type { RegistryClient } from './registry/client.ts'
import { type Business, type BusinessService, sameReference } from './registry/model.ts'
import { ROLES, type Role } from './vocabulary.ts'

export interface Implementation {
  readonly role: Role
  readonly url: string
  readonly vendor: string
  /** `implPlatform=…;implOS=…;implLanguage=…` */
  readonly parameters: string
  readonly callbacks: readonly string[]
}

const CACHED_MS = 60_000
/** An unknown URL may have just been published, but made-up ones must not flood the registry. */
const RETRY_MISS_MS = 1000

export class Directory {
  private readonly registry: RegistryClient
  private readonly now: () => number
  private readonly onError: (error: unknown) => void
  private cached: { readonly since: number; readonly listing: Promise<Implementation[]> } | undefined

  constructor(registry: RegistryClient, now: () => number, onError: (error: unknown) => void) {
    this.registry = registry
    this.now = now
    this.onError = onError
  }

  /** In the order of the roles. Throws `SoapFault` if the registry fails. */
  listing(maxAge = CACHED_MS): Promise<Implementation[]> {
    return this.cached && this.now() - this.cached.since < maxAge ? this.cached.listing : this.refresh()
  }

  refresh(): Promise<Implementation[]> {
    const listing: Promise<Implementation[]> = this.discover().catch((error: unknown) => {
      if (this.cached?.listing === listing) this.cached = undefined
      this.onError(error)
      throw new SoapFault('Receiver', 'the registry cannot be read')
    })
    this.cached = { since: this.now(), listing }
    return listing
  }

  implementation(role: Role, url: string): Promise<Implementation | undefined> {
    return this.find((one) => one.role === role && one.url === url)
  }

  withCallback(url: string): Promise<Implementation | undefined> {
    return this.find(({ callbacks }) => callbacks.includes(url))
  }

  private async find(matches: (one: Implementation) => boolean) {
    return (await this.listing()).find(matches) ?? (await this.listing(RETRY_MISS_MS)).find(matches)
  }

  private async discover(): Promise<Implementation[]> {
    const { registry } = this
    // Anyone can give a business that name.
    const root = await registry.businessOf(WS_I.publisher, WS_I.name)
    const members = root ? await registry.businesses(await registry.related(root.key, PEER_TO_PEER)) : []
    return ROLES.flatMap((role) =>
      members.flatMap((business) =>
        business.services.flatMap((service) => implementationsIn(business, service, role)),
      ),
    )
  }
}

function implementationsIn(
  { name }: Business,
  { bindings, categories }: BusinessService,
  role: Role,
): Implementation[] {
  const { tModelKey, keyword } = DESCRIPTIONS[role]
  if (keyword && !categories.some((one) => sameReference(one, keyword) && one.keyName === keyword.keyName))
    return []
  const offering = (key: string) =>
    bindings.flatMap(({ url, instances }) =>
      instances.filter((one) => one.tModelKey === key).map(({ parameters }) => ({ url, parameters })),
    )
  const callbacks = offering(T_MODELS.WarehouseCallback).map(({ url }) => url)
  return offering(tModelKey).map((offer) => ({ ...offer, role, vendor: name, callbacks }))
}
