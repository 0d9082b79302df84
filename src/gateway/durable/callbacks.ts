// The only addresses that a port calls because a message names them.

import { Refusal } from '../../policies/refusal.ts'
import type { Body } from '../../soap/outflow.ts'
import type { Port } from '../ports/port.ts'
import { Upstream, type UpstreamReply } from '../upstream.ts'

/** The same origin, and whole path segments. */
export function isCallback(allowed: readonly URL[], address: string): boolean {
  if (address.length > 2000 || !URL.canParse(address)) return false
  const { origin, pathname, username, password } = new URL(address)
  // A server might decode these into a way out of the path.
  if (username || password || /%(2f|5c|2e|25)|\.\.;/i.test(pathname)) return false
  return allowed.some(
    (one) => one.origin === origin && `${pathname}/`.startsWith(one.pathname.replace(/\/?$/, '/')),
  )
}

export class Callbacks {
  private readonly port: Port
  private readonly upstreams = new Map<string, Upstream>()

  constructor(port: Port) {
    this.port = port
  }

  /** The address is checked again, since the config may have changed since it was stored. */
  post(address: string, headers: Record<string, string>, body: Body): Promise<UpstreamReply> {
    if (!isCallback(this.port.callbacks, address))
      throw new Refusal('REPLY_ADDRESS', `${address} is not under the port's callbacks`)
    const url = new URL(address)
    return this.upstreamFor(url).post(headers, body, { path: url.pathname + url.search })
  }

  upstreamFor({ origin }: URL): Upstream {
    const upstream = this.upstreams.get(origin) ?? new Upstream(this.port, new URL(origin), 'the callback')
    this.upstreams.set(origin, upstream)
    return upstream
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.upstreams.values(), (upstream) => upstream.close()))
  }
}
