// The relying party's side of a WS-Federation sign-in. A web port uses it, and so does an identity provider that
// lets a partner's people in. Nothing is stored until someone has signed in: the request waits in their cookie.
import type { TrustedIssuer } from '../../policies/federation/issuers.ts'
import { acceptAssertion } from '../../policies/federation/saml/accept.ts'
import { openAssertion, sealedParts } from '../../policies/federation/saml/open.ts'
import { openResponse } from '../../policies/federation/trust-responses.ts'
import type { Identity } from '../../policies/identity.ts'
import { Refusal } from '../../policies/refusal.ts'
import { IdIndex } from '../../policies/security/ids.ts'
import { isoTime } from '../../policies/security/syntax.ts'
import type { Store } from '../../store/index.ts'
import { parseXml } from '../../xml/index.ts'
import type { Exchange } from '../exchange.ts'
import type { Port } from '../ports/port.ts'
import { CookieJar, hashOf, newSecret } from './cookies.ts'
import { redirect, urlOf, type WebReply, type WebRequest, withCookies, withFields } from './messages.ts'

const ASK_SECONDS = 15 * 60
/** Each tab that is sent to sign in has a cookie, and browsers and proxies bound their total size. */
const MAX_ASKS = 3
const MAX_STATE = 2000

export const fitsCookie = (state: string) => Buffer.byteLength(JSON.stringify(state)) <= MAX_STATE

interface Ask {
  readonly issuer: string
  readonly state: string
  readonly at: number
}

const cookieName = (wctx: string) => `ask-${wctx.slice(0, 12)}`

export class RelyingParty {
  readonly homes: readonly TrustedIssuer[]
  private readonly port: Port
  private readonly store: Store
  private readonly endpoint: string

  /** `endpoint` is where responses come, below the port's path. */
  constructor(port: Port, store: Store, endpoint: string) {
    this.port = port
    this.store = store
    this.endpoint = endpoint
    this.homes = port.party.federation.issuers.filter(({ signInUrl }) => signInUrl)
  }

  homeNamed(name: string | undefined): TrustedIssuer | undefined {
    return this.homes.find((one) => one.name === name)
  }

  /** Sends the browser to sign in. `state` comes back from `finish`, unless it is too long for a cookie. */
  begin(request: WebRequest, issuer: TrustedIssuer, state: string, now: number, wfresh?: string): WebReply {
    const jar = new CookieJar(this.port.name, request)
    const ask: Ask = { issuer: issuer.name, state: fitsCookie(state) ? state : '', at: now }
    const value = Buffer.from(JSON.stringify({ ...ask, nonce: newSecret() })).toString('base64url')
    const wctx = hashOf(value)
    const stale = [...jar.all().keys()].filter((name) => /^ask-[\w-]+$/.test(name)).slice(0, 1 - MAX_ASKS)
    const url = withFields(issuer.signInUrl as URL, {
      wa: 'wsignin1.0',
      wtrealm: this.port.party.federation.audiences[0],
      wreply: urlOf(request, this.endpoint),
      wct: isoTime(now).replace(/\.\d+/, ''),
      wctx,
      wfresh,
    })
    return withCookies(
      redirect(url),
      ...stale.map((name) => jar.clear(name)),
      jar.set(cookieName(wctx), value, { seconds: ASK_SECONDS, crossSite: true }),
    )
  }

  async finish(
    request: WebRequest,
    form: ReadonlyMap<string, string>,
    exchange: Exchange,
  ): Promise<{ identity: Identity; tokenId: string; state: string; cookie: string }> {
    const { party, name } = this.port
    const { now } = exchange
    const jar = new CookieJar(name, request)
    const wctx = form.get('wctx') ?? ''
    const ask = readAsk(jar.get(cookieName(wctx)), wctx)
    // The cookie is the browser's to write, so it cannot make a home of an issuer that is none.
    if (!ask || !this.homeNamed(ask.issuer))
      throw new Refusal('SIGN_IN', 'this browser did not ask for this sign-in, or has used it already')
    if (now > ask.at + ASK_SECONDS * 1000)
      throw new Refusal('SIGN_IN', 'the sign-in took more than 15 minutes')

    exchange.bytes = request.body.length
    const root = parseXml(form.get('wresult') ?? '', { limits: party.limits, message: true })
    new IdIndex().add(root)
    const { token } = openResponse(root)
    const sealed = sealedParts(token)
    exchange.masking = sealed !== undefined
    const options = { methods: ['bearer' as const], recipients: [urlOf(request, this.endpoint)] }
    const { identity, assertion, issuer } = acceptAssertion(
      sealed ? openAssertion(sealed, party) : token,
      { ...party, now },
      options,
    )
    exchange.masking = false
    exchange.subject = identity.subject
    exchange.note('Token', { id: assertion.id, issuer: issuer.name, token: assertion.format }, 'request')
    if (issuer.name !== ask.issuer)
      throw new Refusal(
        'TOKEN_ISSUER',
        `the sign-in was asked of "${ask.issuer}", and "${issuer.name}" answered`,
      )
    const end = identity.notAfter ?? now
    if (end <= now)
      throw new Refusal('TOKEN_EXPIRED', `the token expired at ${isoTime(end)}, so it cannot begin a session`)
    const keys = [hashOf('sign-in', wctx), hashOf('token', issuer.name, assertion.id)]
    if (!(await this.store.claim(keys, Math.max(end, now + ASK_SECONDS * 1000) + party.clockSkew))) {
      throw new Refusal('REPLAY', 'the sign-in response, or its token, has been used before')
    }
    return {
      identity,
      tokenId: assertion.id,
      state: ask.state,
      cookie: jar.clear(cookieName(wctx)),
    }
  }

  signOutUrl(issuer: string | undefined): string | undefined {
    const url = this.homeNamed(issuer)?.signInUrl
    return url && withFields(url, { wa: 'wsignout1.0', wtrealm: this.port.party.federation.audiences[0] })
  }

  /** An issuer may lead the browser through its parties to clean up, and be returned to. */
  isHomeUrl(url: string | undefined): url is string {
    if (!url || !URL.canParse(url)) return false
    const { origin, pathname } = new URL(url)
    return this.homes.some(({ signInUrl }) => signInUrl?.origin === origin && signInUrl.pathname === pathname)
  }
}

function readAsk(value: string | undefined, wctx: string): Ask | undefined {
  if (value === undefined || hashOf(value) !== wctx) return undefined
  try {
    const ask = JSON.parse(Buffer.from(value, 'base64url').toString())
    return typeof ask.issuer === 'string' && typeof ask.state === 'string' && typeof ask.at === 'number'
      ? ask
      : undefined
  } catch {
    return undefined
  }
}
