import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { Registry } from 'prom-client'
import type { AuditLog, ConfigRecord, ExchangeRecord } from '../audit/index.ts'
import type { Config } from './config/load.ts'
import { denialOf } from './console/access.ts'
import { Console } from './console/index.ts'
import { Census } from './console/state/census.ts'
import { History } from './console/state/history.ts'
import type { GatewayEvents } from './events.ts'
import type { Recorder } from './exchange.ts'
import type { IdentityTokens } from './identity-token.ts'
import { isLoopback } from './loopback.ts'
import { Gauges } from './metrics/gauges.ts'
import { OperationLabels } from './metrics/operations.ts'
import { addProcessMetrics } from './metrics/process.ts'
import type { Stores } from './stores.ts'
import type { Team } from './team.ts'

export interface AdminParts extends Recorder {
  readonly identities: IdentityTokens
  readonly ready: { readonly value: boolean }
  readonly team?: Team | undefined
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
function serveProbes(server: FastifyInstance, { audit, identities, ready, current, team }: AdminParts): void {
  server.get('/healthz', () => ({ status: 'ok' }))
  server.get('/jwks.json', () => identities.jwks)
  server.get('/readyz', async (_, reply) => {
    const failing = await (team ? team.failing() : failingOf(audit, current().stores))
    if (!ready.value) return reply.code(503).send({ status: 'unavailable', failing: ['listeners'] })
    return failing.length === 0
      ? { status: 'ready' }
      : reply.code(503).send({ status: 'unavailable', failing })
  })
}

export async function failingOf(audit: AuditLog, stores: Stores): Promise<string[]> {
  const probes = [
    ['audit', async () => audit.check()] as const,
    ...stores.all.map((store) => [store.provider, () => store.ping()] as const),
  ]
  const results = await Promise.allSettled(probes.map(([, probe]) => probe()))
  return probes.filter((_, at) => results[at]?.status === 'rejected').map(([name]) => name)
}

/** A gateway of one process keeps its history itself. */
function ownHistory(
  server: FastifyInstance,
  events: GatewayEvents,
  now: () => number,
): Pick<Team, 'note' | 'recall'> {
  const history = new History()
  addProcessMetrics(history.metrics.registry)
  const onConfig = (record: ConfigRecord) => history.noteLoad(record)
  events.on('config', onConfig)
  server.addHook('preClose', async () => {
    events.off('config', onConfig)
    history.recent.close()
  })
  return {
    recall: history,
    note(record, count) {
      history.recent.add(record)
      history.count(count, now())
    },
  }
}

/** The console and the metrics. They take every request that no probe does, so no path can miss the guard. */
function serveGuarded(server: FastifyInstance, { events, logger, now, current, team }: AdminParts): void {
  const { note, recall } = team ?? ownHistory(server, events, now)
  const census = new Census()
  const pages = new Console(census, recall)
  const gauges = new Gauges()
  const labels = new OperationLabels()
  const onExchange = (record: ExchangeRecord) => {
    // An error here would count as a failure to audit the call.
    try {
      const { port, verdict, code, outcome, timings } = record
      note(record, { port, operation: labels.of(record, current().config), verdict, code, outcome, timings })
    } catch (err) {
      logger.error({ err, id: record.id }, 'an exchange could not be counted')
    }
  }
  events.on('exchange', onExchange)
  server.addHook('preClose', async () => {
    events.off('exchange', onExchange)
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
    if (path === 'metrics') {
      const state = await gauges.text(config, await census.take(inForce))
      return reply.type(Registry.PROMETHEUS_CONTENT_TYPE).send(`${state}\n${await recall.counters()}`)
    }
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
