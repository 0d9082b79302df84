// The bodies of WS-Trust requests and responses, as WS-SecureConversation uses them.
import { type Element, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import type { SecurityContext } from '../security/evidence.ts'
import { newId } from '../security/ids.ts'
import { WSSE, WSU } from '../security/names.ts'
import { optionalChild } from '../security/syntax.ts'
import {
  type ContextName,
  contextReference,
  createContextToken,
  readContextName,
} from '../security/tokens/context.ts'
import { combinedKey, keyBytesIn, lifetime, MIN_SECRET_BYTES, nonce, secretIn, timeIn } from '../ws-trust.ts'
import {
  CONVERSATION_13,
  CONVERSATION_VERSIONS,
  type ConversationVersion,
  STEPS,
  type Step,
} from './names.ts'

export interface TokenRequest {
  readonly version: ConversationVersion
  readonly step: Step
  /** The Context attribute, which the response repeats. */
  readonly correlation?: string | undefined
  readonly entropy?: Buffer | undefined
  readonly keyBytes?: number | undefined
  /** The end of the lifetime that is asked for. */
  readonly expires?: number | undefined
  /** For Renew and Cancel: the context's identifier, or `#` and its wsu:Id. */
  readonly target?: string | undefined
}

export const invalidRequest = ({ trust }: ConversationVersion, reason: string) =>
  new Refusal('TOKEN_REQUEST', reason, { subcode: { ns: trust } })

export const tokenRequestVersion = (payload: Element | undefined) =>
  CONVERSATION_VERSIONS.find(({ trust }) => payload?.is(trust, 'RequestSecurityToken'))

export function readTokenRequest(request: Element, version: ConversationVersion): TokenRequest {
  try {
    return readFields(request, version)
  } catch (error) {
    // The readers of values are those of the Security header, whose fault would mislead here.
    throw error instanceof Refusal ? invalidRequest(version, error.message) : error
  }
}

function readFields(request: Element, version: ConversationVersion): TokenRequest {
  const { trust, ns } = version
  const text = (local: string) => optionalChild(request, trust, local)?.token()
  const step = STEPS.find((one) => text('RequestType') === `${trust}/${one}`)
  if (!step)
    throw invalidRequest(
      version,
      `the RequestType "${text('RequestType') ?? ''}" is not Issue, Renew or Cancel`,
    )
  const expected = {
    TokenType: `${ns}/sct`,
    KeyType: `${trust}/SymmetricKey`,
    ComputedKeyAlgorithm: `${trust}/CK/PSHA1`,
  }
  for (const [local, value] of Object.entries(expected)) {
    if ((text(local) ?? value) !== value) throw invalidRequest(version, `the ${local} must be ${value}`)
  }
  // Metro writes an empty Entropy when it renews under a policy that asks for none.
  const offered = request.child(trust, 'Entropy')?.firstElement()
  const hasEntropy = offered && (offered.token() !== '' || offered.firstElement())
  const entropy = hasEntropy ? secretIn(request, 'Entropy') : undefined
  if (hasEntropy && !(entropy && entropy.length >= MIN_SECRET_BYTES && entropy.length <= 256)) {
    throw invalidRequest(version, `the Entropy must be a BinarySecret of ${MIN_SECRET_BYTES} to 256 bytes`)
  }
  const target = step === 'Issue' ? undefined : targetIn(optionalChild(request, trust, `${step}Target`))
  if (step !== 'Issue' && !target)
    throw invalidRequest(version, `the request has no ${step}Target that names a context`)
  const expires = timeIn(request, 'Expires')
  return {
    version,
    step,
    correlation: request.attr('Context'),
    entropy,
    keyBytes: keyBytesIn(request),
    expires,
    target,
  }
}

/** A reference, or, as CXF writes it, the token itself. */
function targetIn(holder: Element | undefined): string | undefined {
  const child = holder?.firstElement()
  if (child?.is(WSSE, 'SecurityTokenReference')) return child.child(WSSE, 'Reference')?.attr('URI')?.trim()
  return child && readContextName(child)?.identifier
}

export function writeTokenRequest(
  request: Omit<TokenRequest, 'target'>,
  now: number,
  target?: SecurityContext,
): Element {
  const { version, step, entropy, keyBytes, expires } = request
  const { trust, ns } = version
  const wst = vocabulary(trust, 'wst')
  return wst(
    'RequestSecurityToken',
    {},
    step !== 'Cancel' && wst('TokenType', {}, `${ns}/sct`),
    wst('RequestType', {}, `${trust}/${step}`),
    target && wst(`${step}Target`, {}, contextReference(target, false)),
    expires !== undefined && lifetime(version, now, expires),
    entropy && [nonce(version, entropy), wst('ComputedKeyAlgorithm', {}, `${trust}/CK/PSHA1`)],
    keyBytes !== undefined && wst('KeySize', {}, String(keyBytes * 8)),
  )
}

function response(
  { version, correlation }: TokenRequest,
  content: readonly (Element | false | undefined)[],
): Element {
  const wst = vocabulary(version.trust, 'wst')
  const one = wst('RequestSecurityTokenResponse', { Context: correlation }, content)
  return version === CONVERSATION_13 ? wst('RequestSecurityTokenResponseCollection', {}, one) : one
}

/** `entropy` is ours. Alone it is the key; with the requestor's, the key is computed from both. */
export function writeIssued(
  request: TokenRequest,
  context: SecurityContext,
  entropy: Buffer | undefined,
  now: number,
): Element {
  const { version } = request
  const wst = vocabulary(version.trust, 'wst')
  const proof = request.entropy
    ? wst('ComputedKey', {}, `${version.trust}/CK/PSHA1`)
    : wst('BinarySecret', { Type: `${version.trust}/SymmetricKey` }, context.secret.toString('base64'))
  return response(request, [
    wst('TokenType', {}, `${version.ns}/sct`),
    wst('RequestedSecurityToken', {}, createContextToken(context)),
    wst('RequestedAttachedReference', {}, contextReference(context, true)),
    wst('RequestedUnattachedReference', {}, contextReference(context, false)),
    entropy && wst('RequestedProofToken', {}, proof),
    entropy && request.entropy && nonce(version, entropy),
    lifetime(version, now, context.expires),
    wst('KeySize', {}, String(context.secret.length * 8)),
  ])
}

export const writeCancelled = (request: TokenRequest) =>
  response(request, [vocabulary(request.version.trust, 'wst')('RequestedTokenCancelled')])

export interface Issued extends ContextName {
  readonly tokenId: string
  readonly secret: Buffer
  readonly serverEntropy: boolean
  /** In milliseconds, which is free of any difference between the two clocks. */
  readonly lifetime: number | undefined
}

const failed = (reason: string) => new Refusal('HANDSHAKE_FAILED', reason)

function responseIn(payload: Element | undefined, { trust }: ConversationVersion): Element {
  const one = payload?.is(trust, 'RequestSecurityTokenResponseCollection') ? payload.firstElement() : payload
  if (one?.is(trust, 'RequestSecurityTokenResponse')) return one
  throw failed(`the partner answered with <${payload?.name ?? 'nothing'}>, not a token response`)
}

export function readIssued(
  payload: Element | undefined,
  request: Omit<TokenRequest, 'target'>,
  now: number,
): Issued {
  const { trust } = request.version
  const issued = responseIn(payload, request.version)
  const token = issued.child(trust, 'RequestedSecurityToken')?.firstElement()
  const name = token && readContextName(token)
  if (!name) throw failed('the token response has no SecurityContextToken')
  const proof = issued.child(trust, 'RequestedProofToken')
  const algorithm = proof?.child(trust, 'ComputedKey')?.token()
  const entropy = secretIn(issued, 'Entropy')
  let secret = proof ? secretIn(issued, 'RequestedProofToken') : request.entropy
  if (algorithm === `${trust}/CK/PSHA1` && request.entropy && entropy) {
    secret = combinedKey(request.entropy, entropy, keyBytesIn(issued) ?? request.keyBytes ?? 32)
  }
  if (!secret || secret.length < (request.keyBytes ?? MIN_SECRET_BYTES)) {
    throw failed('the token response has no key, or one that is too short for the algorithm suite')
  }
  const expires = timeIn(issued, 'Expires')
  const lifetime = expires === undefined ? undefined : expires - (timeIn(issued, 'Created') ?? now)
  return {
    ...name,
    tokenId: token.attr('Id', WSU) ?? newId('context'),
    secret,
    serverEntropy: !request.entropy?.equals(secret),
    lifetime,
  }
}

export function readCancelled(payload: Element | undefined, version: ConversationVersion): void {
  if (!responseIn(payload, version).child(version.trust, 'RequestedTokenCancelled')) {
    throw failed('the token response does not say that the context is cancelled')
  }
}
