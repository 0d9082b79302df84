// The bodies of WS-Trust requests for a token, and for the status of one.
import { ADDRESSING_VERSIONS, WSA_2005 } from '../../soap/addressing.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { WSSE } from '../security/names.ts'
import { optionalChild } from '../security/syntax.ts'
import { keyBytesIn, MIN_SECRET_BYTES, nonce, secretIn, TRUST_13, timeIn } from '../ws-trust.ts'
import {
  formatNamed,
  type KeyType,
  keyTypeNamed,
  keyTypeUri,
  type SamlFormat,
  type TokenFormat,
  TRUST_14,
  tokenTypeOf,
} from './names.ts'
import { type PublicProof, publicKeyInfo } from './proof-key.ts'

const APPLIES_TO_NS = 'http://schemas.xmlsoap.org/ws/2004/09/policy'

export interface IssueRequest {
  readonly trust: string
  readonly correlation: string | undefined
  readonly audience: string
  readonly tokenType: string | undefined
  readonly format: SamlFormat | undefined
  readonly keyType: KeyType
  readonly keyBytes: number | undefined
  readonly entropy: Buffer | undefined
  readonly expires: number | undefined
  readonly useKey: Element | undefined
  /** The token of someone else, for whom the caller asks. */
  readonly delegated: Element | undefined
}

export const badRequest = (trust: string, reason: string) =>
  new Refusal('TOKEN_REQUEST', reason, { subcode: { ns: trust } })

/** The token in an OnBehalfOf or a ValidateTarget. */
export function tokenIn(holder: Element | undefined): Element | undefined {
  const child = holder?.firstElement()
  return child?.is(WSSE, 'SecurityTokenReference')
    ? (child.child(WSSE, 'Embedded')?.firstElement() ?? child)
    : child
}

export function audienceIn(parent: Element): string | undefined {
  const appliesTo = parent.elements().find(({ local }) => local === 'AppliesTo')
  const address = ADDRESSING_VERSIONS.flatMap(({ ns }) => appliesTo?.descendants(ns, 'Address') ?? [])[0]
  return (address ?? appliesTo?.firstElement() ?? appliesTo)?.token() || undefined
}

export function appliesTo(audience: string): Element {
  const wsa = vocabulary(WSA_2005.ns, 'wsa')
  return vocabulary(APPLIES_TO_NS, 'wsp')(
    'AppliesTo',
    {},
    wsa('EndpointReference', {}, wsa('Address', {}, audience)),
  )
}

export function readIssueRequest(request: Element): IssueRequest {
  try {
    return readFields(request)
  } catch (error) {
    throw error instanceof Refusal ? badRequest(request.ns, error.message) : error
  }
}

function readFields(request: Element): IssueRequest {
  const trust = request.ns
  // WCF and CXF put what the service's policy asked for into SecondaryParameters.
  const secondary = optionalChild(request, trust, 'SecondaryParameters') ?? request
  const holderOf = (local: string) => (request.child(trust, local) ? request : secondary)
  const text = (local: string) => optionalChild(holderOf(local), trust, local)?.token()
  const audience = audienceIn(request)
  if (!audience) throw badRequest(trust, 'the request has no AppliesTo')
  const tokenType = text('TokenType')
  const format = tokenType === undefined ? undefined : formatNamed(tokenType)
  if (format === 'jwt' || (tokenType && !format))
    throw badRequest(trust, `the TokenType "${tokenType}" is not SAML 1.1 or 2.0`)
  const keyType = keyTypeNamed(text('KeyType') ?? `${trust}/SymmetricKey`)
  if (!keyType) throw badRequest(trust, `the KeyType "${text('KeyType')}" is not known`)
  const symmetric = keyType === 'symmetric'
  const entropy = symmetric ? secretIn(request, 'Entropy') : undefined
  if (entropy && (entropy.length < MIN_SECRET_BYTES || entropy.length > 256)) {
    throw badRequest(trust, `the Entropy must have ${MIN_SECRET_BYTES} to 256 bytes`)
  }
  const [onBehalfOf, actAs] = [
    optionalChild(request, trust, 'OnBehalfOf'),
    optionalChild(request, TRUST_14, 'ActAs'),
  ]
  if (onBehalfOf && actAs) throw badRequest(trust, 'the request has both OnBehalfOf and ActAs')
  const delegated = tokenIn(onBehalfOf ?? actAs)
  if ((onBehalfOf ?? actAs) && !delegated) throw badRequest(trust, 'OnBehalfOf or ActAs is empty')
  return {
    trust,
    correlation: request.attr('Context'),
    audience,
    tokenType,
    format,
    keyType,
    keyBytes: symmetric ? keyBytesIn(holderOf('KeySize')) : undefined,
    entropy,
    expires: timeIn(request, 'Expires'),
    useKey: optionalChild(request, trust, 'UseKey'),
    delegated,
  }
}

export interface TokenOrder {
  readonly trust: string
  readonly audience: string
  readonly format: TokenFormat
  readonly keyType: KeyType
  readonly keyBytes: number
  readonly entropy: Buffer | undefined
  readonly useKey: PublicProof | undefined
  readonly onBehalfOf: Element | undefined
  /** What the partner's policy wants in the request. */
  readonly template: readonly Element[]
}

export function writeIssueRequest(order: TokenOrder): Element {
  const { trust, entropy, useKey, onBehalfOf, keyType } = order
  const wst = vocabulary(trust, 'wst')
  const stated = order.template.find((one) => one.local === 'TokenType')?.token()
  const rest = order.template
    .filter(({ ns, local }) => ns === trust && !/^(TokenType|KeyType|KeySize)$/.test(local))
    .map((one) => one.clone())
  // A partner's policy does not get to speak as us, say in an OnBehalfOf.
  const wishes = rest.filter(
    ({ local }) => /^Claims$|Algorithm$|With$/.test(local) && local !== 'ComputedKeyAlgorithm',
  )
  return wst(
    'RequestSecurityToken',
    {},
    wst('TokenType', {}, stated ?? tokenTypeOf(order.format)),
    wst('RequestType', {}, `${trust}/Issue`),
    appliesTo(order.audience),
    wst('KeyType', {}, keyTypeUri(keyType, trust)),
    keyType === 'symmetric' && wst('KeySize', {}, String(order.keyBytes * 8)),
    entropy && [nonce({ trust }, entropy), wst('ComputedKeyAlgorithm', {}, `${trust}/CK/PSHA1`)],
    useKey && wst('UseKey', {}, publicKeyInfo(useKey)),
    onBehalfOf && wst('OnBehalfOf', {}, onBehalfOf),
    trust === TRUST_13 && wishes.length > 0 ? wst('SecondaryParameters', {}, wishes) : wishes,
  )
}
