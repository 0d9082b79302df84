import type { Certificate, KeyPair, TrustStore } from '../../pki/index.ts'
import type { PackageLimits } from '../../soap/package.ts'
import type { Federation } from '../federation/issuers.ts'
import type { Judgement } from '../judge.ts'
import type { Mismatch } from './dsig/verify.ts'
import type { Prehash, UserDirectory } from './users.ts'

export interface MessageLimits extends PackageLimits {
  /** References in one signature, and encrypted parts in one message. */
  readonly references: number
  /** Children of the Security header. */
  readonly tokens: number
  /** Signatures in one message, and likewise encrypted keys: each costs an RSA operation. */
  readonly signatures: number
  /** Keys that one message derives from others. */
  readonly derivations: number
  /** The calls that one identified caller has under way at the port. */
  readonly calls: number
}

/** Looks on while a saved message is judged. It has no say in the verdict. */
export interface Witness {
  /** How many characters the search for the cause of a mismatch may go through. */
  readonly budget: number
  /** Gets the judgement under each alternative, the best first. */
  judged(judgements: readonly Judgement[]): void
  mismatched(mismatch: Mismatch): void
}

/** What one port knows and owns, whichever end of an exchange it is. */
export interface Party {
  /** The first signs, unless a caller shows that it knows only another. */
  readonly signingKeys: readonly KeyPair[]
  /** The first is the one that others are asked to encrypt to. */
  readonly decryptionKeys: readonly KeyPair[]
  /** Judges other parties' certificates. */
  readonly trust: Pick<TrustStore, 'certificates' | 'check'>
  /** The certificate to encrypt to, where the config fixes one. */
  readonly peer: Certificate | undefined
  readonly users: UserDirectory
  readonly federation: Federation
  /** Who a client port is, for UsernameToken and HTTP Basic. */
  readonly credentials: { readonly username: string; readonly password: string | undefined } | undefined
  readonly passwordPrehash: Prehash
  readonly clockSkew: number
  /** How long a message is good for, in milliseconds: those that we send, and at most those that we get. */
  readonly messageLifetime: number
  readonly limits: MessageLimits
  readonly inclusivePrefixes: readonly string[]
  readonly witness?: Witness
}
