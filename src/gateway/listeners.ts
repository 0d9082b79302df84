// The edge: fastify turns HTTP into exchanges here, and only `admin.ts` and `web/serve.ts` also know of it.
import type { IncomingMessage } from 'node:http'
import type { AddressInfo, Socket } from 'node:net'
import { TLSSocket } from 'node:tls'
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify'
import { type Certificate, certificateFromBase64, PkiError } from '../pki/index.ts'
import { Refusal } from '../policies/refusal.ts'
import { faultEnvelope } from '../soap/fault.ts'
import { readSoapHeaders } from '../soap/http.ts'
import { SourceError } from '../xml/index.ts'
import type { ListenerConfig } from './config/load.ts'
import type { Drain } from './drain.ts'
import { Exchange, type Recorder } from './exchange.ts'
import { soapReply } from './fault.ts'
import { type HttpReply, tooLarge } from './http.ts'
import { tlsIdentity } from './ports/party.ts'
import type { Port } from './ports/port.ts'
import type { Pipeline } from './runtime.ts'

/** For a whole request to arrive, so that a slow sender cannot hold memory for ever. */
const REQUEST_TIMEOUT_MS = 120_000

export function createServer({ key }: ListenerConfig, askForCertificate = false): FastifyInstance {
  // A call that slips in during a shutdown is served and audited like any other.
  const options = { requestTimeout: REQUEST_TIMEOUT_MS, return503OnClosing: false }
  if (!key) return Fastify(options)
  // Ports on one listener trust different CAs, so a client's certificate is judged by the port's policy.
  const https = { ...tlsIdentity(key), requestCert: askForCertificate, rejectUnauthorized: false }
  return Fastify({ ...options, https }) as unknown as FastifyInstance
}

/** Stops taking connections, lets the calls under way finish, and then ends the connections that are left. */
export async function closeServer(server: FastifyInstance, drain: Drain): Promise<void> {
  const endConnections = () => server.server.closeAllConnections()
  // Node stops timing requests once a server is closed, so a stalled sender or reader needs this deadline.
  const deadline = setTimeout(endConnections, REQUEST_TIMEOUT_MS)
  // Node takes a connection for idle while a large reply is still leaving on it, and would cut that short.
  server.server.closeIdleConnections = () => {}
  const closed = server.close()
  await drain.finish()
  clearTimeout(deadline)
  endConnections()
  await closed
}

/** Opens the listener, and returns its URL. */
export async function listen(
  server: FastifyInstance,
  { host, port, key, place }: ListenerConfig,
): Promise<string> {
  try {
    await server.listen({ host, port })
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    const why = code === 'EADDRINUSE' ? 'another program is using it' : message
    throw new SourceError(
      place,
      `cannot listen on ${host}:${port}: ${why}`,
      'free that address, or choose another',
    )
  }
  const bound = (server.server.address() as AddressInfo).port
  return `${key ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${bound}`
}

export function servePorts(
  server: FastifyInstance,
  pipelines: readonly Pipeline[],
  recorder: Recorder,
  drain: Drain,
  publicUrl?: string,
): void {
  for (const pipeline of pipelines) {
    const { port } = pipeline
    if (port.path === undefined) continue
    const mutual = port.incoming.some(({ security }) => security.binding?.clientCertificate)
    const answer = async ({ raw, headers, socket }: FastifyRequest) => {
      const remote = socket.remoteAddress
      const body = await readBody(raw, port.party.limits.bytes)
      const exchange = new Exchange(port, recorder, remote)
      exchange.version = readSoapHeaders(headers).version
      return exchange.run(async () => {
        if (body instanceof Refusal) throw body
        exchange.bytes = body.length
        const clientCertificates = mutual ? certificatesOf(socket) : undefined
        return pipeline.handle({ headers, body, remote, clientCertificates }, exchange)
      })
    }
    // The call is taken in the first hook, because fastify's body parsing would refuse some that must be audited.
    const onRequest = async (request: FastifyRequest, reply: FastifyReply) =>
      send(
        reply,
        request.method === 'POST'
          ? await drain.during(reply.raw, answer(request))
          : describe(port, request, publicUrl),
      )
    server.all(port.path, { onRequest }, () => {})
  }
  server.addHook('onRequest', ({ is404, headers }, reply, done) => {
    if (!is404) return done()
    const fault = { code: 'Sender', reason: 'There is no port at this path' } as const
    send(reply, soapReply(faultEnvelope(readSoapHeaders(headers).version, fault), 404))
  })
}

/** The address of the port's listener, as the caller knows it. */
export function baseOf(
  port: Port,
  { host, protocol, server }: FastifyRequest,
  publicUrl: string | undefined,
): string {
  // With `assumeTls`, callers reach a proxy by https, whatever the last hop is.
  const scheme = port.kind !== 'client' && port.tls ? 'https' : protocol
  return publicUrl ?? (/^[\w.:[\]-]+$/.test(host) ? `${scheme}://${host}` : server.listeningOrigin)
}

/** The answer to anything but a POST: a document of the port's WSDL, or a hint. */
function describe(port: Port, request: FastifyRequest, publicUrl: string | undefined): HttpReply {
  const { method, url } = request
  const query = /^(GET|HEAD)$/.test(method) && url.includes('?') ? url.slice(url.indexOf('?') + 1) : ''
  const document = port.wsdl?.(baseOf(port, request, publicUrl) + port.path, query)
  if (document)
    return {
      status: 200,
      headers: { 'content-type': 'text/xml; charset=utf-8' },
      body: Buffer.from(document),
    }
  const hint = port.wsdl ? 'Its description is at ?wsdl.' : 'It has no WSDL.'
  return {
    status: query ? 404 : 405,
    headers: { 'content-type': 'text/plain; charset=utf-8', allow: 'POST' },
    body: Buffer.from(`POST SOAP messages to this port. ${hint}\n`),
  }
}

function send(reply: FastifyReply, { status, headers, body }: HttpReply): FastifyReply {
  return reply
    .code(status)
    .headers(headers)
    .send(body.length > 0 ? body : undefined)
}

/** What is past the limit is read and dropped, so that the sender gets to see the fault. */
export function readBody(request: IncomingMessage, limit: number): Promise<Buffer | Refusal> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = []
    let size = Number(request.headers['content-length']) > limit ? Number.POSITIVE_INFINITY : 0
    if (size > limit) resolve(tooLarge(limit))
    request.on('data', (chunk: Buffer) => {
      if (size > limit) return
      size += chunk.length
      chunks.push(chunk)
      if (size <= limit) return
      chunks.length = 0
      resolve(tooLarge(limit))
    })
    request.on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)))
    request.on('error', () =>
      resolve(new Refusal('HTTP', 'the connection closed before the message was complete')),
    )
  })
}

const certificatesBySocket = new WeakMap<Socket, Certificate[]>()

function certificatesOf(socket: Socket): Certificate[] | undefined {
  if (!(socket instanceof TLSSocket)) return undefined
  let chain = certificatesBySocket.get(socket)
  if (chain) return chain
  chain = []
  try {
    for (let at = socket.getPeerCertificate(true); at?.raw && chain.length < 10; at = at.issuerCertificate) {
      chain.push(certificateFromBase64(at.raw.toString('base64')))
      if (at.issuerCertificate === at) break
    }
  } catch (error) {
    if (!(error instanceof PkiError)) throw error
    throw new Refusal('CERTIFICATE', `the TLS client certificate cannot be read: ${error.problem}`)
  }
  certificatesBySocket.set(socket, chain)
  return chain
}
