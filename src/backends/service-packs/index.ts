// The service pack service alone, for a process of its own.
import { type AloneOptions, type RunningServer, soapRoute, startAlone } from '../kit/index.ts'
import { SERVICE_PACKS_DATA } from './migrations.ts'
import { buyer, partnersAt } from './purchase.ts'
import { spvService } from './spv-service.ts'

export interface ServicePacksOptions extends AloneOptions {
  /** The origin of the gateway's internal listener, with client ports at `/spv/account` and `/spv/profile`. */
  readonly internalUrl: () => string
}

/** It serves `/spv`. It holds no work of its own, so its port needs no `transactions`. */
export function startServicePacks(options: ServicePacksOptions): Promise<RunningServer> {
  return startAlone(options, SERVICE_PACKS_DATA, 'service-packs', (database, callers, onError) => {
    const buy = buyer(partnersAt(options.internalUrl), onError)
    return [soapRoute(spvService(database, callers, buy, Date.now), onError)]
  })
}
