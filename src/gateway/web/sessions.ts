// The sessions of one port. They live in the store, so every gateway that shares it sees a sign-out at once.
import type { Identity } from '../../policies/identity.ts'
import type { Store } from '../../store/index.ts'
import type { Port } from '../ports/port.ts'
import { CookieJar, hashOf, newSecret } from './cookies.ts'
import type { WebRequest } from './messages.ts'

const COOKIE = 'session'
const MAX_FOR_ONE = 20
const MAX_VISITS = 100

/** The stored form, version 1. */
export interface Session {
  readonly v: 1
  readonly key: string
  readonly secretHash: string
  readonly identity: Identity
  readonly since: number
  readonly expires: number
  /** At an identity provider: where it has sent tokens, and their ids. */
  readonly visits: readonly { readonly url: string; readonly tokenId: string }[]
}

const ownerOf = ({ kind, issuer, subject, claims }: Identity) =>
  hashOf(kind, issuer, subject, claims.homeIssuer)

export class Sessions {
  private readonly port: Port
  private readonly store: Store
  private readonly space: string

  constructor(port: Port, store: Store) {
    this.port = port
    this.store = store
    this.space = `session:${port.name}`
  }

  /** A session is named after the token that began it, so that its issuer can end it with no cookie at hand. */
  async begin(
    request: WebRequest,
    identity: Identity,
    tokenId: string,
    now: number,
    visits: Session['visits'] = [],
  ): Promise<{ session: Session; cookie: string }> {
    const secret = newSecret()
    const expires = Math.min(now + this.port.sessionLifetime, identity.notAfter ?? Number.POSITIVE_INFINITY)
    const session: Session = {
      v: 1,
      key: hashOf(identity.issuer, tokenId),
      secretHash: hashOf(secret),
      identity,
      since: now,
      expires,
      visits,
    }
    const owner = ownerOf(identity)
    const others = (await this.store.list(this.space, { owner })).sort((a, b) => b.expires - a.expires)
    const replaced = await this.find(request)
    const ended = new Set(
      [...others.slice(MAX_FOR_ONE - 1), ...(replaced ? [replaced] : [])].map(({ key }) => key),
    )
    await this.store.write([
      ...[...ended].map((key) => ({ space: this.space, key, delete: true as const })),
      { space: this.space, key: session.key, value: Buffer.from(JSON.stringify(session)), expires, owner },
    ])
    return { session, cookie: new CookieJar(this.port.name, request).set(COOKIE, `${session.key}.${secret}`) }
  }

  /** A session ends with the config's trust in its user or its issuer. */
  async find(request: WebRequest): Promise<Session | undefined> {
    const [, key, secret] =
      /^([\w-]{43})\.([\w-]{43})$/.exec(new CookieJar(this.port.name, request).get(COOKIE) ?? '') ?? []
    const entry = key ? await this.store.get(this.space, key) : undefined
    const session: Session | undefined = entry && JSON.parse(entry.value.toString())
    if (session?.v !== 1 || session.secretHash !== hashOf(secret)) return undefined
    const { users, federation } = this.port.party
    const { kind, subject, issuer } = session.identity
    return (kind === 'user' ? users.has(subject) : federation.issuers.some(({ name }) => name === issuer))
      ? session
      : undefined
  }

  /** False if the session has ended meanwhile. */
  async noteVisit({ key }: Session, visit: Session['visits'][number]): Promise<boolean> {
    for (;;) {
      const entry = await this.store.get(this.space, key)
      if (!entry) return false
      const session: Session = JSON.parse(entry.value.toString())
      const visits = [...session.visits.filter(({ url }) => url !== visit.url), visit].slice(-MAX_VISITS)
      const value = Buffer.from(JSON.stringify({ ...session, visits }))
      if (await this.store.write([{ ...entry, space: this.space, value, ifVersion: entry.version }]))
        return true
    }
  }

  /** Ends the browser's session, and the one that began with the token `tokenId`. */
  async end(
    request: WebRequest,
    tokenId?: string,
  ): Promise<{ session: Session | undefined; cookie: string }> {
    const named = tokenId
      ? this.port.party.federation.issuers.map(({ name }) =>
          this.store.get(this.space, hashOf(name, tokenId)),
        )
      : []
    const found: Session[] = (await Promise.all(named)).flatMap((entry) =>
      entry ? JSON.parse(entry.value.toString()) : [],
    )
    const own = await this.find(request)
    const all = own ? [own, ...found] : found
    const keys = [...new Set(all.map(({ key }) => key))]
    if (keys.length > 0) await this.store.write(keys.map((key) => ({ space: this.space, key, delete: true })))
    return { session: all[0], cookie: new CookieJar(this.port.name, request).clear(COOKIE) }
  }
}
