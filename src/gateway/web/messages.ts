// Requests from browsers and the answers to them, free of any framework.
import type { Readable } from 'node:stream'
import { Refusal } from '../../policies/refusal.ts'
import { headerValue } from '../../soap/http.ts'
import type { Exchange } from '../exchange.ts'
import type { HttpRequest } from '../http.ts'
import type { Port } from '../ports/port.ts'

export interface WebRequest extends HttpRequest {
  readonly method: string
  /** What follows the port's path, as it came. */
  readonly rest: string
  /** With its question mark, or empty. */
  readonly query: string
  /** The port's address, as browsers see it. */
  readonly home: URL
}

export interface WebReply {
  readonly status: number
  readonly headers: Record<string, string | string[]>
  readonly body: Buffer | Readable
}

export interface WebPipeline {
  readonly port: Port
  /** Below the port's path. A `*` at the end stands for anything. */
  readonly paths: readonly string[]
  readonly maxBytes: number
  handle(request: WebRequest, exchange: Exchange): Promise<WebReply>
  close(): Promise<void>
}

export const isSafeMethod = ({ method }: WebRequest) => method === 'GET' || method === 'HEAD'

/** The path of the port as browsers see it, with no slash at its end. */
export const prefixOf = ({ home }: WebRequest) => home.pathname.replace(/\/$/, '')

export const urlOf = (request: WebRequest, rest: string) => request.home.origin + prefixOf(request) + rest

/** The fields of a query or a form. One that is given twice is refused, since readers differ on which counts. */
export function fieldsOf(text: string): ReadonlyMap<string, string> {
  const fields = new Map<string, string>()
  for (const [name, value] of new URLSearchParams(text)) {
    if (fields.has(name)) throw new Refusal('SIGN_IN', `the field "${name}" is given twice`)
    fields.set(name, value)
  }
  return fields
}

export function withFields(url: URL | string, fields: Readonly<Record<string, string | undefined>>): string {
  const whole = new URL(url)
  for (const [name, value] of Object.entries(fields))
    if (value !== undefined) whole.searchParams.set(name, value)
  return whole.href
}

export function redirect(location: string): WebReply {
  return { status: 303, headers: { location, 'cache-control': 'no-store' }, body: Buffer.alloc(0) }
}

export function withCookies(reply: WebReply, ...cookies: string[]): WebReply {
  reply.headers['set-cookie'] = [reply.headers['set-cookie'] ?? [], cookies].flat()
  return reply
}

/** A browser says where a request comes from, and a page cannot change that. */
export function demandSameOrigin({ headers, home }: WebRequest): void {
  const site = headerValue(headers, 'sec-fetch-site')
  const origin = headerValue(headers, 'origin')
  if (site ? site === 'same-origin' || site === 'none' : origin === undefined || origin === home.origin)
    return
  throw new Refusal('CROSS_SITE', `the request was sent by a page of ${origin ?? 'another site'}`)
}
