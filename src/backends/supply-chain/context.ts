import type { Database } from '../../store/database.ts'
import type { Directory } from './directory.ts'
import type { Logger } from './events.ts'

/** What the retailer, the warehouses and the manufacturers all work with. */
export interface Context {
  readonly products: Database
  readonly directory: Directory
  readonly log: Logger
  /** Does work that outlasts the call that asked for it. A failure goes to `onError`. */
  readonly later: (work: () => Promise<void>) => void
  readonly onError: (error: unknown) => void
  readonly now: () => number
}
