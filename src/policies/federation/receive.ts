// Takes the issued token out of a request: from its Security header, or from its Authorization header.
import type { Element } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import type { IssuedToken, SecurityEvidence } from '../security/evidence.ts'
import { WSSE } from '../security/names.ts'
import type { Decryptor } from '../security/receive/decrypt.ts'
import type { ReceiveOptions } from '../security/receive/options.ts'
import { readBinaryToken } from '../security/tokens/x509.ts'
import { issuerNamed } from './issuers.ts'
import { acceptJwt, isJwtElement, jwtIn } from './jwt.ts'
import { type CertificateFinder, readProof } from './proof-key.ts'
import { acceptAssertion } from './saml/accept.ts'
import { openAssertion, sealedParts } from './saml/open.ts'
import { samlFormatOf } from './saml/read.ts'

const openerOf = ({ party, allowances }: ReceiveOptions) => ({ ...party, allowed: allowances.algorithms })

const twoTokens = () =>
  new Refusal(
    'TOKEN_INVALID',
    'the message has more than one assertion or JWT, so it is not clear who is calling',
  )

/** Puts an assertion that its issuer encrypted in the place of its ciphertext. `receiveToken` then checks it. */
export function openSealedToken(
  header: Element,
  decryptor: Decryptor,
  options: ReceiveOptions,
  evidence: SecurityEvidence,
): void {
  const [holder, second] = header.elements().filter(sealedParts)
  const parts = holder && sealedParts(holder)
  if (!parts) return
  if (second) throw twoTokens()
  evidence.decrypted = true
  const assertion = openAssertion(parts, openerOf(options))
  decryptor.substitute(holder, parts.data, assertion)
  evidence.sealed = [assertion, holder]
}

/** Anyone can make a certificate with another's serial number or key identifier, but not with its thumbprint. */
function holderFinder(header: Element, { party: { trust }, now }: ReceiveOptions): CertificateFinder {
  return ({ matches, via }) =>
    trust.certificates.find(matches) ??
    header
      .children(WSSE, 'BinarySecurityToken')
      .flatMap((one) => readBinaryToken(one) ?? [])
      .find(
        ({ certificate, intermediates }) =>
          matches(certificate) &&
          (via === 'thumbprint' || !trust.check(certificate, { use: 'sign', now, intermediates })),
      )?.certificate
}

/** `earlier` is what an earlier look found. */
export async function receiveToken(
  header: Element,
  options: ReceiveOptions,
  evidence: SecurityEvidence,
  earlier: IssuedToken | undefined,
): Promise<IssuedToken | undefined> {
  const { party, now, bearer } = options
  const [sealed] = evidence.sealed ?? []
  const judge = { ...party, now }
  const [element, second] = header.elements().filter((one) => samlFormatOf(one) || isJwtElement(one))
  if (second || (element && bearer)) throw twoTokens()
  if (earlier) return earlier
  const text = element && isJwtElement(element) ? jwtIn(element) : bearer
  if (text !== undefined) {
    const identity = await acceptJwt(text, judge)
    const issuer = issuerNamed(party.federation, identity.issuer ?? '')
    return {
      kind: 'issued',
      format: 'jwt',
      element,
      accepted: { identity, issuer, method: 'bearer', authentic: true },
    }
  }
  if (!element) return undefined

  const { assertion, issuer, confirmation, signedByIssuer, identity } = acceptAssertion(element, judge)
  const { method, keyInfo } = confirmation
  const find = holderFinder(header, options)
  const { exposed, ...proof } = method === 'holder-of-key' ? readProof(keyInfo, find, openerOf(options)) : {}
  if (exposed && element !== sealed && !options.tls) {
    throw new Refusal(
      'TOKEN_PROOF',
      "the token's proof key is not encrypted, so anyone who saw the token could use it",
    )
  }
  // Nothing but a signature shows that ciphertext which anyone could have made or altered is the issuer's.
  if (element === sealed && !signedByIssuer)
    throw new Refusal('TOKEN_SIGNATURE', 'an encrypted assertion must be signed by its issuer')
  const { format, id, oneTimeUse } = assertion
  return {
    kind: 'issued',
    format,
    element,
    id,
    ...proof,
    accepted: { identity, issuer, method, authentic: signedByIssuer, oneTimeUse },
  }
}
