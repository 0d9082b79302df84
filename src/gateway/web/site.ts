// A web port: only people who have signed in reach the backend, which is told who they are.
import { federatedRoles } from '../../policies/federation/issuers.ts'
import type { Principal } from '../../policies/federation/saml/write.ts'
import type { Identity } from '../../policies/identity.ts'
import { Refusal } from '../../policies/refusal.ts'
import { headerValue } from '../../soap/http.ts'
import type { Exchange } from '../exchange.ts'
import type { Port } from '../ports/port.ts'
import type { Runtime } from '../runtime.ts'
import {
  demandSameOrigin,
  fieldsOf,
  isSafeMethod,
  redirect,
  urlOf,
  type WebPipeline,
  type WebReply,
  type WebRequest,
  withCookies,
  withFields,
} from './messages.ts'
import { choicePage, confirmSignOutPage, signedOutPage, tickImage } from './pages.ts'
import { checkPath, WebProxy } from './proxy.ts'
import { RelyingParty } from './relying-party.ts'
import { Sessions } from './sessions.ts'

const ENDPOINT = '/.wsfed'
export const SIGN_OUT = `${ENDPOINT}/signout`

export class WebPort implements WebPipeline {
  readonly port: Port
  readonly paths = ['', '/*']
  readonly maxBytes: number
  private readonly runtime: Runtime
  private readonly sessions: Sessions
  private readonly party: RelyingParty
  private readonly proxy: WebProxy

  constructor(port: Port, runtime: Runtime) {
    this.port = port
    this.runtime = runtime
    this.maxBytes = port.party.limits.bytes
    this.sessions = new Sessions(port, runtime.store)
    this.party = new RelyingParty(port, runtime.replayStore, ENDPOINT)
    this.proxy = new WebProxy(port)
  }

  handle(request: WebRequest, exchange: Exchange): Promise<WebReply> {
    if (request.rest === SIGN_OUT) return this.signOut(request, exchange)
    if (request.rest !== ENDPOINT) return this.visit(request, exchange)
    return request.method === 'POST' ? this.signIn(request, exchange) : this.cleanUp(request, exchange)
  }

  close(): Promise<void> {
    return this.proxy.close()
  }

  private admit(identity: Identity): Principal {
    const roles = federatedRoles(this.port.party.federation, identity)
    this.port.allow?.demand(identity, roles)
    return { identity, roles }
  }

  private async visit(request: WebRequest, exchange: Exchange): Promise<WebReply> {
    exchange.operation = `${request.method} ${request.rest || '/'}`
    checkPath(request.rest)
    if (request.method === 'TRACE')
      throw new Refusal('HTTP', 'TRACE would show what only the backend may see')
    const session = await this.sessions.find(request)
    if (!session) return this.challenge(request, exchange)
    exchange.subject = session.identity.subject
    const caller = this.admit(session.identity)
    if (!isSafeMethod(request)) demandSameOrigin(request)
    const identity = await this.runtime.identities.issue(caller, this.port.name, exchange.now)
    const reply = await exchange.forward(() =>
      this.proxy.pass(request, { 'soapgate-identity': identity, 'soapgate-message-id': exchange.id }),
    )
    exchange.outcome = 'reply'
    return reply
  }

  private challenge(request: WebRequest, exchange: Exchange): WebReply {
    const { rest, query } = request
    // Sending an image or a form to sign in would lose it, and tell the person nothing.
    if (
      !isSafeMethod(request) ||
      (headerValue(request.headers, 'sec-fetch-dest') ?? 'document') !== 'document'
    ) {
      throw new Refusal('SIGN_IN_NEEDED', 'there is no session, or it has ended')
    }
    exchange.operation = 'wsfed:Challenge'
    const { homes } = this.party
    const issuer =
      homes.length === 1 ? homes[0] : this.party.homeNamed(new URLSearchParams(query).get('whr') ?? undefined)
    if (!issuer)
      return choicePage(
        homes.map(({ title, name }) => ({
          title,
          url: withFields(urlOf(request, rest + query), { whr: name }),
        })),
      )
    const kept = query
      .slice(1)
      .split('&')
      .filter((field) => field && !field.startsWith('whr='))
      .join('&')
    return this.party.begin(request, issuer, rest + (kept && `?${kept}`), exchange.now)
  }

  private async signIn(request: WebRequest, exchange: Exchange): Promise<WebReply> {
    exchange.operation = 'wsfed:SignIn'
    const form = fieldsOf(request.body.toString())
    if (form.get('wa') !== 'wsignin1.0') throw new Refusal('SIGN_IN', 'the form is not a sign-in response')
    const { identity, tokenId, state, cookie: used } = await this.party.finish(request, form, exchange)
    this.runtime.audit.check()
    // Someone who is not allowed gets a session all the same, so that they can sign out and try another account.
    const { cookie } = await this.sessions.begin(request, identity, tokenId, exchange.now)
    return withCookies(redirect(urlOf(request, /^[/?][!-~]*$/.test(state) ? state : '')), used, cookie)
  }

  private async signOut(request: WebRequest, exchange: Exchange): Promise<WebReply> {
    exchange.operation = 'wsfed:SignOut'
    if (request.method !== 'POST') return confirmSignOutPage()
    demandSameOrigin(request)
    const { session, cookie } = await this.sessions.end(request)
    exchange.subject = session?.identity.subject ?? null
    // The issuer's session may outlast ours.
    const { homes } = this.party
    const url = this.party.signOutUrl(
      session?.identity.issuer ?? (homes.length === 1 ? homes[0]?.name : undefined),
    )
    return withCookies(url ? redirect(url) : signedOutPage(), cookie)
  }

  private async cleanUp(request: WebRequest, exchange: Exchange): Promise<WebReply> {
    exchange.operation = 'wsfed:CleanUp'
    const fields = fieldsOf(request.query)
    if (!fields.has('wa')) return redirect(urlOf(request, ''))
    if (fields.get('wa') !== 'wsignoutcleanup1.0')
      throw new Refusal('SIGN_IN', `the action "${fields.get('wa')}" is not known here`)
    const { session, cookie } = await this.sessions.end(request, fields.get('sid'))
    exchange.subject = session?.identity.subject ?? null
    const back = fields.get('wreply')
    return withCookies(this.party.isHomeUrl(back) ? redirect(new URL(back).href) : tickImage(), cookie)
  }
}
