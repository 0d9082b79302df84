// Gathers a port's keys, certificates and bounds from its settings.

import { rootCertificates, type SecureContextOptions } from 'node:tls'
import { type Certificate, type KeyPair, TrustStore } from '../../pki/index.ts'
import type { Party } from '../../policies/security/party.ts'
import { DEFAULT_XML_LIMITS } from '../../xml/index.ts'
import type { Surroundings } from '../config/load.ts'
import { federationOf } from './issuers.ts'
import type { Port } from './port.ts'
import type { Settings } from './settings.ts'

const DEFAULT_LIMITS = {
  ...DEFAULT_XML_LIMITS,
  size: 32 * 2 ** 20,
  parts: 1000,
  references: 64,
  tokens: 32,
  signatures: 8,
  derivations: 128,
  calls: 1024,
}
const FIVE_MINUTES = 5 * 60_000

export function certificatesOf(settings: Settings, { files }: Surroundings) {
  const { all } = settings
  const trusted = (all.trust ?? []).flatMap((file, at) =>
    files.certificates(file, settings.placeOf('trust', at)),
  )
  const crls = (all.crls ?? []).flatMap((file, at) => files.crls(file, settings.placeOf('crls', at)))
  const endEntity = (file: string, ...path: (string | number)[]) =>
    files.endEntities(file, settings.placeOf(...path))[0] as Certificate
  const peers = (all.peer ?? []).map((file, at) => endEntity(file, 'peer', at))
  const peerEncryption = all.peerEncryption ? endEntity(all.peerEncryption, 'peerEncryption') : undefined
  return { trusted, crls, peers, peerEncryption }
}

export function partyOf(
  settings: Settings,
  surroundings: Surroundings,
  kind: Port['kind'],
  { trusted, crls, peers, peerEncryption }: ReturnType<typeof certificatesOf>,
): Party {
  const { all } = settings
  const { files, users } = surroundings
  const pairs = (key: 'key' | 'encryptionKey') =>
    all[key]?.map((name, at) => files.pair(name, settings.placeOf(key, at)))
  const pinned = peerEncryption ? [...peers, peerEncryption] : peers
  const signingKeys = pairs('key') ?? []
  const { size, ...limits } = { ...DEFAULT_LIMITS, ...all.limits } as typeof DEFAULT_LIMITS
  return {
    signingKeys,
    decryptionKeys: pairs('encryptionKey') ?? signingKeys,
    trust: withPeers(
      new TrustStore(trusted, crls),
      new TrustStore(pinned, crls),
      kind === 'client' && peers.length > 0,
    ),
    peer: peerEncryption ?? peers[0],
    users,
    federation: federationOf(settings, surroundings),
    credentials: all.username === undefined ? undefined : { username: all.username, password: all.password },
    passwordPrehash: all.passwordPrehash ?? 'none',
    clockSkew: all.clockSkew ?? FIVE_MINUTES,
    messageLifetime: all.messageLifetime ?? FIVE_MINUTES,
    limits: { ...limits, bytes: size },
    inclusivePrefixes: all.inclusivePrefixes ?? [],
  }
}

/** A peer is trusted as itself, unless `trust` knows its CA and finds fault with it. `only` shuts out others. */
function withPeers(trust: TrustStore, peers: TrustStore, only: boolean): Party['trust'] {
  return {
    certificates: [...peers.certificates, ...trust.certificates],
    check(certificate, options) {
      const isPeer = peers.certificates.some(({ fingerprint }) => fingerprint === certificate.fingerprint)
      if (only && !isPeer)
        return { problem: 'untrusted', reason: `"${certificate.subject}" is not this port's peer` }
      const failure = trust.check(certificate, options)
      return isPeer && failure?.problem === 'untrusted' ? peers.check(certificate, options) : failure
    },
  }
}

export function tlsIdentity({ certificate, chain, privateKey }: KeyPair): SecureContextOptions {
  const cert = [certificate, ...chain].map(({ pem }) => pem).join('\n')
  return { cert, key: privateKey.export({ type: 'pkcs8', format: 'pem' }) }
}

/** `mutual` says that the policy wants a client certificate, for which the port's own key then serves. */
export function targetTlsOf(
  settings: Settings,
  { files }: Surroundings,
  party: Party,
  mutual: boolean,
): SecureContextOptions {
  const { tls = {}, partner } = settings.all
  const named = tls.trust?.flatMap((file) => files.certificates(file, settings.placeOf('tls', 'trust')))
  // A service port's `trust` is about its callers, so it says nothing of the backend.
  const known = partner ? party.trust.certificates.map(({ pem }) => pem) : []
  const ca = named?.map(({ pem }) => pem) ?? (known.length > 0 ? [...rootCertificates, ...known] : undefined)
  const pair = tls.key
    ? files.pair(tls.key, settings.placeOf('tls', 'key'))
    : mutual
      ? party.signingKeys[0]
      : undefined
  return { ca, ...(pair && tlsIdentity(pair)) }
}
