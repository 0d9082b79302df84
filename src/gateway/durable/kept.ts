// What must be remembered of a request in order to address, protect or verify its reply later, as plain data.
import { createPublicKey, type JsonWebKey } from 'node:crypto'
import { certificateFromBase64 } from '../../pki/index.ts'
import type { IssuedToken, SharedToken } from '../../policies/security/evidence.ts'
import type { Party } from '../../policies/security/party.ts'
import type { Sent } from '../../policies/security/send/protect.ts'
import type { ReplyKeys } from '../../policies/security/send/reply.ts'
import {
  ADDRESSING_VERSIONS,
  type Addressing,
  type EndpointReference,
  WSA_2005,
} from '../../soap/addressing.ts'
import { parseXml, toXml } from '../../xml/index.ts'

const text = (bytes: Buffer) => bytes.toString('base64')
const bytesOf = (base64 = '') => Buffer.from(base64, 'base64')

export interface KeptEndpoint {
  readonly address: string
  readonly parameters: readonly string[]
}

export const keepEndpoint = ({ address, parameters }: EndpointReference): KeptEndpoint => ({
  address,
  parameters: parameters.map(toXml),
})

export const restoreEndpoint = ({ address, parameters }: KeptEndpoint): EndpointReference => ({
  address,
  parameters: parameters.map((one) => parseXml(one)),
})

export interface KeptAddressing {
  readonly ns: string
  readonly action: string
  readonly messageId: string | undefined
  readonly replyTo: KeptEndpoint | undefined
  readonly faultTo: KeptEndpoint | undefined
}

export function keepAddressing({ version, action, messageId, replyTo, faultTo }: Addressing): KeptAddressing {
  return {
    ns: version.ns,
    action,
    messageId,
    replyTo: replyTo && keepEndpoint(replyTo),
    faultTo: faultTo && keepEndpoint(faultTo),
  }
}

export function restoreAddressing({ ns, action, messageId, replyTo, faultTo }: KeptAddressing): Addressing {
  const version = ADDRESSING_VERSIONS.find((one) => one.ns === ns) ?? WSA_2005
  return {
    version,
    action,
    messageId,
    headers: [],
    to: undefined,
    relatesTo: undefined,
    replyTo: replyTo && restoreEndpoint(replyTo),
    faultTo: faultTo && restoreEndpoint(faultTo),
  }
}

interface KeptToken {
  readonly kind: SharedToken['kind']
  readonly secret?: string | undefined
  readonly wrapped?: string
  readonly id?: string | undefined
  readonly name?: string
  readonly format?: IssuedToken['format']
  readonly certificate?: string | undefined
  readonly publicKey?: JsonWebKey | undefined
  readonly context?: {
    ns: string
    identifier: string
    instance: string | undefined
    tokenId: string
    expires: number
  }
}

function keepToken(token: SharedToken): KeptToken {
  const common = { kind: token.kind, secret: token.secret && text(token.secret) }
  if (token.kind === 'encryptedKey') return { ...common, wrapped: text(token.wrapped) }
  if (token.kind === 'username') return { ...common, id: token.id, name: token.name }
  if (token.kind === 'issued') {
    const { id, format, certificate, publicKey } = token
    return {
      ...common,
      id,
      format,
      certificate: certificate?.base64,
      publicKey: publicKey?.export({ format: 'jwk' }),
    }
  }
  const { ns, identifier, instance, tokenId, expires } = token.context
  return { ...common, context: { ns, identifier, instance, tokenId, expires } }
}

function restoreToken(kept: KeptToken): SharedToken {
  const { kind, id, context, certificate, publicKey, name = '', format = 'saml20' } = kept
  const common = { element: undefined, secret: bytesOf(kept.secret) }
  if (context) return { ...common, kind: 'context', context: { ...context, secret: common.secret } }
  if (kind === 'encryptedKey') return { ...common, kind, wrapped: bytesOf(kept.wrapped) }
  if (kind === 'username')
    return {
      ...common,
      kind,
      id,
      name,
      password: 'key',
      nonce: undefined,
      created: undefined,
      presented: { password: '', created: '' },
    }
  return {
    kind: 'issued',
    element: undefined,
    id,
    format,
    secret: kept.secret === undefined ? undefined : common.secret,
    certificate: certificate === undefined ? undefined : certificateFromBase64(certificate),
    publicKey: publicKey && createPublicKey({ key: publicKey, format: 'jwk' }),
  }
}

export interface KeptReplyKeys {
  readonly tls: boolean
  /** The fingerprint of our own certificate. No private key is ever stored. */
  readonly signer: string | undefined
  readonly recipient: string | undefined
  readonly shared: KeptToken | undefined
  readonly confirm: readonly string[] | undefined
  readonly hashes: ReplyKeys['hashes']
}

export function keepReplyKeys({
  tls,
  signingKey,
  recipient,
  shared,
  confirm,
  hashes,
}: ReplyKeys): KeptReplyKeys {
  return {
    tls,
    hashes,
    signer: signingKey?.certificate.fingerprint,
    recipient: recipient?.base64,
    shared: shared && keepToken(shared),
    confirm: confirm?.map(text),
  }
}

export function restoreReplyKeys(
  { tls, signer, recipient, shared: kept, confirm, hashes }: KeptReplyKeys,
  party: Party,
): ReplyKeys {
  const shared = kept && restoreToken(kept)
  return {
    party,
    direction: 'reply',
    tls,
    hashes,
    shared,
    holder: shared?.kind === 'issued' && shared.publicKey ? shared : undefined,
    signingKey:
      party.signingKeys.find(({ certificate }) => certificate.fingerprint === signer) ?? party.signingKeys[0],
    recipient: recipient === undefined ? undefined : certificateFromBase64(recipient),
    confirm: confirm?.map(bytesOf),
  }
}

export interface KeptSent {
  readonly signatures: readonly string[]
  readonly shared: KeptToken | undefined
}

/** Signatures differ in every attempt, so they are kept only where the reply must confirm them. */
export const keepSent = ({ signatures, shared }: Sent, confirmed: boolean): KeptSent => ({
  signatures: confirmed ? signatures.map(text) : [],
  shared: shared && keepToken(shared),
})

export const restoreSent = ({ signatures, shared }: KeptSent): Sent => ({
  signatures: signatures.map(bytesOf),
  shared: shared && restoreToken(shared),
})
