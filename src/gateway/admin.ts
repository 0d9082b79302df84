import type { FastifyInstance } from 'fastify'
import type { Config } from './config/load.ts'
import type { Recorder } from './exchange.ts'
import type { IdentityTokens } from './identity-token.ts'
import type { Stores } from './stores.ts'

export interface AdminParts extends Recorder {
  readonly identities: IdentityTokens
  readonly ready: { readonly value: boolean }
  /** What is in force now, which a reload changes. */
  current(): { readonly config: Config; readonly stores: Stores }
}

export function serveAdmin(server: FastifyInstance, { audit, identities, ready, current }: AdminParts): void {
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
