// Soapgate-Identity: the gateway's signed word to a backend on who is calling.
import { createPublicKey, type KeyObject } from 'node:crypto'
import { calculateJwkThumbprint, exportJWK, type JWK, jwtVerify, SignJWT } from 'jose'
import { LRUCache } from 'lru-cache'
import type { Principal } from '../policies/federation/saml/write.ts'
import type { Identity } from '../policies/identity.ts'
import { Refusal } from '../policies/refusal.ts'

const LIFETIME_S = 120
/** A busy caller's token is used again for this long, which saves a signature on most calls. */
const REUSE_MS = 10_000

export class IdentityTokens {
  readonly jwks: { readonly keys: readonly JWK[] }
  private readonly key: KeyObject
  private readonly publicKey: KeyObject
  private readonly issuer: string
  private readonly recent = new LRUCache<string, { token: string; made: number }>({ max: 10_000 })

  private constructor(key: KeyObject, publicKey: JWK, issuer: string) {
    this.key = key
    this.publicKey = createPublicKey(key)
    this.issuer = issuer
    this.jwks = { keys: [publicKey] }
  }

  static async create(key: KeyObject, issuer: string): Promise<IdentityTokens> {
    const jwk = await exportJWK(createPublicKey(key))
    return new IdentityTokens(
      key,
      { ...jwk, kid: await calculateJwkThumbprint(jwk), alg: 'ES256', use: 'sig' },
      issuer,
    )
  }

  async issue(
    { identity: { subject, kind, issuer, claims }, roles }: Principal,
    port: string,
    now: number,
  ): Promise<string> {
    const payload = { sub: subject, aud: port, iss: this.issuer, kind, issuer, roles, claims }
    const cacheKey = JSON.stringify(payload)
    const cached = this.recent.get(cacheKey)
    if (cached && now >= cached.made && now < cached.made + REUSE_MS) return cached.token
    const iat = Math.floor(now / 1000)
    const token = await new SignJWT({ ...payload, iat, exp: iat + LIFETIME_S })
      .setProtectedHeader({ alg: 'ES256', typ: 'JWT', kid: this.jwks.keys[0]?.kid })
      .sign(this.key)
    this.recent.set(cacheKey, { token, made: now })
    return token
  }

  /** Reads back a token that this gateway, or another with its key, gave to the backend of one of `ports`. */
  async verify(token: string, ports: readonly string[], now: number): Promise<Principal> {
    const options = {
      algorithms: ['ES256'],
      audience: [...ports],
      requiredClaims: ['exp', 'sub'],
      currentDate: new Date(now),
    }
    const { payload } = await jwtVerify<Omit<Identity, 'subject'> & { roles: string[] }>(
      token,
      this.publicKey,
      options,
    ).catch((error: Error) => {
      throw new Refusal(
        'USER_UNKNOWN',
        `the Soapgate-Identity header is not valid for a caller of ${ports.join(' or ')}: ${error.message}`,
      )
    })
    const { sub: subject = '', kind, issuer, claims, roles } = payload
    return { identity: { kind, subject, issuer, claims }, roles }
  }
}
