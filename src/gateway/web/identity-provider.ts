// A token service's face to browsers: its metadata, and WS-Federation sign-in and sign-out.
import { grantToken, type RelyingParty as Party } from '../../policies/federation/authority.ts'
import { demandExchangeable } from '../../policies/federation/issuers.ts'
import { METADATA_PATH, writeMetadata } from '../../policies/federation/metadata.ts'
import { SAML } from '../../policies/federation/names.ts'
import type { Principal } from '../../policies/federation/saml/write.ts'
import { writeIssueResponse } from '../../policies/federation/trust-responses.ts'
import { type Identity, userIdentity } from '../../policies/identity.ts'
import { Refusal } from '../../policies/refusal.ts'
import { TRUST_2005 } from '../../policies/ws-trust.ts'
import { toBytes, toXml } from '../../xml/index.ts'
import type { Exchange } from '../exchange.ts'
import type { Port } from '../ports/port.ts'
import type { TokenService } from '../ports/token-service.ts'
import type { Runtime } from '../runtime.ts'
import { CookieJar, hashOf, newSecret } from './cookies.ts'
import {
  demandSameOrigin,
  fieldsOf,
  redirect,
  urlOf,
  type WebPipeline,
  type WebReply,
  type WebRequest,
  withCookies,
  withFields,
} from './messages.ts'
import { type Choice, choicePage, postingPage, signedOutPage, signInPage } from './pages.ts'
import { checkPassword } from './passwords.ts'
import { fitsCookie, RelyingParty } from './relying-party.ts'
import { type Session, Sessions } from './sessions.ts'

const ENDPOINT = '/wsfed'
const CHECK_COOKIE = 'form'

/** A relying party's request, checked against what it has registered. */
interface Wish {
  readonly party: Party
  readonly replyUrl: string
  readonly fields: ReadonlyMap<string, string>
}

export class IdentityProvider implements WebPipeline {
  readonly port: Port
  readonly paths: readonly string[]
  readonly maxBytes = 2 ** 20
  private readonly service: TokenService
  private readonly runtime: Runtime
  private readonly sessions: Sessions
  private readonly upstream: RelyingParty
  /** For the address that it was last asked at, so that a stranger cannot make us sign without end. */
  private metadata: { readonly home: string; readonly body: Buffer } | undefined

  constructor(port: Port, service: TokenService, runtime: Runtime) {
    this.port = port
    this.service = service
    this.runtime = runtime
    this.paths = service.passive ? [METADATA_PATH, ENDPOINT] : [METADATA_PATH]
    this.sessions = new Sessions(port, runtime.store)
    this.upstream = new RelyingParty(port, runtime.replayStore, ENDPOINT)
  }

  async handle(request: WebRequest, exchange: Exchange): Promise<WebReply> {
    if (request.rest === METADATA_PATH) return this.describe(request, exchange)
    const query = fieldsOf(request.query)
    const form = fieldsOf(request.method === 'POST' ? request.body.toString() : '')
    if (/^wsignout(cleanup)?1\.0$/.test(query.get('wa') ?? '')) return this.signOut(request, query, exchange)
    exchange.operation = 'wsfed:SignIn'
    if (form.has('wresult')) return this.comeBack(request, form, exchange)
    // A request may come as a form, with which a browser sends no session cookie.
    if (form.has('wa')) return redirect(withFields(urlOf(request, ENDPOINT), Object.fromEntries(form)))
    const wish = this.wishIn(query)
    if (request.method === 'POST') return this.tryPassword(request, wish, form, exchange)
    const session = await this.sessions.find(request)
    const minutes = Number(query.get('wfresh') ?? Number.POSITIVE_INFINITY)
    if (session && exchange.now - session.since < minutes * 60_000)
      return this.answer(wish, session, exchange)
    exchange.operation = 'wsfed:Challenge'
    return this.challenge(request, wish, exchange)
  }

  async close(): Promise<void> {}

  private async describe(request: WebRequest, exchange: Exchange): Promise<WebReply> {
    const { issuer: name, keys, passive } = this.service
    const home = urlOf(request, '')
    exchange.operation = 'wsfed:Metadata'
    if (this.metadata?.home !== home) {
      const document = await writeMetadata({
        name,
        keys,
        trustUrl: home,
        signInUrl: passive ? home + ENDPOINT : undefined,
      })
      this.metadata = { home, body: toBytes(document) }
    }
    return {
      status: 200,
      headers: { 'content-type': 'application/samlmetadata+xml' },
      body: this.metadata.body,
    }
  }

  private wishIn(fields: ReadonlyMap<string, string>): Wish {
    if (fields.get('wa') !== 'wsignin1.0')
      throw new Refusal('SIGN_IN', 'this is not a sign-in request; begin at the site that you want')
    const party = this.service.parties.find(({ audience }) => audience === fields.get('wtrealm'))
    if (!party?.replyUrls[0])
      throw new Refusal('SIGN_IN', `the realm "${fields.get('wtrealm') ?? ''}" is not registered here`)
    const asked = fields.get('wreply') || party.replyUrls[0]
    const replyUrl = party.replyUrls.find((url) => URL.canParse(asked) && url === new URL(asked).href)
    if (!replyUrl) throw new Refusal('SIGN_IN', `the address "${asked}" is not registered for that realm`)
    return { party, replyUrl, fields }
  }

  private choicesFor(request: WebRequest): Choice[] {
    return this.upstream.homes.map(({ title, name }) => ({
      title,
      url: withFields(urlOf(request, ENDPOINT + request.query), { whr: name }),
    }))
  }

  private challenge(request: WebRequest, { fields }: Wish, exchange: Exchange): WebReply {
    const { homes } = this.upstream
    const { passwords } = this.service
    const issuer = !passwords && homes.length === 1 ? homes[0] : this.upstream.homeNamed(fields.get('whr'))
    if (issuer && !fitsCookie(request.query))
      throw new Refusal(
        'SIGN_IN',
        'the request is too long to keep while you sign in; the site must send a shorter wctx',
      )
    if (issuer) return this.upstream.begin(request, issuer, request.query, exchange.now, fields.get('wfresh'))
    return passwords ? this.form(request) : choicePage(this.choicesFor(request))
  }

  private form(request: WebRequest, tried?: string): WebReply {
    const jar = new CookieJar(this.port.name, request)
    const secret = /^[\w-]{43}$/.exec(jar.get(CHECK_COOKIE) ?? '')?.[0] ?? newSecret()
    const reply = signInPage({
      title: this.service.title,
      check: hashOf(secret),
      others: this.choicesFor(request),
      tried,
    })
    return withCookies(reply, jar.set(CHECK_COOKIE, secret))
  }

  private async tryPassword(
    request: WebRequest,
    wish: Wish,
    form: ReadonlyMap<string, string>,
    exchange: Exchange,
  ): Promise<WebReply> {
    if (!this.service.passwords) throw new Refusal('SIGN_IN', 'passwords are not taken here')
    demandSameOrigin(request)
    const secret = new CookieJar(this.port.name, request).get(CHECK_COOKIE)
    if (!secret || hashOf(secret) !== form.get('check'))
      throw new Refusal(
        'CROSS_SITE',
        'the form is not one that this browser was given; allow cookies, and try again',
      )
    const name = form.get('username')?.trim() ?? ''
    const identity = userIdentity(name)
    // Someone who is not ours to sign in learns no more than from a wrong password.
    exchange.answerWith = ({ code }) =>
      code === 'PASSWORD' || code === 'FORBIDDEN' ? this.form(request, name) : undefined
    await checkPassword(
      this.port.party.users,
      this.runtime.store,
      name,
      form.get('password') ?? '',
      exchange.now,
    )
    exchange.subject = name
    this.admit(identity)
    exchange.answerWith = undefined
    return this.welcome(request, wish, identity, newSecret(), exchange)
  }

  private async comeBack(
    request: WebRequest,
    form: ReadonlyMap<string, string>,
    exchange: Exchange,
  ): Promise<WebReply> {
    const { identity, tokenId, state, cookie } = await this.upstream.finish(request, form, exchange)
    demandExchangeable(identity)
    return withCookies(
      await this.welcome(request, this.wishIn(fieldsOf(state)), identity, tokenId, exchange),
      cookie,
    )
  }

  private admit(identity: Identity): Principal {
    const roles = this.runtime.roles.of(identity, this.port)
    this.port.allow?.demand(identity, roles)
    return { identity, roles }
  }

  private async welcome(
    request: WebRequest,
    wish: Wish,
    identity: Identity,
    tokenId: string,
    exchange: Exchange,
  ): Promise<WebReply> {
    this.runtime.audit.check()
    // The parties of the session that this one replaces must still hear of a sign-out, so a refusal comes first.
    wish.party.admit(this.admit(identity))
    const earlier = await this.sessions.find(request)
    const { session, cookie } = await this.sessions.begin(
      request,
      identity,
      tokenId,
      exchange.now,
      earlier?.visits,
    )
    return withCookies(await this.answer(wish, session, exchange), cookie)
  }

  private async answer(
    { party, replyUrl, fields }: Wish,
    session: Session,
    exchange: Exchange,
  ): Promise<WebReply> {
    const { identity } = session
    exchange.subject = identity.subject
    const wishes = { recipient: replyUrl, authenticatedAt: session.since, expires: session.expires }
    const grant = await grantToken(this.service, party, this.admit(identity), wishes, exchange.now)
    if (!(await this.sessions.noteVisit(session, { url: replyUrl, tokenId: grant.id })))
      throw new Refusal('SIGN_IN_NEEDED', 'the session has just ended')
    exchange.note('IssuedToken', { id: grant.id, audience: party.audience, subject: identity.subject })
    // Relying parties know this version best, as it is the one that AD FS sends.
    const result = writeIssueResponse(grant, {
      trust: TRUST_2005,
      keyType: 'bearer',
      tokenType: SAML[grant.format].ns,
    })
    // A browser rewrites the line ends in a form's values, which XML reads back as they were.
    return postingPage(replyUrl, { wa: 'wsignin1.0', wresult: toXml(result), wctx: fields.get('wctx') })
  }

  private async signOut(
    request: WebRequest,
    fields: ReadonlyMap<string, string>,
    exchange: Exchange,
  ): Promise<WebReply> {
    exchange.operation = 'wsfed:SignOut'
    const { session, cookie } = await this.sessions.end(request, fields.get('sid'))
    exchange.subject = session?.identity.subject ?? null
    const cleanups = session?.visits.map(({ url, tokenId }) =>
      withFields(url, { wa: 'wsignoutcleanup1.0', sid: tokenId }),
    )
    const home = this.upstream.homeNamed(session?.identity.issuer)
    const back = fields.get('wreply')
    const isRegistered = this.service.parties.some(({ replyUrls }) =>
      replyUrls.some((url) => back && URL.canParse(back) && new URL(url).origin === new URL(back).origin),
    )
    const next = [
      ...(home
        ? [{ title: `Sign out at ${home.title} too`, url: this.upstream.signOutUrl(home.name) as string }]
        : []),
      ...(back && isRegistered && /^https?:/.test(back) ? [{ title: 'Go back to the site', url: back }] : []),
    ]
    return withCookies(signedOutPage(cleanups, next), cookie)
  }
}
