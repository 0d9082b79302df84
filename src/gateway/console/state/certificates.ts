import { type Certificate, certificateFromBase64, type KeyPair } from '../../../pki/index.ts'
import type { Config } from '../../config/load.ts'
import type { Port } from '../../ports/port.ts'

export const EXPIRES_SOON_MS = 30 * 86_400_000

export interface CertificateUse {
  readonly certificate: Certificate
  /** For each role, the ports or listeners at which it has that. */
  readonly roles: ReadonlyMap<string, ReadonlySet<string>>
}

const leaves = (pairs: readonly KeyPair[]) => pairs.map(({ certificate }) => certificate)

function rolesAt({
  party,
  trusted,
  peers,
  tokenService,
}: Port): Record<string, readonly (Certificate | undefined)[]> {
  const { signingKeys, decryptionKeys, federation } = party
  return {
    signs: leaves(signingKeys),
    decrypts: leaves(decryptionKeys),
    'in a chain': [...signingKeys, ...decryptionKeys].flatMap(({ chain }) => chain),
    trusted,
    peer: [...peers, party.peer],
    'token issuer': federation.issuers.flatMap(({ certificates }) => certificates),
    'vouches for users': federation.issuers.flatMap(({ senders }) => senders),
    'relying party': tokenService?.parties.map(({ certificate }) => certificate) ?? [],
  }
}

/** Each certificate of a config once. The first to expire comes first. */
export function certificatesIn({ ports, listeners }: Config): CertificateUse[] {
  const uses = new Map<string, { certificate: Certificate; roles: Map<string, Set<string>> }>()
  const add = (certificate: Certificate | undefined, role: string, where: string) => {
    if (!certificate) return
    const use = uses.get(certificate.fingerprint) ?? { certificate, roles: new Map<string, Set<string>>() }
    use.roles.set(role, (use.roles.get(role) ?? new Set<string>()).add(where))
    uses.set(certificate.fingerprint, use)
  }
  for (const [name, listener] of Object.entries(listeners)) {
    add(listener?.key?.certificate, 'serves TLS', `listen.${name}`)
    for (const one of listener?.key?.chain ?? []) add(one, 'in a chain', `listen.${name}`)
  }
  for (const port of ports) {
    for (const [role, certificates] of Object.entries(rolesAt(port)))
      for (const one of certificates) add(one, role, port.name)
    const { cert } = port.targetTls
    const chain = typeof cert === 'string' ? (cert.match(/(?<=CERTIFICATE-----)[\s\w+/=]{64,}/g) ?? []) : []
    for (const [at, base64] of chain.entries())
      add(certificateFromBase64(base64.replace(/\s/g, '')), at === 0 ? 'TLS client' : 'in a chain', port.name)
  }
  return [...uses.values()].sort((a, b) => a.certificate.notAfter - b.certificate.notAfter)
}
