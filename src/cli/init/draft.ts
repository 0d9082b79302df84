// A port that `init` means to write.
import type { Certificate } from '../../pki/index.ts'
import type { Endpoint } from '../../soap/wsdl/index.ts'
import type { Alias } from './aliases.ts'

/** Something that a policy may need of a port. Each is a few lines of the config. */
export type Need =
  | 'key'
  | 'peer'
  | 'trust'
  | 'user'
  | 'tls'
  | 'tokenService'
  | 'vouch'
  | 'issuer'
  | 'jwks'
  | 'transactions'
  | 'legacy'

export interface Draft {
  readonly name: string
  /** A trial port is a client port that calls a service port of the same config. */
  readonly kind: 'service' | 'client' | 'trial'
  readonly path: string
  /** The backend or the partner. */
  readonly target: URL
  /** Whether `target` is made up, because nobody gave one. */
  readonly guessed: boolean
  readonly wsdl: string | undefined
  readonly wsdlPort: string | undefined
  readonly endpoint: Endpoint | undefined
  readonly policies: readonly string[]
  readonly aliases: readonly Alias[]
  /** The partner's certificate: the operator's file, or the one in the WSDL. */
  readonly peer: string | Certificate | undefined
  readonly needs: ReadonlySet<Need>
}

export const needing = (draft: Draft, needs: readonly Need[]): Draft => ({ ...draft, needs: new Set(needs) })

export const anyNeeds = (drafts: readonly Draft[], kind: Draft['kind'], ...needs: Need[]) =>
  drafts.some((draft) => draft.kind === kind && needs.some((need) => draft.needs.has(need)))

export const targetOf = ({ target, kind, needs }: Draft) =>
  kind === 'client' && needs.has('tls') ? target.href.replace(/^http:/, 'https:') : target.href
