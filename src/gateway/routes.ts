// Finds what answers a path. Fastify's own routes cannot change once it listens, and a reload changes these.
import type { FastifyRequest } from 'fastify'
import type { Claim } from './load.ts'
import type { WebReply } from './web/messages.ts'

export type Handler = (request: FastifyRequest, claim: Claim) => Promise<WebReply>

export class Routes {
  private readonly exact = new Map<string, Handler>()
  /** The longest first. */
  private readonly prefixes: [string, Handler][] = []

  /** A `*` at the end of the path stands for anything. */
  add(path: string, handler: Handler): void {
    if (!path.endsWith('*')) this.exact.set(path, handler)
    else this.prefixes.push([path.slice(0, -1), handler])
    this.prefixes.sort(([a], [b]) => b.length - a.length)
  }

  find(url: string): Handler | undefined {
    const plain = this.exact.get(url)
    if (plain) return plain
    const path = decoded(url.replace(/^https?:\/\/[^/]*/, '').replace(/[?#].*/s, ''))
    return this.exact.get(path) ?? this.prefixes.find(([prefix]) => path.startsWith(prefix))?.[1]
  }
}

function decoded(path: string): string {
  try {
    return decodeURI(path)
  } catch {
    return path
  }
}
