// Turns a token assertion into a key that can sign or encrypt, and puts the tokens for it into the header.

import { createHash, type KeyObject } from 'node:crypto'
import type { Certificate, KeyPair } from '../../../pki/index.ts'
import type { Element } from '../../../xml/index.ts'
import { JWT_TYPE, type SamlFormat, type TokenFormat } from '../../federation/names.ts'
import { assertionReference } from '../../federation/saml/write.ts'
import type { Direction } from '../../plan.ts'
import { Refusal } from '../../refusal.ts'
import { createKeyTransport, keyTransportOf, wrapKey } from '../enc/key-transport.ts'
import type { IssuedToken, SecurityContext, SharedToken } from '../evidence.ts'
import { idOf } from '../ids.ts'
import {
  BASE64,
  ds,
  ENCRYPTED_KEY,
  ENCRYPTED_KEY_SHA1,
  USERNAME_TOKEN,
  WSSE11,
  wsse,
  X509_V3,
  xenc,
} from '../names.ts'
import type { Party } from '../party.ts'
import { random } from '../random.ts'
import {
  type ExternalReference,
  isIncluded,
  type SecuritySpec,
  type TokenSpec,
  type X509Spec,
} from '../spec.ts'
import type { Suite } from '../suites.ts'
import { contextReference, createContextToken } from '../tokens/context.ts'
import { createDerivedKey } from '../tokens/derived-key.ts'
import { createKeyValue } from '../tokens/key-value.ts'
import { createUsernameToken } from '../tokens/username.ts'
import { createBinaryToken, externalReference } from '../tokens/x509.ts'

/** A token that a client port has been issued, or has made. */
export interface HeldToken {
  readonly element: Element
  readonly format: TokenFormat
  /** The assertion's id, even where the token is encrypted for the service. */
  readonly id: string | undefined
  readonly secret: Buffer | undefined
  /** It serves for one message. */
  readonly once: boolean
}

export interface Sender {
  readonly party: Party
  readonly direction: Direction
  readonly now: number
  /** Lets a reply be signed on another thread. It is not complete until all that is added here has resolved. */
  readonly pending?: Promise<void>[] | undefined
  readonly tls: boolean
  readonly signingKey: KeyPair | undefined
  /** The certificate to encrypt to. */
  readonly recipient: Certificate | undefined
  /** For a reply to the holder of a public-key token: that token, to whose key it is encrypted. */
  readonly holder?: IssuedToken | undefined
  /** For a request: the token that the policy asks for. */
  readonly issued?: HeldToken | undefined
  /** For a request: the conversation that it is part of. */
  readonly context?: SecurityContext | undefined
  /** For a reply: the key that the request shared, the signatures to confirm, and the hashes that they used. */
  readonly shared?: SharedToken | undefined
  readonly confirm?: readonly Buffer[] | undefined
  readonly hashes?: Partial<Record<'rsa' | 'hmac', string>> | undefined
}

export interface SendKey {
  readonly key: KeyObject | Buffer
  /** The token in the message, if it is there. */
  readonly token: Element | undefined
  /** The certificate, when the message only refers to it. */
  readonly external?: Certificate | undefined
  readonly shared?: SharedToken | undefined
  /** Makes the content of a KeyInfo. */
  reference(): Element
}

export type SecretKey = SendKey & { readonly key: Buffer }

const str = (pointer: Element, tokenType?: string) => {
  const reference = wsse('SecurityTokenReference', {}, pointer)
  return tokenType ? reference.setAttr('TokenType', tokenType, WSSE11, 'wsse11') : reference
}

const direct = (token: Element, ValueType: string | undefined) =>
  wsse('Reference', { URI: `#${idOf(token)}`, ValueType })

export function needed<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Refusal('CANNOT_PROTECT', `the policy needs ${what}, and there is none`)
  return value
}

export class KeyMaker {
  private readonly security: SecuritySpec
  private readonly sender: Sender
  /** Where new tokens go: a section of the Security header. */
  private readonly tokens: Element[]

  constructor(security: SecuritySpec, sender: Sender, tokens: Element[]) {
    this.security = security
    this.sender = sender
    this.tokens = tokens
  }

  /** A key that proves who the sender is. */
  holder(spec: TokenSpec, suite: Suite): SendKey {
    if (
      spec.kind === 'username' ||
      spec.kind === 'context' ||
      (spec.kind === 'issued' && this.sender.issued?.secret)
    ) {
      return this.derive(spec, this.shared(spec, suite), suite.signatureKeyBytes)
    }
    const pair = needed(this.sender.signingKey, 'a signing key')
    if (spec.kind === 'issued') return { ...this.issued(pair.certificate), key: pair.privateKey }
    if (spec.kind === 'x509') return { key: pair.privateKey, ...this.certificate(spec, pair) }
    return {
      key: pair.privateKey,
      token: undefined,
      reference: () => createKeyValue(pair.certificate.publicKey),
    }
  }

  /** The key of a symmetric binding: in a reply the request's, and otherwise the token's. */
  shared(spec: TokenSpec, suite: Suite): SecretKey {
    const { party, direction, now, shared } = this.sender
    if (spec.kind === 'context') {
      const context = needed(
        shared?.kind === 'context' ? shared.context : this.sender.context,
        'a security context',
      )
      const token = isIncluded(spec, direction) ? this.add(createContextToken(context)) : undefined
      const reference = () => contextReference(context, token !== undefined)
      return {
        key: context.secret,
        token,
        reference,
        shared: { kind: 'context', element: token, secret: context.secret, context },
      }
    }
    if (direction === 'reply') return echo(needed(shared, "the request's key"))
    if (spec.kind === 'issued')
      return { ...this.issued(), key: needed(this.sender.issued?.secret, 'a token with a symmetric key') }
    if (spec.kind !== 'username') return this.encryptedKey(spec as X509Spec, suite)
    const made = createUsernameToken(
      needed(party.credentials, 'a username'),
      spec,
      now,
      party.passwordPrehash,
    )
    const token = this.add(made.element)
    return {
      key: made.secret as Buffer,
      token,
      shared: made,
      reference: () => str(direct(token, USERNAME_TOKEN)),
    }
  }

  /** Puts the issued token into the message, whatever IncludeToken says: a service has no other way to get it. */
  issued(certificate?: Certificate): Omit<SendKey, 'key'> & { token: Element } {
    const { element, format, id, secret } = needed(this.sender.issued, 'an issued token')
    const token = this.add(element.clone())
    return {
      token,
      shared: { kind: 'issued', format, element: token, id, secret, certificate },
      reference: () =>
        format === 'jwt' ? str(direct(token, JWT_TYPE)) : assertionReference(format, id ?? ''),
    }
  }

  /** A fresh key, encrypted to the recipient's certificate, or to the key that its token names. */
  encryptedKey(spec: X509Spec, suite: Suite): SecretKey {
    const { holder, recipient } = this.sender
    const certificate = () => needed(recipient, 'a certificate to encrypt to')
    const transport = keyTransportOf(suite)
    const secret = random(suite.cipher.keyBytes)
    const wrapped = wrapKey(secret, transport, holder?.publicKey ?? certificate().publicKey)
    const keyInfo = ds(
      'KeyInfo',
      {},
      holder
        ? referenceTo(holder)
        : this.certificate(spec, { certificate: certificate(), chain: [] }).reference(),
    )
    const cipherData = xenc('CipherData', {}, xenc('CipherValue', {}, wrapped.toString('base64')))
    const token = this.add(xenc('EncryptedKey', {}, createKeyTransport(transport), keyInfo, cipherData))
    idOf(token, 'key')
    const shared: SharedToken = { kind: 'encryptedKey', element: token, secret, wrapped }
    return { key: secret, token, shared, reference: () => str(direct(token, ENCRYPTED_KEY), ENCRYPTED_KEY) }
  }

  /** A key derived from `source` if the token's assertion asks for that, else `source` itself. */
  derive(spec: TokenSpec, source: SecretKey, bytes: number): SecretKey {
    if (!spec.derivedKeys) return source
    const ns = source.shared?.kind === 'context' ? source.shared.context.ns : spec.conversationNs
    const { element, secret } = createDerivedKey(ns, source.reference(), source.key, bytes)
    this.add(element)
    return { ...source, key: secret, reference: () => str(direct(element, `${ns}/dk`)) }
  }

  certificate(spec: X509Spec, pair: Pick<KeyPair, 'certificate' | 'chain'>): Omit<SendKey, 'key'> {
    const { certificate } = pair
    if (isIncluded(spec, this.sender.direction)) {
      const token = this.add(createBinaryToken(pair, spec.format))
      const type = token.attr('ValueType')
      return { token, reference: () => str(direct(token, type), type === X509_V3 ? undefined : type) }
    }
    const supported = this.security.references
    const usual: ExternalReference[] = ['issuerSerial', 'thumbprint', 'ski']
    const via = spec.references[0] ?? usual.find((one) => supported.includes(one)) ?? 'issuerSerial'
    const pointer = () =>
      via === 'embedded'
        ? wsse('Embedded', {}, createBinaryToken(pair, spec.format))
        : externalReference(certificate, via)
    return {
      token: undefined,
      external: via === 'embedded' ? undefined : certificate,
      reference: () => str(pointer()),
    }
  }

  private add(token: Element): Element {
    this.tokens.push(token)
    return token
  }
}

const referenceTo = ({ format, id = '' }: IssuedToken) => assertionReference(format as SamlFormat, id)

/** The request's key, named so that only the party that sent it can know which it is. */
function echo(shared: SharedToken): SecretKey {
  const reference = () => {
    if (shared.kind === 'issued') return referenceTo(shared)
    if (shared.kind === 'username')
      return str(wsse('Reference', { URI: `#${shared.id}`, ValueType: USERNAME_TOKEN }))
    const sha1 = createHash('sha1')
      .update(shared.kind === 'encryptedKey' ? shared.wrapped : '')
      .digest('base64')
    return str(
      wsse('KeyIdentifier', { EncodingType: BASE64, ValueType: ENCRYPTED_KEY_SHA1 }, sha1),
      ENCRYPTED_KEY,
    )
  }
  return { key: shared.secret as Buffer, token: undefined, shared, reference }
}
