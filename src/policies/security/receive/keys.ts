// Follows KeyInfo and SecurityTokenReference elements to the tokens and keys behind them.

import { createHash } from 'node:crypto'
import type { Certificate } from '../../../pki/index.ts'
import type { Element } from '../../../xml/index.ts'
import { SAML, SAML_FORMATS } from '../../federation/names.ts'
import { Refusal } from '../../refusal.ts'
import { readKeyTransport, unwrapKey } from '../enc/key-transport.ts'
import {
  type ContextToken,
  type EncryptedKeyToken,
  type IssuedToken,
  type KeyUse,
  type ReferenceKind,
  type SecurityEvidence,
  secretOf,
  type Token,
  type X509Token,
} from '../evidence.ts'
import type { IdIndex } from '../ids.ts'
import { DS, ENCRYPTED_KEY_SHA1, isConversationNs, WSSE, XENC } from '../names.ts'
import { base64Of, cipherValueOf, malformed, optionalChild, requiredChild } from '../syntax.ts'
import { isContextToken, readContextName } from '../tokens/context.ts'
import { readDerivedKey, readImpliedKey } from '../tokens/derived-key.ts'
import { readKeyValue } from '../tokens/key-value.ts'
import { readUsernameToken } from '../tokens/username.ts'
import { readBinaryToken, readCertificateQuery, readInlineCertificates, standInFor } from '../tokens/x509.ts'
import { describeCertificate, listed } from '../wording.ts'
import { checkAllowed, type ReceiveOptions } from './options.ts'

const MAX_USERNAMES = 4

const unknown = (reason: string) => new Refusal('KEY_UNKNOWN', reason)

const ENCRYPTING_TOKENS = {
  request: /^(Recipient(Encryption)?|Protection|Encryption)Token$/,
  reply: /^(Initiator(Encryption)?|Protection|Encryption)Token$/,
}

function isInEncryptedKey(element: Element | undefined): boolean {
  return element !== undefined && (element.is(XENC, 'EncryptedKey') || isInEncryptedKey(element.parent))
}

export class KeyResolver {
  private readonly header: Element
  private readonly ids: IdIndex
  private readonly options: ReceiveOptions
  private readonly evidence: SecurityEvidence
  private readonly uses = new Map<Element, KeyUse>()
  private readonly resolving = new Set<Element>()
  private readonly contexts = new Map<string, ContextToken>()
  private readonly contextAt = new Map<Element, ContextToken>()
  private unwrapped = 0
  private derivations = 0
  private usernames = 0
  /** The message's SAML assertion or JWT, once that has been checked. */
  issued: IssuedToken | undefined

  constructor(header: Element, ids: IdIndex, options: ReceiveOptions, evidence: SecurityEvidence) {
    this.header = header
    this.ids = ids
    this.options = options
    this.evidence = evidence
  }

  adopt(token: IssuedToken | undefined): void {
    this.issued = token
    if (token?.element) this.uses.set(token.element, { token, via: 'direct' })
  }

  /** Fetches the conversations that `roots` name. It is the one step that waits, so it is done ahead. */
  async loadContexts(roots: readonly Element[]): Promise<void> {
    const { findContext, party } = this.options
    if (!findContext) return
    const found: Element[] = []
    for (const root of roots) {
      root.walk((one) => {
        if (isContextToken(one) || one.is(WSSE, 'Reference')) found.push(one)
      })
    }
    for (const element of found.sort((a, b) => Number(isContextToken(b)) - Number(isContextToken(a)))) {
      const name = readContextName(element)
      if (!name) continue
      const key = `${name.identifier} ${name.instance ?? ''}`
      let token = this.contexts.get(key)
      if (!token) {
        if (this.contexts.size >= party.limits.signatures)
          throw new Refusal('LIMIT', 'too many contexts are named')
        const context = await findContext(name)
        const attached = isContextToken(element) ? element : undefined
        token = { kind: 'context', element: attached, secret: context.secret, context }
        this.contexts.set(key, token)
      }
      this.contextAt.set(element, token)
    }
  }

  /** The key that a ds:KeyInfo names. */
  fromKeyInfo(keyInfo: Element | undefined, owner: string): KeyUse {
    const source = keyInfo?.elements().find((one) => !one.is(DS, 'KeyName'))
    if (!source) throw unknown(`${owner} has no KeyInfo that says which key it uses`)
    if (source.is(WSSE, 'SecurityTokenReference')) return this.fromReference(source)
    if (source.is(XENC, 'EncryptedKey')) return { ...this.fromToken(source), via: 'embedded' }
    if (source.is(DS, 'RetrievalMethod')) return this.fromUri(source)
    if (source.is(DS, 'KeyValue') && this.options.allowances.keyValues) {
      return { token: readKeyValue(source), via: 'embedded' }
    }
    return this.fromCertificateData(source)
  }

  /** Some services name no key in a reply's signature. It can then be only that of a client port's first peer. */
  ofPeer(): KeyUse | undefined {
    const { direction, party } = this.options
    const [first] = party.trust.certificates
    return direction === 'reply' && party.peer && first ? { token: held(first), via: 'name' } : undefined
  }

  fromReference(reference: Element): KeyUse {
    const use = this.follow(reference)
    const implied = use.derived ? undefined : readImpliedKey(reference, secretOf(use))
    if (implied) this.countDerivation()
    return implied ? { ...use, derived: { element: undefined, secret: implied } } : use
  }

  /** The token that an element of the header is. It is read once, however many references lead to it. */
  fromToken(element: Element): KeyUse {
    let use = this.uses.get(element)
    if (use) return use
    if (this.resolving.has(element)) throw malformed(`<${element.name}> takes its key from itself`)
    this.resolving.add(element)
    use =
      element.local === 'DerivedKeyToken' && isConversationNs(element.ns)
        ? this.derive(element)
        : { token: this.readToken(element), via: 'direct' }
    this.uses.set(element, use)
    return use
  }

  /** What the STR transform digests: the token, or a stand-in for a certificate outside the message. */
  dereference(reference: Element): Element {
    if (!reference.is(WSSE, 'SecurityTokenReference'))
      throw malformed('the STR transform is applied to no reference')
    const { token, derived } = this.fromReference(reference)
    const element = derived?.element ?? token.element
    if (element?.parent === this.header) return element
    if (token.kind !== 'x509') throw unknown('the STR transform names a token that is not in the message')
    return standInFor(token.certificate, reference.prefix)
  }

  private follow(reference: Element): KeyUse {
    const pointer = reference.firstElement()
    if (!pointer) throw malformed('a SecurityTokenReference is empty')
    if (pointer.is(WSSE, 'Reference')) return this.fromUri(pointer)
    if (pointer.is(WSSE, 'Embedded')) {
      const token = pointer.firstElement()
      if (!token) throw malformed('an Embedded token reference is empty')
      return { ...this.fromToken(token), via: 'embedded' }
    }
    const valueType = pointer.attr('ValueType')?.trim()
    if (SAML_FORMATS.some((one) => SAML[one].keyIdentifier === valueType))
      return this.fromAssertionId(pointer.token())
    if (valueType !== ENCRYPTED_KEY_SHA1) return this.fromCertificateData(pointer)
    const { shared } = this.options
    if (
      shared?.kind === 'encryptedKey' &&
      createHash('sha1').update(shared.wrapped).digest().equals(base64Of(pointer))
    ) {
      return { token: shared, via: 'name' }
    }
    throw unknown('an EncryptedKeySHA1 reference names a key that is not the one of this exchange')
  }

  /** In a reply, the assertion is the one that the request carried. */
  private fromAssertionId(id: string): KeyUse {
    const token = this.issued ?? this.options.shared
    if (token?.kind === 'issued' && token.id === id) return { token, via: 'name' }
    throw unknown(`the assertion "${id}" is not in the message`)
  }

  private fromUri(pointer: Element): KeyUse {
    const context = this.contextAt.get(pointer)
    if (context) return { token: context, via: 'name' }
    const uri = pointer.attr('URI')?.trim() ?? ''
    const target = uri.startsWith('#') ? this.ids.find(uri) : undefined
    if (target?.parent === this.header) return this.fromToken(target)
    if (target) throw malformed(`the token "${uri}" is not a child of the Security header`)
    // Some stacks answer with a reference to the token in the request, by the id that it had there.
    // For a UsernameToken, CXF leaves out the #.
    const { shared } = this.options
    const sharedId =
      shared?.kind === 'context' ? shared.context.tokenId : shared?.kind !== 'encryptedKey' && shared?.id
    if (shared && sharedId && uri.replace(/^#/, '') === sharedId) return { token: shared, via: 'name' }
    throw unknown(`the token "${uri}" is not in the message`)
  }

  private fromCertificateData(source: Element): KeyUse {
    const inline = source.is(DS, 'X509Data') ? readInlineCertificates(source) : readBinaryToken(source)
    if (inline) return { token: inline, via: 'embedded' }
    const query = readCertificateQuery(source)
    if (!query) {
      const type = source.attr('ValueType')
      throw new Refusal(
        'TOKEN_UNSUPPORTED',
        `a key cannot be named by <${source.name}>${type ? ` of type ${type}` : ''}`,
      )
    }
    const { trust, decryptionKeys } = this.options.party
    const known =
      decryptionKeys.find(({ certificate }) => query.matches(certificate))?.certificate ??
      trust.certificates.find(query.matches)
    const carried = this.header
      .children(WSSE, 'BinarySecurityToken')
      .map(readBinaryToken)
      .find((token) => token && query.matches(token.certificate))
    const token = carried?.element ? this.fromToken(carried.element).token : known && held(known)
    if (token) return { token, via: query.via }
    const missing = `no certificate with the ${query.description} is among this port's keys, peer or trust`
    if (isInEncryptedKey(source)) throw this.notForUs(`another certificate: ${missing}`, query.via)
    throw unknown(
      `${missing}; a signer's certificate that the message does not carry must be in trust or peer itself`,
    )
  }

  private notForUs(recipient: string, via?: ReferenceKind): Refusal {
    const own = this.options.party.decryptionKeys.map(
      ({ certificate }) =>
        describeCertificate(certificate) +
        (via === 'ski' ? `, key identifier ${certificate.ski.toString('hex')}` : ''),
    )
    const ours = own.length > 0 ? `this port decrypts with ${listed(own, ' or ', 2)}` : 'this port has no key'
    return new Refusal('KEY_UNKNOWN', `the message is encrypted for ${recipient}; ${ours}`, {
      against: ENCRYPTING_TOKENS[this.options.direction],
    })
  }

  private readToken(element: Element): Token {
    if (element.is(XENC, 'EncryptedKey')) return this.unwrap(element)
    if (element.is(WSSE, 'UsernameToken') && this.options.allowances.usernames) {
      // A key from a password takes thousands of hashes.
      if (++this.usernames > MAX_USERNAMES)
        throw new Refusal('LIMIT', `keys are taken from more than ${MAX_USERNAMES} UsernameTokens`)
      return readUsernameToken(element, this.options.party)
    }
    const token = element.is(WSSE, 'BinarySecurityToken')
      ? readBinaryToken(element)
      : this.contextAt.get(element)
    if (token) return token
    throw new Refusal('TOKEN_UNSUPPORTED', `<${element.name}> is not a token that this port takes keys from`)
  }

  private countDerivation(): void {
    const { derivations } = this.options.party.limits
    if (++this.derivations > derivations)
      throw new Refusal('LIMIT', `there are more than ${derivations} derived keys`)
  }

  private derive(element: Element): KeyUse {
    this.countDerivation()
    const source = this.fromReference(requiredChild(element, WSSE, 'SecurityTokenReference'))
    const secret = source.derived ? undefined : secretOf(source)
    if (!secret) throw malformed('a key is derived from a token that has no secret of its own')
    return { ...source, derived: { element, secret: readDerivedKey(element, secret) } }
  }

  private unwrap(element: Element): EncryptedKeyToken {
    const { party, allowances } = this.options
    if (++this.unwrapped > party.limits.signatures) {
      throw new Refusal('LIMIT', `there are more than ${party.limits.signatures} encrypted keys`)
    }
    const transport = readKeyTransport(requiredChild(element, XENC, 'EncryptionMethod'))
    checkAllowed(transport.algorithm, allowances)
    const keyInfo = optionalChild(element, DS, 'KeyInfo')
    const named = keyInfo?.elements().some((one) => !one.is(DS, 'KeyName'))
      ? this.fromKeyInfo(keyInfo, 'an EncryptedKey')
      : undefined
    const certificate = named && 'certificate' in named.token ? named.token.certificate : undefined
    if (named && !certificate) throw unknown('an EncryptedKey does not name a certificate')
    const keyPair = party.decryptionKeys.find(
      (own) =>
        !certificate ||
        own.certificate === certificate ||
        own.certificate.publicKey.equals(certificate.publicKey),
    )
    if (!keyPair)
      throw this.notForUs(
        `${certificate ? describeCertificate(certificate) : 'a certificate'}, whose key this port lacks`,
      )
    const wrapped = cipherValueOf(element)
    this.evidence.decrypted = true
    const { secret, intact } = unwrapKey(wrapped, transport, keyPair.privateKey, allowances.keyBytes)
    const via = named?.via ?? 'name'
    return {
      kind: 'encryptedKey',
      element,
      secret,
      wrapped,
      transport: { ...transport, keyPair, via, intact },
    }
  }
}

/** Adds to a failure its real cause, when the key came from an EncryptedKey that did not unwrap. */
export function blameKey(error: unknown, { token }: KeyUse): unknown {
  if (token.kind !== 'encryptedKey' || token.transport?.intact !== false) return error
  const { subject } = token.transport.keyPair.certificate
  return new Refusal(
    'DECRYPTION',
    `the EncryptedKey does not unwrap to a key of the suite's size with the key of "${subject}"`,
  )
}

/** A certificate that the port has, and the message does not carry. */
function held(certificate: Certificate): X509Token {
  return { kind: 'x509', element: undefined, certificate, intermediates: [], format: 'single' }
}
