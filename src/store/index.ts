import { join } from 'node:path'
import { StoreError } from './errors.ts'
import { MemoryDriver } from './memory.ts'
import { Seal } from './seal.ts'
import { SqliteDriver } from './sqlite.ts'
import { DrivenStore } from './store.ts'
import type { Provider, Store, StoreOptions } from './types.ts'

export { StoreError, type StoreProblem } from './errors.ts'
export type { Change, Entry, ListOptions, Provider, Store, StoreOptions } from './types.ts'

/** Rejects with a `StoreError` if the provider cannot be used. It never falls back to another. */
export async function openStore(provider: Provider, options: StoreOptions): Promise<Store> {
  const { maxClaims = 4_000_000, maxMemoryBytes = 256 * 1024 * 1024, now = Date.now } = options
  for (const [name, bound] of Object.entries({ maxClaims, maxMemoryBytes })) {
    if (!Number.isSafeInteger(bound) || bound < 1) {
      throw new RangeError(`"${name}" must be a whole number, 1 or more.`)
    }
  }
  const seal = new Seal(options.secret)
  switch (provider) {
    case 'memory':
      return new DrivenStore(provider, new MemoryDriver(maxClaims, maxMemoryBytes), now)
    case 'sqlite': {
      const driver = new SqliteDriver(join(options.directory, 'state.db'), seal, maxClaims)
      return new DrivenStore(provider, driver, now, seal)
    }
    case 'postgres': {
      if (!options.postgresUrl) throw new StoreError('unavailable', 'The PostgreSQL store needs a URL.')
      const { openPostgres } = await import('./postgres.ts')
      return new DrivenStore(provider, await openPostgres(options.postgresUrl, seal, maxClaims), now, seal)
    }
    default:
      throw new RangeError(
        `Unknown store provider ${JSON.stringify(provider)}: use memory, sqlite or postgres.`,
      )
  }
}
