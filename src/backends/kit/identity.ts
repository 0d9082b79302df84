// Who is calling. The gateway has authenticated the caller, and says so in a JWT that it signs.
import { createRemoteJWKSet, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose'
import { type HttpHeaders, headerValue } from '../../soap/http.ts'
import { SoapFault } from './fault.ts'

export interface Identity {
  /** A user name, a certificate's subject, or a token's. */
  readonly subject: string
  /** How the gateway knows the subject. `gateway` is the gateway itself. */
  readonly kind: string | undefined
  /** Who vouches for the subject: the issuer of its certificate or token. */
  readonly issuer: string | undefined
  readonly roles: readonly string[]
  readonly claims: Readonly<Record<string, unknown>>
  /** `claims.organisation`: for a certificate, its O= attribute. */
  readonly organisation: string | undefined
}

/** Finds out who sent a request, or throws `SoapFault`. */
export type Authenticator<Caller> = (http: HttpHeaders) => Promise<Caller>

/** For what is open to all. */
export const anyone: Authenticator<undefined> = async () => undefined

/** A function is first called when a token needs a key, so it can name a gateway that starts later. */
export type JwksUrl = string | URL | (() => string | URL)

const CLOCK_TOLERANCE_SECONDS = 30
/** Short, so that a gateway's new key is soon picked up; made-up key ids still cannot cause a flood. */
const REFETCH_AFTER_MS = 1000

/** The gateway's public keys, fetched on first use and then cached. */
export function gatewayKeys(url: JwksUrl): JWTVerifyGetKey {
  let keys: JWTVerifyGetKey | undefined
  return async (header, token) => {
    try {
      keys ??= createRemoteJWKSet(new URL(typeof url === 'function' ? url() : url), {
        cooldownDuration: REFETCH_AFTER_MS,
      })
      return await keys(header, token)
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) {
        throw error
      }
      throw new SoapFault('Receiver', "the caller cannot be verified: the gateway's keys cannot be fetched")
    }
  }
}

/** Admits callers who came through one of the gateway's ports named in `audiences`. */
export function gatewayIdentity(
  keys: JWTVerifyGetKey,
  audiences: readonly string[],
  now: () => number,
): Authenticator<Identity> {
  return async (http) => {
    const token = headerValue(http, 'soapgate-identity')
    if (!token)
      throw new SoapFault('Sender', 'there is no Soapgate-Identity header: call through the gateway')
    try {
      const { payload } = await jwtVerify(token, keys, {
        algorithms: ['ES256'],
        audience: [...audiences],
        requiredClaims: ['exp'],
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
        currentDate: new Date(now()),
      })
      return identityIn(payload)
    } catch (error) {
      throw error instanceof errors.JOSEError ? invalid(error.message) : error
    }
  }
}

function identityIn({ sub, kind, issuer, roles, claims }: JWTPayload): Identity {
  if (typeof sub !== 'string' || sub === '') throw invalid('it names no subject')
  const all: Identity['claims'] = typeof claims === 'object' ? { ...claims } : {}
  return {
    subject: sub,
    kind: typeof kind === 'string' ? kind : undefined,
    issuer: typeof issuer === 'string' ? issuer : undefined,
    roles: Array.isArray(roles) ? roles.filter((role) => typeof role === 'string') : [],
    claims: all,
    organisation: typeof all.organisation === 'string' ? all.organisation : undefined,
  }
}

function invalid(why: string): SoapFault {
  return new SoapFault('Sender', `the Soapgate-Identity header is not valid: ${why}`)
}
