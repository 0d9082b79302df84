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
  /** The names of the suites that those come from. */
  readonly suites: readonly string[]
  /** The lengths that a transported key may have. */
  readonly keyBytes: readonly number[]
  readonly usernames: boolean
  readonly issuedTokens: boolean
  readonly keyValues: boolean
  readonly encryptBeforeSigning: boolean
  readonly signBeforeEncrypting: boolean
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

export function checkAllowed(algorithm: Algorithm, { algorithms, suites }: Allowances): void {
  if (algorithms.has(algorithm)) return
  const job = jobOf(algorithm)
  const allowed = [...algorithms].filter((one) => jobOf(one) === job).map(({ name }) => name)
  const wanted =
    allowed.length > 0
      ? `the policy's suite ${suites.join(' or ')} allows only ${allowed.join(' or ')}`
      : 'the policy has no algorithm suite'
  throw new Refusal('ALGORITHM', `the message uses ${algorithm.name} for ${job}, and ${wanted}`)
}

function jobOf(algorithm: Algorithm): string {
  if ('family' in algorithm) return algorithm.family === 'rsa' ? 'its signature' : 'its HMAC signature'
  return 'hash' in algorithm ? 'digests' : 'cipher' in algorithm ? 'encryption' : 'key transport'
}
