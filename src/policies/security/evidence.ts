// What processing a Security header established. It refers to the very nodes of the message's tree, and
// holds only what was verified. Assertions weigh it; they never look at the header again.

import type { KeyObject } from 'node:crypto'
import type { Certificate, KeyPair } from '../../pki/index.ts'
import type { MimePart } from '../../soap/mime.ts'
import type { Element } from '../../xml/index.ts'
import type { TrustedIssuer } from '../federation/issuers.ts'
import type { Method, TokenFormat } from '../federation/names.ts'
import type { Identity } from '../identity.ts'
import type { Algorithm, CipherAlgorithm, DigestAlgorithm, SignatureAlgorithm } from './algorithms.ts'
import type { Extent } from './attachments/names.ts'
import type { OaepHashes } from './suites.ts'

export type X509Format = 'single' | 'path' | 'pkcs7'

export interface X509Token {
  readonly kind: 'x509'
  /** Absent when the message only refers to a certificate that we hold. */
  readonly element: Element | undefined
  readonly certificate: Certificate
  readonly intermediates: readonly Certificate[]
  readonly format: X509Format
}

export interface KeyValueToken {
  readonly kind: 'keyValue'
  readonly element: undefined
  readonly publicKey: KeyObject
}

export interface UsernameToken {
  readonly kind: 'username'
  readonly element: Element | undefined
  readonly name: string
  /** `key` means that the password is not sent, and a key is derived from it instead. */
  readonly password: 'text' | 'digest' | 'none' | 'key'
  readonly secret: Buffer | undefined
  readonly nonce: Buffer | undefined
  readonly created: number | undefined
  /** The Password's text, and Created, exactly as they came. */
  readonly presented: { readonly password: string; readonly created: string }
  readonly id: string | undefined
}

export interface EncryptedKeyToken {
  readonly kind: 'encryptedKey'
  readonly element: Element | undefined
  readonly secret: Buffer
  /** The CipherValue, whose SHA-1 names the key in a reply. */
  readonly wrapped: Buffer
  /** How it was wrapped for us. Absent for the key that we sent ourselves. */
  readonly transport?: OaepHashes & {
    readonly algorithm: Algorithm
    readonly keyPair: KeyPair
    readonly via: ReferenceKind
    readonly intact: boolean
  }
}

/** One key of a secure conversation. */
export interface SecurityContext {
  /** The namespace of its version of WS-SecureConversation. */
  readonly ns: string
  readonly identifier: string
  readonly instance: string | undefined
  /** The wsu:Id under which it was issued. */
  readonly tokenId: string
  readonly secret: Buffer
  readonly expires: number
  /** At a service: for each bootstrap policy that the handshake met, who it proved the caller to be. */
  readonly proofs?: Readonly<Record<string, Identity | null>>
}

export interface ContextToken {
  readonly kind: 'context'
  readonly element: Element | undefined
  readonly secret: Buffer
  readonly context: SecurityContext
}

/** A SAML assertion or a JWT. */
export interface IssuedToken {
  readonly kind: 'issued'
  readonly format: TokenFormat
  /** Absent for a JWT in an HTTP header. */
  readonly element: Element | undefined
  readonly id?: string | undefined
  /** The key of a holder-of-key token. */
  readonly secret?: Buffer | undefined
  readonly publicKey?: KeyObject | undefined
  readonly certificate?: Certificate | undefined
  /** What checking it established. Absent for the token that we sent ourselves. */
  readonly accepted?: {
    readonly identity: Identity
    readonly issuer: TrustedIssuer
    readonly method: Method
    /** Signed by the issuer, as against resting on a sender's word. */
    readonly authentic: boolean
    readonly oneTimeUse?: boolean
  }
}

export type Token = X509Token | KeyValueToken | UsernameToken | EncryptedKeyToken | ContextToken | IssuedToken

/** A token whose key both ends hold, and which therefore protects the reply as well. */
export type SharedToken = EncryptedKeyToken | ContextToken | UsernameToken | IssuedToken

export type ReferenceKind = 'direct' | 'embedded' | 'thumbprint' | 'ski' | 'issuerSerial' | 'name'

/** The key that a signature or a ciphertext used. */
export interface KeyUse {
  readonly token: Token
  readonly via: ReferenceKind
  /** Present when the key was derived from the token's. `element` is absent for an implied derivation. */
  readonly derived?: { readonly element: Element | undefined; readonly secret: Buffer }
}

export interface SignatureEvidence {
  readonly element: Element
  readonly key: KeyUse
  readonly algorithm: SignatureAlgorithm
  readonly digests: readonly DigestAlgorithm[]
  readonly value: Buffer
  /** What it covers. For a part that was signed as ciphertext, this holds the decrypted part. */
  readonly covers: ReadonlySet<Element>
  readonly attachments: ReadonlyMap<MimePart, Extent>
  /** Whether it verified before the Body and the headers were decrypted. */
  readonly beforeDecryption: boolean
}

export interface DecryptionEvidence {
  readonly key: KeyUse
  readonly algorithm: CipherAlgorithm
  /** Where the plaintext now is. */
  readonly parent: Element
  readonly elements: readonly Element[]
  /** The plaintext is all of the parent's content. */
  readonly whole: boolean
  /** The plaintext has text of its own beside `elements`. */
  readonly text: boolean
  /** The plaintext is this attachment's, and none of it is in the tree. */
  readonly attachment?: MimePart
  /** For an attachment: its EncryptedData. */
  readonly data?: Element
}

export interface Timestamp {
  readonly element: Element
  readonly created: number
  readonly expires: number | undefined
}

export interface SecurityEvidence {
  header: Element | undefined
  timestamp: Timestamp | undefined
  /** The tokens in the header. Passwords have been checked; a certificate only if it signed. */
  readonly tokens: Token[]
  readonly signatures: SignatureEvidence[]
  readonly decryptions: DecryptionEvidence[]
  readonly confirmations: { readonly element: Element; readonly value: Buffer | undefined }[]
  /** The elements that references led to. */
  referenced: ReadonlySet<Element>
  /** For an assertion that its issuer had signed and encrypted: the assertion, and the element that held it. */
  sealed?: readonly Element[]
  /** A private or shared key was used on the message's ciphertext, whatever came of it. */
  decrypted: boolean
}

export function noEvidence(): SecurityEvidence {
  return {
    header: undefined,
    timestamp: undefined,
    tokens: [],
    signatures: [],
    decryptions: [],
    confirmations: [],
    referenced: new Set(),
    decrypted: false,
  }
}

/** The symmetric key of a use, if it has one. */
export function secretOf({ token, derived }: KeyUse): Buffer | undefined {
  return derived?.secret ?? ('secret' in token ? token.secret : undefined)
}

export const coversAttachment = (
  signature: SignatureEvidence | undefined,
  { attachment }: DecryptionEvidence,
) => attachment !== undefined && signature?.attachments.has(attachment) === true

export function publicKeyOf(token: Token): KeyObject | undefined {
  return token.kind === 'x509'
    ? token.certificate.publicKey
    : 'publicKey' in token
      ? token.publicKey
      : undefined
}

/** Whether the signature covers this very element, by itself or inside a larger one. */
export function covers(signature: SignatureEvidence | undefined, element: Element): boolean {
  for (let at: Element | undefined = element; at && signature; at = at.parent) {
    if (signature.covers.has(at)) return true
  }
  return false
}
