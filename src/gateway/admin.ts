import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { ConfigRecord, ExchangeRecord } from '../audit/index.ts'
import type { Config } from './config/load.ts'
import { denialOf } from './console/access.ts'
import { Console } from './console/index.ts'
import { Census } from './console/state/census.ts'
import type { Recorder } from './exchange.ts'
import type { IdentityTokens } from './identity-token.ts'
import { isLoopback } from './loopback.ts'
import { Metrics } from './metrics/index.ts'
import type { Stores } from './stores.ts'

export interface AdminParts extends Recorder {
  readonly identities: IdentityTokens
  readonly ready: { readonly value: boolean }
  /** What is in force now, which a reload changes. */
  current(): { readonly config: Config; readonly stores: Stores }
}

const GUARDED_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
}

export function serveAdmin(server: FastifyInstance, parts: AdminParts): void {
  serveProbes(server, parts)
  serveGuarded(server, parts)
}

/** Open to all, because balancers and backends have no token. */
function serveProbes(server: FastifyInstance, { audit, identities, ready, current }: AdminParts): void {
  server.get('/healthz', () => ({ status: 'ok' }))
  server.get('/jwks.json', () => identities.jwks)
  server.get('/readyz', async (_, reply) => {
    const probes = [
      ['audit', async () => audit.check()] as const,
      ...current().stores.all.map((store) => [store.provider, () => store.ping()] as const),
    ]
    const results = await Promise.allSettled(probes.map(([, probe]) => probe()))
    const failing = probes.filter((_, at) => results[at]?.status === 'rejected').map(([name]) => name)
    if (!ready.value) return reply.code(503).send({ status: 'unavailable', failing: ['listeners'] })
    return failing.length === 0
      ? { status: 'ready' }
      : reply.code(503).send({ status: 'unavailable', failing })
  })
}

/** The console and the metrics. They take every request that no probe does, so no path can miss the guard. */
function serveGuarded(server: FastifyInstance, { events, logger, now, current }: AdminParts): void {
  const census = new Census()
  const pages = new Console(census)
  const metrics = new Metrics()
  const onExchange = (record: ExchangeRecord) => {
    // An error here would count as a failure to audit the call.
    try {
      pages.noteExchange(record, now())
      metrics.countExchange(record, current().config)
    } catch (err) {
      logger.error({ err, id: record.id }, 'an exchange could not be counted')
    }
  }
  const onConfig = (record: ConfigRecord) => {
    pages.noteLoad(record)
    metrics.countLoad(record)
  }
  events.on('exchange', onExchange).on('config', onConfig)
  server.addHook('preClose', async () => {
    events.off('exchange', onExchange).off('config', onConfig)
    pages.close()
  })

  const answer = async ({ method, url, headers }: FastifyRequest, reply: FastifyReply) => {
    const { config, stores } = current()
    const inForce = { config, stores }
    const denial = denialOf(headers, { loopback: isOnLoopback(server, config), token: config.adminToken })
    if (denial) return say(reply.headers(denial.headers), denial.status, denial.message)
    if (method !== 'GET' && method !== 'HEAD')
      return say(reply.header('allow', 'GET, HEAD'), 405, 'The console is read-only.')
    const [, path = '', query] = /^\/?([^?]*)(.*)$/s.exec(url) ?? []
    if (path === 'metrics')
      return reply.type(metrics.contentType).send(await metrics.text(config, await census.take(inForce)))
    const page = await pages.answer(path, new URLSearchParams(query), inForce, now())
    return reply.code(page.status).headers(page.headers).send(page.body)
  }
  // In the first hook, so that no body is read.
  server.addHook('onRequest', async (request, reply) => {
    if (!request.is404) return
    return answer(request, reply.headers(GUARDED_HEADERS)).catch((err) => {
      logger.error({ err }, 'the console failed')
      return say(reply, 500, "The console failed. The gateway's log says why.")
    })
  })
}

const say = (reply: FastifyReply, status: number, message: string) =>
  reply.code(status).type('text/plain; charset=utf-8').send(`${message}\n`)

/** A reload does not move a listener, so the socket has a say as well as the config. */
function isOnLoopback({ server }: FastifyInstance, { listeners }: Config): boolean {
  const bound = server.address()
  return (
    isLoopback(listeners.admin?.host ?? '') &&
    (bound === null || (typeof bound === 'object' && isLoopback(bound.address)))
  )
}
