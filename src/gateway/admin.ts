import type { FastifyInstance } from 'fastify'
import type { AuditLog } from '../audit/index.ts'
import type { IdentityTokens } from './identity-token.ts'
import type { Stores } from './stores.ts'

export function serveAdmin(
  server: FastifyInstance,
  parts: { audit: AuditLog; stores: Stores; identities: IdentityTokens; ready: { readonly value: boolean } },
): void {
  const { audit, stores, identities, ready } = parts
  server.get('/healthz', () => ({ status: 'ok' }))
  server.get('/jwks.json', () => identities.jwks)
  server.get('/readyz', async (_, reply) => {
    const probes = [
      ['audit', async () => audit.check()] as const,
      ...stores.all.map((store) => [store.provider, () => store.ping()] as const),
    ]
    const results = await Promise.allSettled(probes.map(([, probe]) => probe()))
    const failing = probes.filter((_, at) => results[at]?.status === 'rejected').map(([name]) => name)
    if (!ready.value) return reply.code(503).send({ status: 'unavailable', failing: ['listeners'] })
    return failing.length === 0
      ? { status: 'ready' }
      : reply.code(503).send({ status: 'unavailable', failing })
  })
}
