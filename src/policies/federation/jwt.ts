// JSON Web Tokens, as a bearer header or in a BinarySecurityToken.
import { compactVerify, decodeJwt, errors, type JWTPayload } from 'jose'
import type { Element } from '../../xml/index.ts'
import type { Claims, Identity } from '../identity.ts'
import { Refusal } from '../refusal.ts'
import { WSSE } from '../security/names.ts'
import { federatedIdentity, issuerNamed, type TrustedIssuer } from './issuers.ts'
import { JWT_TYPE } from './names.ts'
import { checkAudience, checkPeriod, type TokenJudge } from './validity.ts'

const ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  'EdDSA',
  'Ed25519',
]
const REGISTERED = ['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti', 'nonce']
const MAX_LENGTH = 64 * 1024
const MAX_SECONDS = 253_402_300_799

export const isJwtElement = (element: Element) =>
  element.is(WSSE, 'BinarySecurityToken') && element.attr('ValueType')?.trim() === JWT_TYPE

/** .NET puts the token into base64 once more, and Java does not. */
export function jwtIn(element: Element): string {
  const text = element.token()
  return text.includes('.') ? text : Buffer.from(text, 'base64').toString()
}

export async function acceptJwt(token: string, judge: TokenJudge): Promise<Identity> {
  const payload = decode(token)
  const issuer = issuerNamed(judge.federation, typeof payload.iss === 'string' ? payload.iss : '')
  await checkSignature(token, issuer)
  const [notBefore, notAfter] = [payload.nbf, payload.exp].map((seconds: unknown) => {
    if (seconds === undefined) return undefined
    if (typeof seconds === 'number' && Math.abs(seconds) <= MAX_SECONDS) return seconds * 1000
    throw new Refusal('TOKEN_INVALID', "the JWT's nbf or exp is not a time in seconds")
  })
  if (notAfter === undefined)
    throw new Refusal('TOKEN_CONDITION', 'the JWT has no exp, so it would never expire')
  checkPeriod({ notBefore, notAfter }, judge)
  checkAudience(
    [payload.aud].flat().filter((one) => typeof one === 'string'),
    judge.federation.audiences,
  )
  if ('cnf' in payload)
    throw new Refusal('TOKEN_PROOF', 'the JWT is bound to a key (cnf), and only bearer JWTs are supported')
  const name = typeof payload.sub === 'string' ? payload.sub : undefined
  const claims = claimsOf(payload)
  const all = issuer.subjectClaim === 'sub' && name ? { ...claims, sub: name } : claims
  return federatedIdentity(issuer, { name, claims: all, notAfter })
}

function decode(token: string): JWTPayload {
  if (token.length > MAX_LENGTH)
    throw new Refusal('TOKEN_INVALID', `the JWT is longer than ${MAX_LENGTH} characters`)
  try {
    return decodeJwt(token)
  } catch (error) {
    throw new Refusal('TOKEN_INVALID', `the JWT cannot be read: ${(error as Error).message}`)
  }
}

async function checkSignature(token: string, { name, jwks }: TrustedIssuer): Promise<void> {
  if (!jwks)
    throw new Refusal('TOKEN_ISSUER', `the issuer "${name}" has no jwks, so its JWTs are not trusted`)
  const options = { algorithms: ALGORITHMS }
  try {
    await compactVerify(token, jwks, options)
  } catch (error) {
    if (error instanceof Refusal) throw error
    // A token with no kid may be signed by any of the keys.
    for await (const key of error instanceof errors.JWKSMultipleMatchingKeys ? error : []) {
      if (await compactVerify(token, key, options).catch(() => false)) return
    }
    throw new Refusal(
      'TOKEN_SIGNATURE',
      `the JWT is not signed by a key of "${name}": ${(error as Error).message}`,
    )
  }
}

/** Nested objects give dotted names, as in `realm_access.roles`. */
function claimsOf(payload: JWTPayload): Claims {
  const isScalar = (value: unknown) => /^(string|number|boolean)$/.test(typeof value)
  const entriesOf = (name: string, value: unknown, depth: number): [string, string | string[]][] => {
    if (isScalar(value)) return [[name, String(value)]]
    if (Array.isArray(value)) return [[name, value.filter(isScalar).map(String)]]
    if (!value || depth >= 3) return []
    return Object.entries(value).flatMap(([inner, one]) => entriesOf(`${name}.${inner}`, one, depth + 1))
  }
  return Object.fromEntries(
    Object.entries(payload).flatMap(([name, value]) =>
      REGISTERED.includes(name) ? [] : entriesOf(name, value, 0),
    ),
  )
}
