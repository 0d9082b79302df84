// WS-Trust Issue and Validate, for a caller whom the port's policy has already admitted.
import type { Certificate } from '../../pki/index.ts'
import { type Element, vocabulary } from '../../xml/index.ts'
import type { Facts } from '../plan.ts'
import { Refusal } from '../refusal.ts'
import { random } from '../security/random.ts'
import { RSA_BITS } from '../security/suites.ts'
import { optionalChild } from '../security/syntax.ts'
import { combinedKey, nonce } from '../ws-trust.ts'
import { type Authority, grantToken, type RelyingParty } from './authority.ts'
import { type Federation, federatedRoles, issuerNamed, listedSender, type TrustedIssuer } from './issuers.ts'
import { acceptJwt, isJwtElement, jwtIn } from './jwt.ts'
import { ROLE_CLAIMS } from './names.ts'
import { publicKeyInfo, readPublicKey } from './proof-key.ts'
import { type AcceptOptions, acceptAssertion } from './saml/accept.ts'
import { openAssertion, sealedParts } from './saml/open.ts'
import { readAssertion, samlFormatOf } from './saml/read.ts'
import type { Principal } from './saml/write.ts'
import { sealKey } from './seal.ts'
import { audienceIn, badRequest, type IssueRequest, readIssueRequest, tokenIn } from './trust-requests.ts'
import { writeIssueResponse } from './trust-responses.ts'

export interface Petition {
  readonly request: Element
  readonly caller: Principal
  readonly facts: Facts
  /** The request and the reply are both inside TLS or encrypted. */
  readonly confidential: boolean
}

export async function issue(
  authority: Authority,
  petition: Petition,
): Promise<{ body: Element; principal: Principal; id: string; audience: string }> {
  const request = readIssueRequest(petition.request)
  const { trust, audience } = request
  const party = authority.parties.find((one) => one.audience === audience)
  if (!party)
    throw new Refusal('TOKEN_SCOPE', `"${audience}" is not among the relyingParties`, {
      subcode: { ns: trust },
    })
  const { caller, facts } = petition
  const principal = request.delegated ? await delegator(request.delegated, petition) : caller
  const { keyInfo, proof } = await agreeKey(request, party, petition)
  const grant = await grantToken(
    authority,
    party,
    principal,
    { format: request.format, expires: request.expires, keyInfo },
    facts.now,
  )
  return { body: writeIssueResponse(grant, { ...request, proof }), principal, id: grant.id, audience }
}

async function judgeToken(
  element: Element,
  federation: Federation,
  { party, now }: Facts,
  options: AcceptOptions,
) {
  const judge = { ...party, federation, now }
  if (isJwtElement(element))
    return { identity: await acceptJwt(jwtIn(element), judge), authentic: true, once: false }
  const sealed = sealedParts(element)
  try {
    const { identity, signedByIssuer, assertion } = acceptAssertion(
      sealed ? openAssertion(sealed, party) : element,
      judge,
      { ...options, delegated: options.delegated && !sealed },
    )
    if (sealed && !signedByIssuer)
      throw new Refusal('TOKEN_SIGNATURE', 'an encrypted assertion must be signed by its issuer')
    return { identity, authentic: signedByIssuer, once: assertion.oneTimeUse }
  } catch (error) {
    // Whatever fails after decryption must look like decryption that failed.
    throw sealed && error instanceof Refusal ? new Refusal('DECRYPTION', error.message) : error
  }
}

/** The person for whom a listed sender asks. */
async function delegator(token: Element, { caller, facts }: Petition): Promise<Principal> {
  const { federation } = facts.party
  const { identity, authentic, once } = await judgeToken(token, federation, facts, { delegated: true })
  const issuer = issuerNamed(federation, identity.issuer ?? '')
  if (!listedSender(issuer, caller.identity)) {
    throw new Refusal(
      'FORBIDDEN',
      `"${caller.identity.subject}" is not among the senders that may ask for users of "${issuer.name}"`,
    )
  }
  if (once) throw new Refusal('TOKEN_CONDITION', 'a token for one use cannot be exchanged by a sender')
  // A sender's own assertion lives only as long as it takes to arrive, and says nothing of the user's session.
  const own = authentic ? identity : { ...identity, notAfter: caller.identity.notAfter }
  return { identity: own, roles: federatedRoles(federation, identity) }
}

const signersOf = ({ evidence }: Facts): Certificate[] =>
  evidence.signatures.flatMap(({ key: { token } }) => (token.kind === 'x509' ? token.certificate : []))

/** The proof key, as the token names it and as the requestor gets it. */
async function agreeKey(
  request: IssueRequest,
  party: RelyingParty,
  { caller, facts, confidential }: Petition,
) {
  const { trust, keyType, useKey, entropy: theirs, keyBytes = 32 } = request
  const wst = vocabulary(trust, 'wst')
  // Anyone on the way can add a signature, so only the certificate that the policy proved is the caller's.
  const signer = signersOf(facts).find(
    ({ fingerprint }) => fingerprint === caller.identity.claims.certificate,
  )
  if (keyType === 'bearer') return {}
  if (keyType === 'public') {
    // With no key of its own, UseKey refers to the one that signed the request.
    const key =
      (useKey && readPublicKey(useKey, ({ matches }) => signersOf(facts).find(matches))) ??
      (signer && { publicKey: signer.publicKey, certificate: signer })
    const bits = key?.publicKey.asymmetricKeyDetails?.modulusLength ?? 0
    if (key && bits >= RSA_BITS.min && bits <= RSA_BITS.max) return { keyInfo: publicKeyInfo(key) }
    throw badRequest(
      trust,
      `a PublicKey token needs a UseKey with an RSA key of ${RSA_BITS.min} to ${RSA_BITS.max} bits`,
    )
  }
  if (!party.certificate)
    throw badRequest(
      trust,
      'this relying party has no certificate for a symmetric key; ask for a PublicKey or a Bearer token',
    )
  const ours = random(theirs && confidential ? 32 : keyBytes)
  const computed = confidential && theirs && combinedKey(theirs, ours, keyBytes)
  let given: Element | undefined
  if (computed) given = wst('ComputedKey', {}, `${trust}/CK/PSHA1`)
  else if (confidential)
    given = wst('BinarySecret', { Type: `${trust}/SymmetricKey` }, ours.toString('base64'))
  else if (signer?.allows('encrypt')) given = (await sealKey(ours, signer)).firstElement()
  else
    throw badRequest(
      trust,
      'a symmetric key cannot be sent in the clear; use TLS, encryption or a certificate',
    )
  return {
    keyInfo: await sealKey(computed || ours, party.certificate),
    proof: [
      wst('RequestedProofToken', {}, given),
      computed && nonce({ trust }, ours),
      wst('KeySize', {}, String(keyBytes * 8)),
    ],
  }
}

/** `problem` is for the audit log. The caller learns only that the token is not valid. */
export async function validate(
  authority: Authority,
  { request, facts }: Petition,
): Promise<{ body: Element; problem: string | undefined }> {
  const trust = request.ns
  const status = `${trust}/RSTR/Status`
  if ((optionalChild(request, trust, 'TokenType')?.token() ?? status) !== status) {
    throw badRequest(trust, 'Validate gives only a status; to exchange a token, use Issue with OnBehalfOf')
  }
  // Version 2005/02 has no ValidateTarget, and stacks use either that or Base.
  const token = tokenIn(
    optionalChild(request, trust, 'ValidateTarget') ?? optionalChild(request, trust, 'Base'),
  )
  if (!token) throw badRequest(trust, 'the request has no ValidateTarget')
  let problem: string | undefined
  try {
    const own = samlFormatOf(token) && readAssertion(token).issuer === authority.issuer
    const { issuers, audiences } = own
      ? { issuers: [selfAsIssuer(authority)], audiences: authority.parties.map(({ audience }) => audience) }
      : facts.party.federation
    const asked = audienceIn(request)
    if (asked && !audiences.includes(asked))
      throw new Refusal('TOKEN_AUDIENCE', `no token of that issuer is valid here for "${asked}"`)
    const federation = { issuers, audiences: asked ? [asked] : audiences }
    const recipients = own ? authority.parties.flatMap(({ replyUrls }) => replyUrls) : []
    if (!(await judgeToken(token, federation, facts, { recipients })).authentic)
      problem = 'the assertion is not signed by its issuer'
  } catch (error) {
    if (!(error instanceof Refusal) || /^(DECRYPTION|UNREACHABLE)$/.test(error.code)) throw error
    problem = error.message
  }
  const wst = vocabulary(trust, 'wst')
  const code = wst('Code', {}, `${trust}/status/${problem ? 'invalid' : 'valid'}`)
  return {
    problem,
    body: wst(
      'RequestSecurityTokenResponse',
      { Context: request.attr('Context') },
      wst('TokenType', {}, status),
      wst('Status', {}, code),
    ),
  }
}

function selfAsIssuer({ issuer: name, keys }: Authority): TrustedIssuer {
  return {
    name,
    title: name,
    certificates: keys.map(({ certificate }) => certificate),
    senders: [],
    roles: {},
    roleClaims: ROLE_CLAIMS,
    organisationFromToken: true,
    allowSha1: false,
  }
}
