// One open address. It hands each request to the generation that is in force as the request arrives.
import type { AddressInfo } from 'node:net'
import { createSecureContext, type Server as TlsServer } from 'node:tls'
import Fastify, { type FastifyInstance, type FastifyRequest } from 'fastify'
import { faultEnvelope } from '../soap/fault.ts'
import { readSoapHeaders } from '../soap/http.ts'
import { SourceError } from '../xml/index.ts'
import type { ListenerConfig, ListenerName } from './config/load.ts'
import { Drain } from './drain.ts'
import { soapReply } from './fault.ts'
import type { Generation } from './generation.ts'
import { tlsIdentity } from './ports/party.ts'
import type { WebReply } from './web/messages.ts'

/** For the calls under way at a shutdown. */
const CLOSING_MS = 120_000
/** How often Node looks for connections whose time is up. */
const CHECKING = { connectionsCheckingInterval: 250 }

async function noPort({ headers }: FastifyRequest): Promise<WebReply> {
  const fault = { code: 'Sender', reason: 'There is no port at this path' } as const
  return soapReply(faultEnvelope(readSoapHeaders(headers).version, fault), 404)
}

export class Listener {
  readonly server: FastifyInstance
  private readonly name: ListenerName
  private readonly drain = new Drain()
  private generation: Generation

  constructor(name: ListenerName, generation: Generation) {
    this.name = name
    this.generation = generation
    const { key } = this.configIn(generation)
    // A call that slips in during a shutdown is served and audited like any other.
    const options = { return503OnClosing: false }
    // Ports on one listener trust different CAs, so a client's certificate is judged by the port's policy.
    const https = key && {
      ...tlsIdentity(key),
      ...CHECKING,
      handshakeTimeout: generation.config.capacity.headerTime,
      requestCert: this.asksForCertificate,
      rejectUnauthorized: false,
    }
    this.server = https
      ? (Fastify({ ...options, https }) as unknown as FastifyInstance)
      : Fastify({ ...options, http: CHECKING })
    this.setTimeouts()
  }

  serve(routes: keyof Generation['routes']): void {
    // The call is taken in the first hook, because fastify's body parsing would refuse some that must be audited.
    this.server.addHook('onRequest', async (request, reply) => {
      const { generation, drain } = this
      const handler = generation.routes[routes].find(request.url) ?? noPort
      const claim = generation.load.claim(generation.config.capacity, routes)
      const { status, headers, body } = await drain.during(
        reply.raw,
        handler(request, claim),
        generation.calls,
        claim,
      )
      return reply
        .code(status)
        .headers(headers)
        .send(Buffer.isBuffer(body) && body.length === 0 ? undefined : body)
    })
  }

  /** Opens the listener, and returns its URL. `freePort` chooses in the system's place, for port 0. */
  async listen(freePort?: (host: string) => Promise<number>): Promise<string> {
    const { server } = this
    const { host, port, key, place } = this.configIn(this.generation)
    try {
      await server.listen({ host, port: port || ((await freePort?.(host)) ?? 0) })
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

  /** Throws if `adopt` would. */
  check(generation: Generation): void {
    const { key } = this.configIn(generation)
    if (key) createSecureContext(tlsIdentity(key))
  }

  /** Connections that are open keep the TLS that they began with. */
  adopt(generation: Generation): void {
    const before = this.configIn(this.generation).key
    const { key } = this.configIn(generation)
    this.generation = generation
    this.setTimeouts()
    if (!key || !before) return
    const server = this.server.server as unknown as TlsServer
    const identity = tlsIdentity(key)
    const asked = Reflect.get(server, 'requestCert') === this.asksForCertificate
    // A new context ends the resumption of sessions, which would carry on with no client certificate.
    if (!asked || identity.cert !== tlsIdentity(before).cert) server.setSecureContext(identity)
    Object.assign(server, { requestCert: this.asksForCertificate })
  }

  /** Stops taking connections, lets the calls under way finish, and then ends the connections that are left. */
  async close(): Promise<void> {
    const { server, drain } = this
    const endConnections = () => server.server.closeAllConnections()
    // Node stops timing requests once a server is closed, so a stalled sender or reader needs this deadline.
    const deadline = setTimeout(endConnections, CLOSING_MS)
    // Node takes a connection for idle while a large reply is still leaving on it, and would cut that short.
    server.server.closeIdleConnections = () => {}
    const closed = server.close()
    await drain.finish()
    clearTimeout(deadline)
    endConnections()
    await closed
  }

  /** Ports time a body themselves, so as to answer with a fault. This also ends a body that nobody reads. */
  private setTimeouts(): void {
    const { headerTime, bodyTime } = this.generation.config.capacity
    this.server.server.headersTimeout = headerTime
    this.server.server.requestTimeout = headerTime + bodyTime
  }

  private get asksForCertificate(): boolean {
    return this.name === 'public' && this.generation.mutual
  }

  private configIn({ config }: Generation): ListenerConfig {
    return config.listeners[this.name] as ListenerConfig
  }
}
