// Compiles a port's `issuers` and `audience`.
import type { Federation, TrustedIssuer } from '../../policies/federation/issuers.ts'
import { loadMetadata } from '../../policies/federation/metadata.ts'
import { ROLE_CLAIMS } from '../../policies/federation/names.ts'
import type { Surroundings } from '../config/load.ts'
import { loadJwks } from './jwks.ts'
import { proxiesOf } from './proxies.ts'
import type { Settings } from './settings.ts'

export function federationOf(settings: Settings, surroundings: Surroundings): Federation {
  const { issuers: entries = [], audience = [] } = settings.all
  const issuers = entries.map((_, at) => issuerAt(at, settings, surroundings))
  for (const [at, { name }] of issuers.entries()) {
    if (issuers.findIndex((one) => one.name === name) === at) continue
    throw settings.error(
      ['issuers', at],
      `the issuer "${name}" is listed twice`,
      'give it one entry, with a list under cert',
    )
  }
  return { issuers, audiences: audience }
}

function issuerAt(at: number, settings: Settings, surroundings: Surroundings): TrustedIssuer {
  const { files, document } = surroundings
  const entry = settings.all.issuers?.[at] ?? {}
  const place = (key: string) => settings.placeOf('issuers', at, key)
  const metadata = entry.metadata
    ? loadMetadata(document.resolve(entry.metadata), place('metadata'))
    : undefined
  const name = entry.name ?? metadata?.name
  if (!name)
    throw settings.error(
      ['issuers', at],
      'an issuer has no name',
      'add "name:" with the Issuer of its tokens, or "metadata:"',
    )
  const pinned = (key: 'cert' | 'senders') =>
    (entry[key] ?? []).flatMap((file) => files.endEntities(file, place(key)))
  const certificates = [...pinned('cert'), ...(metadata?.certificates ?? [])]
  const senders = pinned('senders')
  if (certificates.length + senders.length === 0 && !entry.jwks) {
    throw settings.error(
      ['issuers', at],
      `nothing can show that a token is from "${name}"`,
      'add "cert:", "metadata:", "jwks:" or "senders:"',
    )
  }
  const published =
    metadata?.signInUrl && /^https?:/.test(metadata.signInUrl) && URL.canParse(metadata.signInUrl)
  const ca = entry.jwksTrust?.flatMap((file) => files.certificates(file, place('jwksTrust')))
  const access = { proxies: proxiesOf(settings, surroundings), tls: { ca: ca?.map(({ pem }) => pem) } }
  return {
    ...entry,
    name,
    title: entry.title ?? name,
    certificates,
    senders,
    jwks: entry.jwks ? loadJwks(entry.jwks, document, place('jwks'), access) : undefined,
    roles: entry.roles ?? {},
    roleClaims: entry.roleClaim ?? ROLE_CLAIMS,
    organisationFromToken: entry.organisationFromToken ?? false,
    allowSha1: entry.allowSha1 ?? false,
    signInUrl: entry.signInUrl ?? (published ? new URL(metadata.signInUrl) : undefined),
  }
}
