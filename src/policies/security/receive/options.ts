import type { Direction } from '../../plan.ts'
import { Refusal } from '../../refusal.ts'
import type { Algorithm } from '../algorithms.ts'
import type { SecurityContext, SharedToken } from '../evidence.ts'
import type { Party } from '../party.ts'
import type { ContextName } from '../tokens/context.ts'

/**
 * What any policy that could apply to the message allows. The operation is not known until the Body is
 * decrypted, so this is the most that processing may do; the operation's own policy is checked afterwards.
 */
export interface Allowances {
  readonly algorithms: ReadonlySet<Algorithm>
  /** The lengths that a transported key may have. */
  readonly keyBytes: readonly number[]
  readonly usernames: boolean
  readonly issuedTokens: boolean
  readonly keyValues: boolean
  readonly encryptBeforeSigning: boolean
}

export interface ReceiveOptions {
  readonly party: Party
  readonly allowances: Allowances
  readonly now: number
  readonly tls: boolean
  /** For a request: the JWT in its Authorization header. */
  readonly bearer?: string | undefined
  readonly direction: Direction
  /** For a reply: the key that our request shared. */
  readonly shared?: SharedToken | undefined
  /** Finds a conversation's key, or refuses. Absent where no policy has conversations. */
  readonly findContext?: ((name: ContextName) => Promise<SecurityContext>) | undefined
}

export function checkAllowed(algorithm: Algorithm, { algorithms }: Allowances): void {
  if (algorithms.has(algorithm)) return
  const allowed = Array.from(algorithms, ({ name }) => name).join(', ') || 'none'
  throw new Refusal('ALGORITHM', `the message uses ${algorithm.name}, and the policy allows only: ${allowed}`)
}
