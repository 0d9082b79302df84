import type { Html } from '../../../html/index.ts'
import type { Authenticator, Identity } from '../identity.ts'

/** A signed-in person, or nobody on a site that is open to all. */
export type Visitor = Identity | undefined

/** One request, as a page sees it. */
export interface Visit<Caller extends Visitor = Identity> {
  readonly caller: Caller
  /** The `Soapgate-Identity` header, to pass on to a client port. */
  readonly identity: string
  /** Where the browser sees the site, with no slash at the end. */
  readonly prefix: string
  /** The query of a GET, or the form of a POST. */
  readonly fields: URLSearchParams
}

export interface View {
  readonly status?: number
  readonly title: string
  readonly content: Html
}

/** `redirect` is a path within the site. */
export type Handler<Caller extends Visitor = Identity> = (
  visit: Visit<Caller>,
) => Promise<View | { readonly redirect: string }> | View

export interface Site<Caller extends Visitor = Identity> {
  readonly path: string
  readonly name: string
  /** Of the banner, under white text. */
  readonly colour: string
  /** CSS of its own. */
  readonly style?: string
  readonly authenticate: Authenticator<Caller>
  /** The banner's links: a label for each path. */
  readonly menu?: Readonly<Record<string, string>>
  /** By path within the site, beginning with `/`. */
  readonly pages: Readonly<
    Record<string, { readonly GET?: Handler<Caller>; readonly POST?: Handler<Caller> }>
  >
}
