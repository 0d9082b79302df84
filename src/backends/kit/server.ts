import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import { type AddressInfo, isIPv6 } from 'node:net'
import type { HttpHeaders } from '../../soap/http.ts'

export interface HttpRequest {
  readonly method: string
  /** The URL that the caller used, without the query. */
  readonly address: string
  readonly query: URLSearchParams
  readonly headers: HttpHeaders
  readonly body: Buffer
}

export interface HttpReply {
  readonly status: number
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: Buffer | string
}

/** What answers at one path: a SOAP service (see `soapRoute`), or anything else that speaks HTTP. */
export interface Route {
  readonly path: string
  handle(request: HttpRequest): HttpReply | Promise<HttpReply>
}

export interface ServerOptions {
  readonly host: string
  readonly port: number
  readonly routes: readonly Route[]
  readonly onError: (error: unknown) => void
}

export interface RunningServer {
  /** The origin, with no slash at the end. */
  readonly url: string
  close(): Promise<void>
}

const MAX_BODY_BYTES = 32 * 1024 * 1024
/** Longer than a gateway keeps an idle connection, so that it never writes to one that is being closed. */
const KEEP_ALIVE_MS = 72_000

export function textReply(status: number, text: string, headers: Record<string, string> = {}): HttpReply {
  return {
    status,
    headers: { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff', ...headers },
    body: `${text}\n`,
  }
}

export async function serve({ host, port, routes, onError }: ServerOptions): Promise<RunningServer> {
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, async (request, response) => {
    const reply = await answer(request, routes).catch((error: unknown) => {
      // A caller who hangs up in the middle of a request is no defect.
      if (request.complete) onError(error)
      return textReply(500, 'The request failed.')
    })
    const { status, headers, body = '' } = reply
    // Once the server is closing, a connection must end with its reply, or `close` would wait for it.
    if (!server.listening) response.setHeader('connection', 'close')
    response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(body) }).end(body)
  })
  await once(server.listen(port, host), 'listening')
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    close: () => new Promise((resolve) => server.close(() => resolve())),
  }
}

async function answer(request: IncomingMessage, routes: readonly Route[]): Promise<HttpReply> {
  const { method = 'GET', url = '/', headers } = request
  const [path = ''] = url.split('?', 1)
  const route = routes.find((candidate) => candidate.path === path)
  if (!route) return textReply(404, 'There is no service at this path.')
  const body = await readBody(request)
  if (!body) return textReply(413, `The request is larger than ${MAX_BODY_BYTES} bytes.`)
  const query = new URLSearchParams(url.slice(path.length))
  return route.handle({
    method,
    address: `http://${headers.host ?? 'localhost'}${path}`,
    query,
    headers,
    body,
  })
}

/** Gives nothing for a body past the limit. That is read to its end unkept, so the caller hears the refusal. */
async function readBody(request: IncomingMessage): Promise<Buffer | undefined> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length
    if (size <= MAX_BODY_BYTES) chunks.push(chunk)
  }
  return size <= MAX_BODY_BYTES ? Buffer.concat(chunks) : undefined
}
