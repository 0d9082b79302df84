// Passes a signed-in person's request to a web backend, and streams its answer back.
import type { Dispatcher } from 'undici'
import { Refusal } from '../../policies/refusal.ts'
import { type HttpHeaders, headerValue } from '../../soap/http.ts'
import { causeOf, connectionsTo, through } from '../outbound.ts'
import type { Port } from '../ports/port.ts'
import { isOwnCookie } from './cookies.ts'
import { prefixOf, urlOf, type WebReply, type WebRequest } from './messages.ts'

const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade)$/
/** Some servers read an underscore or a dot in a name as a hyphen. */
const OURS =
  /^(host|expect|content-length|cookie|forwarded|x[\W_](forwarded|real|original|rewrite)[\W_].*|soapgate[\W_].*)$/

function endToEnd(headers: HttpHeaders): [string, string | string[]][] {
  const listed = (headerValue(headers, 'connection') ?? '').toLowerCase().split(/\s*,\s*/)
  return Object.entries(headers).flatMap(([name, value]) =>
    value === undefined || HOP_BY_HOP.test(name) || listed.includes(name) ? [] : [[name, value]],
  )
}

/** A backend could resolve these to somewhere outside the port's part of it. */
export function checkPath(rest: string): void {
  const decoded = rest.replace(/%(25)*(2e|2f|5c|3b)/gi, (_, __, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  )
  if (/(^|[/\\])\.\.(;[^/\\]*)?([/\\#]|$)/.test(decoded))
    throw new Refusal('HTTP', 'the path has a .. segment')
}

export class WebProxy {
  private readonly port: Port
  private readonly pool: Dispatcher
  private readonly name: string
  private readonly base: string

  constructor(port: Port) {
    const { target, targetTls: tls, timeout, proxies } = port
    const proxy = proxies.backend(target)
    this.port = port
    this.base = target.pathname.replace(/\/$/, '')
    this.pool = connectionsTo(target, { proxy, tls, timeout, patience: timeout })
    this.name = `the backend at ${target.origin}${through(proxy)}`
  }

  async pass(request: WebRequest, own: Readonly<Record<string, string>>): Promise<WebReply> {
    const { method, rest, query, body, home, remote } = request
    const cookie = headerValue(request.headers, 'cookie')
      ?.split(';')
      .filter((pair) => !isOwnCookie(pair))
      .join(';')
      .trim()
    const headers = {
      ...Object.fromEntries(endToEnd(request.headers).filter(([name]) => !OURS.test(name))),
      ...(cookie && { cookie }),
      ...(remote && { 'x-forwarded-for': remote }),
      'x-forwarded-host': home.host,
      'x-forwarded-proto': home.protocol.slice(0, -1),
      'x-forwarded-prefix': prefixOf(request),
      ...own,
    }
    const path = (this.base + rest || '/') + query
    const answer = await this.pool
      .request({
        method: method as Dispatcher.HttpMethod,
        origin: this.port.target.origin,
        path,
        headers,
        body: body.length > 0 ? body : undefined,
        idempotent: false,
      })
      .catch((error: NodeJS.ErrnoException) => {
        const { name } = this
        throw error.code === 'UND_ERR_HEADERS_TIMEOUT'
          ? new Refusal('TIMEOUT', `${name} did not answer within ${this.port.timeout} ms`)
          : new Refusal('UNREACHABLE', `the call to ${name} failed: ${causeOf(error)}`)
      })
    // What one person may see must not be kept by a cache that serves others.
    const reply: WebReply['headers'] = {
      'cache-control': 'private',
      ...Object.fromEntries(endToEnd(answer.headers)),
    }
    reply['set-cookie'] = [reply['set-cookie'] ?? []].flat().filter((one) => !isOwnCookie(one))
    if (typeof reply.location === 'string') reply.location = this.publicForm(reply.location, request)
    return { status: answer.statusCode, headers: reply, body: answer.body }
  }

  close(): Promise<void> {
    return this.pool.destroy()
  }

  /** A backend that redirects to its own address means the port's. */
  private publicForm(location: string, request: WebRequest): string {
    const own = this.port.target.origin + this.base
    const rest = location.slice(own.length)
    return location.startsWith(own) && /^([/?#]|$)/.test(rest) ? urlOf(request, rest) : location
  }
}
