// Applies a plan to a message: a client port's request, or a service port's reply.

import { addressingHeaders } from '../../../soap/addressing.ts'
import { giveIds } from '../../../soap/cid.ts'
import type { Envelope } from '../../../soap/envelope.ts'
import type { Element } from '../../../xml/index.ts'
import { sealedParts } from '../../federation/saml/open.ts'
import { samlFormatOf } from '../../federation/saml/read.ts'
import { assertionReference } from '../../federation/saml/write.ts'
import { Refusal } from '../../refusal.ts'
import type { Extent } from '../attachments/names.ts'
import { demandedExtent } from '../attachments/policy.ts'
import type { AttachmentTarget } from '../attachments/signature.ts'
import { createSignature, type Target } from '../dsig/sign.ts'
import type { SharedToken } from '../evidence.ts'
import { idOf } from '../ids.ts'
import { WSU, wsse, wsse11, XENC } from '../names.ts'
import {
  type Binding,
  carriesInitiatorToken,
  isMessageBinding,
  isTextPassword,
  type SecuritySpec,
  type SupportingToken,
  selectAll,
  type X509Spec,
} from '../spec.ts'
import type { Suite } from '../suites.ts'
import { createTimestamp } from '../tokens/timestamp.ts'
import { createUsernameToken } from '../tokens/username.ts'
import { standInFor } from '../tokens/x509.ts'
import { type AttachmentPart, Encryptor, outermostParts, type Part } from './encrypt.ts'
import { KeyMaker, needed, type SecretKey, type Sender, type SendKey } from './keys.ts'

/** What the answer to a message is checked against. */
export interface Sent {
  readonly signatures: readonly Buffer[]
  readonly shared: SharedToken | undefined
}

export function protect(envelope: Envelope, security: SecuritySpec, sender: Sender): Sent {
  if (security.mtom) envelope.mtom = true
  return new Protection(envelope, security, sender).apply()
}

/** Builds one Security header. Its sections are in the order that satisfies all four layouts. */
class Protection {
  private readonly envelope: Envelope
  private readonly security: SecuritySpec
  private readonly sender: Sender
  private readonly header = wsse('Security').declare('wsu', WSU)
  private readonly keyTokens: Element[] = []
  private readonly supportingTokens: Element[] = []
  private readonly signatures: { element: Element; value?: Buffer }[] = []
  private readonly usedKeys = new Set<SendKey['key']>()
  private readonly keys: KeyMaker
  /** Children of the header that the message signature covers, and those that are encrypted. */
  private readonly toSign: Target[] = []
  private readonly toEncrypt: Element[] = []
  private readonly endorsers: { key: SendKey; supporting: SupportingToken; suite: Suite }[] = []
  private timestamp: Element | undefined
  private sharedKey: SecretKey | undefined
  private holderKey: SendKey | undefined
  private encryptor: Encryptor | undefined

  constructor(envelope: Envelope, security: SecuritySpec, sender: Sender) {
    this.envelope = envelope
    this.security = security
    this.sender = sender
    this.keys = new KeyMaker(security, sender, this.keyTokens)
  }

  apply(): Sent {
    const { envelope, security, sender, header } = this
    const { binding } = security
    if (binding?.timestamp) {
      this.timestamp = createTimestamp(sender.now, sender.party.messageLifetime)
      this.toSign.push(this.timestamp)
      header.append(this.timestamp)
    }
    // Attached from the start, because an XPath may name the Timestamp.
    envelope.addHeader(header, { mustUnderstand: true })
    if (sender.direction === 'request')
      for (const supporting of security.supporting) this.addSupporting(supporting)
    else if (security.signatureConfirmation) this.addConfirmations()

    const lists = isMessageBinding(binding) ? this.protectParts(binding) : {}
    if (!isMessageBinding(binding)) this.endorseTimestamp()

    const signatures = this.signatures.map(({ element }) => element)
    const children = [...this.keyTokens, lists.early, ...this.supportingTokens, ...signatures, lists.late]
    // A reader meets the list of ciphertexts before those that are in the header.
    children.splice(
      lists.late ? children.length : this.keyTokens.length + 1,
      0,
      ...(this.encryptor?.attachments ?? []),
    )
    if (binding?.layout === 'LaxTsLast') children.push(this.timestamp)
    else children.unshift(this.timestamp)
    header.setNodes(
      children.flatMap((child) => (child ? (this.encryptor?.replacements.get(child) ?? child) : [])),
    )
    if (!header.firstElement()) envelope.removeHeaders([header])
    const shared =
      (this.sharedKey ?? this.holderKey)?.shared ?? this.endorsers.find(({ key }) => key.shared)?.key.shared
    return { signatures: this.signatures.flatMap(({ value }) => value ?? []), shared }
  }

  private addSupporting(supporting: SupportingToken): void {
    const { security, sender, supportingTokens } = this
    if (carriesInitiatorToken(supporting, security)) return
    const { token: spec } = supporting
    // Only a signature shows that we hold a token's symmetric key, so one is made even unasked.
    const canEndorse =
      security.binding?.signs.request ?? (!isMessageBinding(security.binding) && this.timestamp)
    const endorsing =
      supporting.endorsing || Boolean(spec.kind === 'issued' && sender.issued?.secret && canEndorse)
    const keys = new KeyMaker(security, sender, supportingTokens)
    let token: Element | undefined
    if (endorsing) {
      const suite = needed(supporting.suite ?? security.binding?.suite, 'an algorithm suite')
      const key = keys.holder(spec, suite)
      this.endorsers.push({ key, supporting, suite })
      token = key.token
      if (supporting.signed && key.external && isMessageBinding(security.binding)) {
        const reference = key.reference()
        supportingTokens.push(reference)
        this.toSign.push({ reference, token: standInFor(key.external, reference.prefix) })
      }
    } else if (spec.kind === 'issued') {
      token = keys.issued().token
    } else if (spec.kind === 'username') {
      token = createUsernameToken(
        needed(sender.party.credentials, 'a username'),
        spec,
        sender.now,
        sender.party.passwordPrehash,
      ).element
      supportingTokens.push(token)
    } else {
      token = keys.certificate(
        { ...(spec as X509Spec), inclusion: 'Always' },
        needed(sender.signingKey, 'a key'),
      ).token
    }
    if (!token) return
    // A token that names a user is signed even unasked, so that it cannot be moved to another message.
    if (supporting.signed || (spec.kind !== 'x509' && !endorsing))
      this.toSign.push(this.targetFor(token, supportingTokens))
    if ((supporting.encrypted && !sealedParts(token)) || (isTextPassword(spec) && !sender.tls))
      this.toEncrypt.push(token)
  }

  /** An assertion cannot be given a wsu:Id, so it is signed through a reference, which goes into `section`. */
  private targetFor(token: Element, section: Element[]): Target {
    const format = samlFormatOf(token)
    if (!format || !isMessageBinding(this.security.binding)) return sealedParts(token)?.data ?? token
    const reference = assertionReference(format, this.sender.issued?.id ?? '')
    section.push(reference)
    return { reference, token }
  }

  private addConfirmations(): void {
    const values = this.sender.confirm?.length ? this.sender.confirm : [undefined]
    for (const value of values) {
      const confirmation = wsse11('SignatureConfirmation', { Value: value?.toString('base64') })
      idOf(confirmation, 'confirmation')
      this.supportingTokens.push(confirmation)
      this.toSign.push(confirmation)
      if (this.security.binding?.encryptSignature) this.toEncrypt.push(confirmation)
    }
  }

  /** Signs and encrypts. Returns the reference lists that go before and after the signatures. */
  private protectParts(binding: Binding): { early?: Element | undefined; late?: Element | undefined } {
    const { envelope, security } = this
    const parts = outermostParts(
      envelope,
      selectAll(security.encrypted, envelope),
      selectAll(security.contentEncrypted, envelope),
    )
    // Where a policy leaves the MIME headers unsigned, as AS4 does, its peers expect them unencrypted too.
    const signedExtent = binding.encryptBeforeSigning ? undefined : demandedExtent(security.signed)
    const sealed = demandedExtent(security.encrypted) && (signedExtent ?? 'complete')
    const attachments = this.attachments(sealed)
    const signingKey = this.signingKey(binding)
    let targets = selectAll(security.signed, envelope)
    if (binding.entireParts) targets = targets.map((target) => this.entirePart(target))
    const endorsed = this.endorsedParts()

    let late: Element | undefined
    let asSigned = (target: Element) => target
    if (binding.encryptBeforeSigning && parts.length + attachments.length > 0) {
      const holders = new Map(
        [...targets, ...endorsed.flat()].map((one) => [
          one,
          parts.find(({ element }) => element.contains(one))?.element,
        ]),
      )
      const before = this.keyTokens.length
      late = this.encrypt(binding, [...parts.splice(0), ...attachments])
      // Any key turns an attachment's ciphertext into some bytes, so the signature must say which is meant.
      if (attachments.splice(0).length > 0) this.toSign.push(...this.keyTokens.slice(before))
      asSigned = (target) => {
        const holder = holders.get(target) ?? target
        return this.encryptor?.replacements.get(holder) ?? holder
      }
    }
    if (signingKey) {
      const all = [
        ...this.toSign,
        ...targets.map(asSigned),
        ...this.attachments(demandedExtent(security.signed)),
      ]
      // With nothing to cover there could be no signature, and then nothing would show who sent the message.
      const main = this.sign(signingKey, binding.suite, all.length > 0 ? all : [envelope.body])
      for (const [at, { key, suite, supporting }] of this.endorsers.entries()) {
        const own = this.attachments(demandedExtent(supporting.signs))
        this.sign(key, suite, [main, ...(endorsed[at] ?? []).map(asSigned), ...own])
      }
    }
    if (binding.encryptSignature) this.toEncrypt.push(...this.signatures.map(({ element }) => element))
    const early = this.encrypt(binding, [
      ...parts,
      ...attachments,
      ...this.toEncrypt.map((element) => ({ element, content: false })),
    ])
    // WS-Security 1.0 stacks expect the list inside the key, where that is possible.
    const last = this.keyTokens.at(-1)
    if (!early || late || binding.kind !== 'asymmetric' || !last?.is(XENC, 'EncryptedKey'))
      return { early, late }
    last.append(early)
    return {}
  }

  /** Every attachment, or none if the policy asks nothing of them. One with no Content-ID is given one. */
  private attachments(extent: Extent | undefined): AttachmentTarget[] {
    const { attachments } = this.envelope
    if (!extent || attachments.length === 0) return []
    giveIds(attachments)
    return attachments.map((part) => ({
      part,
      extent,
      limits: { ...this.sender.party.limits, tally: this.envelope.tally },
    }))
  }

  private signingKey(binding: Binding): SendKey | undefined {
    const spec = binding.signs[this.sender.direction]
    if (!spec || binding.kind === 'asymmetric') {
      this.holderKey = spec && this.keys.holder(spec, binding.suite)
      return this.holderKey
    }
    this.sharedKey = this.keys.shared(binding.encrypts[this.sender.direction] ?? spec, binding.suite)
    return this.keys.derive(spec, this.sharedKey, binding.suite.signatureKeyBytes)
  }

  private encrypt(binding: Binding, parts: readonly (Part | AttachmentPart)[]): Element | undefined {
    if (parts.length === 0) return undefined
    if (!this.encryptor) {
      const { suite } = binding
      const spec = needed(binding.encrypts[this.sender.direction], 'an encryption token')
      const source = this.sharedKey ?? this.keys.encryptedKey(spec as X509Spec, suite)
      this.encryptor = new Encryptor(
        this.envelope,
        suite.cipher,
        this.keys.derive(spec, source, suite.cipher.keyBytes),
      )
    }
    return this.encryptor.encrypt(parts)
  }

  /** Under TLS there is no message signature, so endorsing tokens sign the Timestamp instead. */
  private endorseTimestamp(): void {
    const endorsed = this.endorsedParts()
    for (const [at, { key, suite, supporting }] of this.endorsers.entries()) {
      if (!this.timestamp) throw new Refusal('CANNOT_PROTECT', 'there is no Timestamp to endorse')
      // WCF also demands that a public key sign wsa:To.
      const to = Buffer.isBuffer(key.key)
        ? []
        : addressingHeaders(this.envelope).filter(({ local }) => local === 'To')
      this.sign(key, suite, [
        this.timestamp,
        ...to,
        ...(endorsed[at] ?? []),
        ...this.attachments(demandedExtent(supporting.signs)),
      ])
    }
  }

  /** What each endorser signs of the message. Ids are given now, since a later one would break a digest. */
  private endorsedParts(): Element[][] {
    const parts = this.endorsers.map(({ supporting }) => selectAll(supporting.signs, this.envelope))
    for (const part of parts.flat()) idOf(part)
    return parts
  }

  private sign(key: SendKey, suite: Suite, targets: readonly Target[]): Element {
    const { security, sender, header } = this
    const family = Buffer.isBuffer(key.key) ? 'hmac' : 'rsa'
    const algorithm = suite[family].find(({ hash }) => hash === sender.hashes?.[family]) ?? suite[family][0]
    const ownToken =
      security.binding?.protectTokens && key.token && this.targetFor(key.token, this.supportingTokens)
    // A request's value may be endorsed, or confirmed by the reply.
    const isValueNeeded = sender.direction === 'request' || security.binding?.encryptSignature
    const signature = createSignature({
      targets: [...new Set(ownToken ? [...targets, ownToken] : targets)],
      algorithm: needed(algorithm, 'a signature algorithm'),
      digest: suite.digest,
      key: key.key,
      keyReference: key.reference(),
      // CXF takes two equal signatures for a replay.
      distinguisher: this.usedKeys.has(key.key) ? `signed-info-${this.signatures.length}` : undefined,
      pending: isValueNeeded ? undefined : sender.pending,
      prefixesFor: (target) =>
        target.parent && !header.contains(target) ? sender.party.inclusivePrefixes : [],
    })
    this.signatures.push(signature)
    this.usedKeys.add(key.key)
    return signature.element
  }

  /** The whole header or the Body that holds `element`. */
  private entirePart(element: Element): Element {
    const { parent } = element
    const isWhole =
      !parent || parent === this.header || parent === this.envelope.header || parent === this.envelope.root
    return isWhole ? element : this.entirePart(parent)
  }
}
