// The bodies of WS-Trust responses that carry a token, in SOAP and in a browser's form.
import { type Content, type Element, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { WSSE, XENC } from '../security/names.ts'
import type { HeldToken } from '../security/send/keys.ts'
import { optionalChild } from '../security/syntax.ts'
import {
  combinedKey,
  keyBytesIn,
  lifetime,
  MIN_SECRET_BYTES,
  secretIn,
  TRUST_13,
  timeIn,
} from '../ws-trust.ts'
import { isJwtElement } from './jwt.ts'
import { formatNamed, type KeyType, keyTypeUri, SAML, type SamlFormat, TRUST_NAMESPACES } from './names.ts'
import { type Opener, openKey, PROOF_KEY_BYTES, sealedParts } from './saml/open.ts'
import { readAssertion, samlFormatOf } from './saml/read.ts'
import { assertionReference } from './saml/write.ts'
import { appliesTo, type TokenOrder } from './trust-requests.ts'

export interface Grant {
  readonly token: Element
  readonly id: string
  readonly format: SamlFormat
  readonly audience: string
  readonly created: number
  readonly expires: number
}

export interface ResponseOptions {
  readonly trust: string
  readonly keyType: KeyType
  readonly tokenType?: string | undefined
  readonly correlation?: string | undefined
  /** The elements that give the requestor its key. */
  readonly proof?: Content
}

export function writeIssueResponse(
  grant: Grant,
  { trust, keyType, tokenType, correlation, proof }: ResponseOptions,
): Element {
  const { token, id, format } = grant
  const wst = vocabulary(trust, 'wst')
  const response = wst(
    'RequestSecurityTokenResponse',
    { Context: correlation },
    wst('TokenType', {}, tokenType ?? SAML[format].tokenType),
    wst('RequestedSecurityToken', {}, token),
    wst('RequestedAttachedReference', {}, assertionReference(format, id)),
    wst('RequestedUnattachedReference', {}, assertionReference(format, id)),
    appliesTo(grant.audience),
    lifetime({ trust }, grant.created, grant.expires),
    wst('RequestType', {}, `${trust}/Issue`),
    wst('KeyType', {}, keyTypeUri(keyType, trust)),
    proof,
  )
  return trust === TRUST_13 ? wst('RequestSecurityTokenResponseCollection', {}, response) : response
}

/** The one response in a body, and the one token in that. */
export function openResponse(payload: Element | undefined): { response: Element; token: Element } {
  const bad = (reason: string) => new Refusal('TOKEN_INVALID', reason)
  const trust = TRUST_NAMESPACES.find((ns) => ns === payload?.ns) ?? ''
  const response = payload?.is(trust, 'RequestSecurityTokenResponseCollection')
    ? optionalChild(payload, trust, 'RequestSecurityTokenResponse')
    : payload
  if (!trust || !response?.is(trust, 'RequestSecurityTokenResponse'))
    throw bad(`<${payload?.name ?? 'nothing'}> is not a token response`)
  const [token, second] = optionalChild(response, trust, 'RequestedSecurityToken')?.elements() ?? []
  if (!token || second) throw bad(`the token response has ${token ? 'more than one' : 'no'} token`)
  return { response, token }
}

/** The token, and for how many milliseconds it is good, if the response says. */
export function readIssueResponse(
  payload: Element | undefined,
  order: TokenOrder,
  opener: Opener,
  now: number,
): { held: HeldToken; span: number | undefined } {
  const { response, token } = openResponse(payload)
  const trust = response.ns
  const assertion = samlFormatOf(token) && readAssertion(token)
  if (!assertion && !isJwtElement(token) && !sealedParts(token))
    throw new Refusal('TOKEN_UNSUPPORTED', `<${token.name}> is not a SAML token or a JWT`)
  const format =
    assertion?.format ??
    (isJwtElement(token)
      ? 'jwt'
      : (formatNamed(response.child(trust, 'TokenType')?.token() ?? '') ?? order.format))
  const reference = ['RequestedAttachedReference', 'RequestedUnattachedReference']
    .map((local) => response.child(trust, local)?.child(WSSE, 'SecurityTokenReference')?.firstElement())
    .find(Boolean)
  const id = assertion?.id ?? (reference?.token() || reference?.attr('URI')?.replace(/^#/, ''))
  if (!id && order.keyType !== 'bearer')
    throw new Refusal('TOKEN_INVALID', 'the token response does not say how to refer to its encrypted token')
  const secret = order.keyType === 'symmetric' ? proofIn(response, order, opener) : undefined
  const expires = timeIn(response, 'Expires') ?? assertion?.notAfter
  return {
    held: { element: token.clone(), format, id, secret, once: assertion?.oneTimeUse ?? false },
    span: expires === undefined ? undefined : expires - (timeIn(response, 'Created') ?? now),
  }
}

function proofIn(response: Element, { entropy, keyBytes }: TokenOrder, opener: Opener): Buffer {
  const proof = response.child(response.ns, 'RequestedProofToken')
  const theirs = secretIn(response, 'Entropy')
  const encrypted = proof?.child(XENC, 'EncryptedKey')
  const opened = encrypted && openKey(encrypted, PROOF_KEY_BYTES, opener)
  let secret = proof ? secretIn(response, 'RequestedProofToken') : entropy
  if (opened?.intact) secret = opened.secret
  if (proof?.child(response.ns, 'ComputedKey')?.token() === `${response.ns}/CK/PSHA1` && entropy && theirs) {
    secret = combinedKey(entropy, theirs, keyBytesIn(response) ?? keyBytes)
  }
  if (secret && secret.length >= MIN_SECRET_BYTES) return secret
  throw new Refusal('TOKEN_INVALID', 'the token response has no proof key that can be used')
}
