// A site's HTTP face: authenticate, dispatch, and turn what went wrong into a page.
import { html } from '../../../html/index.ts'
import { headerValue } from '../../../soap/http.ts'
import { CallFailed } from '../client-port.ts'
import { SoapFault } from '../fault.ts'
import { type HttpReply, type HttpRequest, type Route, textReply } from '../server.ts'
import { layout, sentence } from './layout.ts'
import type { Site, View, Visit, Visitor } from './site.ts'

/** A path on this host. `//host` would be another's. */
const PREFIX = /^(?:\/[\w.~%!$&'()*+,;=:@-]+)*/

export function siteRoutes<Caller extends Visitor>(
  site: Site<Caller>,
  onError: (error: unknown) => void,
): Route[] {
  const answer = async (path: string, request: HttpRequest): Promise<HttpReply> => {
    const handlers = site.pages[path] ?? {}
    const method = request.method === 'HEAD' ? 'GET' : request.method
    const handle = method === 'GET' || method === 'POST' ? handlers[method] : undefined
    if (!handle)
      return textReply(405, 'This page does not take that method.', {
        allow: Object.keys(handlers).join(', '),
      })

    let visit: Visit<Caller>
    try {
      visit = await visitOf(site, request)
    } catch (error) {
      if (!(error instanceof SoapFault)) throw error
      return textReply(error.code === 'Sender' ? 403 : 503, sentence(error.reason))
    }
    try {
      const result = await handle(visit)
      if ('redirect' in result) return { status: 303, headers: { location: visit.prefix + result.redirect } }
      return layout(site, visit, path, result)
    } catch (error) {
      if (error instanceof SoapFault)
        return layout(site, visit, path, problem(403, 'No access', sentence(error.reason)))
      if (!(error instanceof CallFailed)) throw error
      onError(error)
      const advice =
        'The service did not answer. If you were placing an order, look for it before you try again.'
      return layout(site, visit, path, problem(502, 'Not available', advice))
    }
  }

  const route = (at: string, path: string): Route => ({
    path: at,
    handle: (request) => answer(path, request),
  })
  return [route(site.path, '/'), ...Object.keys(site.pages).map((path) => route(site.path + path, path))]
}

async function visitOf<Caller extends Visitor>(
  site: Site<Caller>,
  { method, headers, query, body }: HttpRequest,
): Promise<Visit<Caller>> {
  return {
    caller: await site.authenticate(headers),
    identity: headerValue(headers, 'soapgate-identity') ?? '',
    prefix: PREFIX.exec(headerValue(headers, 'x-forwarded-prefix') ?? site.path)?.[0] ?? '',
    fields: method === 'POST' ? new URLSearchParams(body.toString()) : query,
  }
}

export function problem(status: number, title: string, text: string): View {
  return { status, title, content: html`<p class="notice bad" role="alert">${text}</p>` }
}
