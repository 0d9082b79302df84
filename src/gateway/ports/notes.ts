// What looks wrong about a port only beside the rest of its config.

import type { Config } from '../config/load.ts'
import { isLoopback } from '../loopback.ts'
import { type Concern, high, low } from './concern.ts'
import type { Port } from './port.ts'

export function notesOn(
  port: Port,
  { ports, roles, listeners }: Pick<Config, 'ports' | 'roles' | 'listeners'>,
): Concern[] {
  const notes: Concern[] = []
  for (const list of [port.allow, ...port.operations.map(({ allow }) => allow)]) {
    if (list?.entries.length === 0) notes.push(low('config', 'an allow list is empty, so it lets nobody in'))
    for (const entry of list?.entries ?? []) {
      const doubt = roles.doubtAbout(entry, port)
      if (doubt) notes.push(low('config', `the allow rule "${entry}" ${doubt}`))
    }
  }

  // Nothing in a certificate tells a root CA from a partner's own that is marked as one. Being a peer does.
  const peers = new Set(ports.flatMap(({ peers }) => peers.map(({ fingerprint }) => fingerprint)))
  for (const one of port.trusted) {
    if (!one.isCa || !one.hasUsage('keyCertSign') || !peers.has(one.fingerprint)) continue
    notes.push(
      high(
        'certificate',
        `trust holds "${one.subject}", a peer's own certificate that is marked as a CA, so that peer can issue itself any name; list it only under peer, or ask for one with CA:FALSE`,
      ),
    )
  }

  const { trust, federation } = port.party
  for (const sender of port.kind === 'service' ? federation.issuers.flatMap(({ senders }) => senders) : []) {
    if (trust.check(sender, { use: 'sign', now: sender.notBefore })?.problem !== 'untrusted') continue
    notes.push(
      low('config', `the sender "${sender.subject}" cannot sign calls unless trust holds it or its CA`),
    )
  }

  const { host } = listeners.internal ?? {}
  if (port.kind === 'client' && host && !isLoopback(host)) {
    notes.push(
      high('open', `listen.internal is on ${host}, and whoever can reach it calls the partner as you`),
    )
  }
  return notes
}
