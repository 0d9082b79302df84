// Makes a token service's tokens, for SOAP callers and for browsers alike.
import type { Certificate, KeyPair } from '../../pki/index.ts'
import { Refusal } from '../refusal.ts'
import { isoTime } from '../security/syntax.ts'
import type { SamlFormat } from './names.ts'
import { type Principal, type Statement, writeAssertion } from './saml/write.ts'
import { sealAssertion, signEnveloped, type TokenCipher } from './seal.ts'
import type { Grant } from './trust-responses.ts'

export interface RelyingParty {
  readonly audience: string
  readonly certificate: Certificate | undefined
  readonly cipher: TokenCipher | undefined
  readonly format: SamlFormat
  readonly claims: readonly string[]
  readonly replyUrls: readonly string[]
  /** Throws unless the principal may have a token for this party. */
  admit(principal: Principal): void
}

export interface Authority {
  readonly issuer: string
  /** The first signs. */
  readonly keys: readonly KeyPair[]
  readonly lifetime: number
  readonly parties: readonly RelyingParty[]
}

export type Wishes = Pick<Statement, 'keyInfo' | 'recipient' | 'authenticatedAt'> & {
  readonly format?: SamlFormat | undefined
  readonly expires?: number | undefined
}

export async function grantToken(
  authority: Authority,
  party: RelyingParty,
  principal: Principal,
  wishes: Wishes,
  now: number,
): Promise<Grant> {
  party.admit(principal)
  const { audience, certificate, cipher, claims } = party
  const { format = party.format, expires: asked = now } = wishes
  const expires = Math.min(
    now + authority.lifetime,
    asked > now ? asked : Number.POSITIVE_INFINITY,
    principal.identity.notAfter ?? Number.POSITIVE_INFINITY,
  )
  if (expires <= now)
    throw new Refusal('TOKEN_EXPIRED', `the caller's own proof ran out at ${isoTime(expires)}`)
  if (certificate && certificate.notAfter < now && (cipher || wishes.keyInfo)) {
    throw new Refusal('CANNOT_PROTECT', `the certificate of the relying party "${audience}" has expired`)
  }
  const method = wishes.keyInfo ? 'holder-of-key' : 'bearer'
  const { element, id } = writeAssertion({
    ...wishes,
    format,
    issuer: authority.issuer,
    principal,
    claims,
    audience,
    method,
    now,
    notAfter: expires,
  })
  const signed = await signEnveloped(element, authority.keys[0] as KeyPair)
  const token = cipher && certificate ? await sealAssertion(signed, certificate, cipher) : signed
  return { token, id, format, audience, created: now, expires }
}
