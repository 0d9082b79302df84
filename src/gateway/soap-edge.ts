// Turns the HTTP requests for SOAP ports into exchanges.
import type { Socket } from 'node:net'
import { TLSSocket } from 'node:tls'
import type { FastifyRequest } from 'fastify'
import { type Certificate, certificateFromBase64, PkiError } from '../pki/index.ts'
import { Refusal } from '../policies/refusal.ts'
import { readSoapHeaders } from '../soap/http.ts'
import { readBody } from './body.ts'
import { Exchange, type Recorder } from './exchange.ts'
import type { HttpReply } from './http.ts'
import type { Claim } from './load.ts'
import { METADATA_REQUEST_BYTES, metadataPath, metadataReply } from './metadata.ts'
import type { Port } from './ports/port.ts'
import type { Routes } from './routes.ts'
import { type Pipeline, traceIdOf } from './runtime.ts'

export function servePorts(
  routes: Routes,
  pipelines: readonly Pipeline[],
  recorder: Recorder,
  publicUrl?: string,
): void {
  // These come first, so that a port can have such a path for itself.
  for (const { port } of pipelines) serveMetadata(routes, port, publicUrl)
  for (const pipeline of pipelines) {
    const { port } = pipeline
    if (port.path === undefined) continue
    const mutual = port.incoming.some(({ security }) => security.binding?.clientCertificate)
    const answer = async ({ raw, headers, socket }: FastifyRequest, claim: Claim) => {
      const remote = socket.remoteAddress
      const body = await readBody(raw, port.party.limits.bytes, claim)
      const exchange = new Exchange(port, recorder, remote, claim)
      exchange.trace = traceIdOf(headers)
      exchange.version = readSoapHeaders(headers).version
      return exchange.run(async () => {
        if (body instanceof Refusal) throw body
        exchange.bytes = body.length
        const clientCertificates = mutual ? certificatesOf(socket) : undefined
        return pipeline.handle({ headers, body, remote, clientCertificates, claim }, exchange)
      })
    }
    routes.add(port.path, (request, claim) =>
      request.method === 'POST'
        ? answer(request, claim)
        : Promise.resolve(describe(port, request, publicUrl)),
    )
  }
}

function serveMetadata(routes: Routes, port: Port, publicUrl: string | undefined): void {
  const { path, wsdl } = port
  if (path === undefined || !wsdl) return
  routes.add(metadataPath(path), async (request, claim) => {
    if (request.method !== 'POST') return describe(port, request, publicUrl)
    const body = await readBody(request.raw, METADATA_REQUEST_BYTES, claim)
    return metadataReply(port, wsdl.sections(baseOf(port, request, publicUrl) + path), request.headers, body)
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
