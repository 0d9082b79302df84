// A client port's `partner` and `partners`, each with what differs between them.
import type { Surroundings } from '../config/load.ts'
import { type certificatesOf, partyOf } from './party.ts'
import type { Port } from './port.ts'
import type { Settings } from './settings.ts'

export type Target = Pick<Port, 'target' | 'party' | 'token'>

export function targetsOf(
  port: Target & Pick<Port, 'kind'>,
  settings: Settings,
  surroundings: Surroundings,
  certificates: ReturnType<typeof certificatesOf>,
): Target[] {
  const { partners = [], audience } = settings.all
  const urls = [port.target, ...partners]
  const fail = (at: number, problem: string, fix: string) => settings.error(['partners', at], problem, fix)
  if (partners.length > 0 && port.kind !== 'client')
    throw fail(0, 'only a client port has partners', 'remove them, or give "partner:"')
  partners.forEach(({ href, protocol }, at) => {
    if (urls.findIndex((one) => one.href === href) <= at)
      throw fail(at, `${href} is listed twice`, 'list it once')
    // The policy was compiled for the one or the other.
    if (protocol !== port.target.protocol)
      throw fail(at, `${href} and its partner differ in TLS`, 'use one scheme for all, or another port')
  })
  const paired = partners.length > 0 && certificates.peers.length === urls.length
  return urls.map((target, at) => {
    const peers = certificates.peers.slice(at, at + 1)
    const peerEncryption = at === 0 ? certificates.peerEncryption : undefined
    const own =
      paired && partyOf(settings, surroundings, port.kind, { ...certificates, peers, peerEncryption })
    return {
      target,
      party: own ? { ...port.party, peer: own.peer, trust: own.trust } : port.party,
      token: port.token && (audience ? port.token : { ...port.token, audience: target.href }),
    }
  })
}
