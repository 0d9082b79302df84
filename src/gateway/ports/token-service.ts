// Compiles a port's `tokenService`.
import type { Authority, RelyingParty } from '../../policies/federation/authority.ts'
import type { Party } from '../../policies/security/party.ts'
import type { Surroundings } from '../config/load.ts'
import { isLoopback } from '../loopback.ts'
import { AllowList } from './access.ts'
import type { Settings } from './settings.ts'

const DEFAULT_LIFETIME = 3_600_000

export interface TokenService extends Authority {
  readonly title: string
  /** Whether browsers can sign in, and whether with a password. */
  readonly passive: boolean
  readonly passwords: boolean
}

export function tokenServiceOf(
  settings: Settings,
  surroundings: Surroundings,
  party: Party,
): TokenService | undefined {
  const { tokenService: entry, wsdl } = settings.own
  if (!entry) return undefined
  const fail = (path: (string | number)[], problem: string, fix: string) =>
    settings.error(['tokenService', ...path], problem, fix)
  if (wsdl) throw settings.error(['wsdl'], 'a token service has its own WSDL', 'remove this')
  if (!party.signingKeys[0]?.certificate.rsaBits)
    throw fail([], 'a token service needs an RSA key to sign with', 'add "key:" to the port')
  if (entry.relyingParties.length === 0)
    throw fail(['relyingParties'], 'there is nobody to issue tokens for', 'add a relying party')

  const parties = entry.relyingParties.map((one, at): RelyingParty => {
    const { audience, cert, encrypt = 'false', replyUrls = [] } = one
    const path = ['relyingParties', at]
    if (entry.relyingParties.findIndex((other) => other.audience === audience) < at)
      throw fail(path, `"${audience}" is listed twice`, 'keep one')
    const [certificate] = cert
      ? surroundings.files.endEntities(cert, settings.placeOf('tokenService', ...path, 'cert'))
      : []
    if (certificate && !(certificate.rsaBits && certificate.allows('encrypt'))) {
      throw fail(
        [...path, 'cert'],
        `nothing can be encrypted to "${certificate.subject}"`,
        'use an RSA certificate for key encipherment',
      )
    }
    if (encrypt !== 'false' && !certificate)
      throw fail([...path, 'encrypt'], 'there is no certificate to encrypt to', 'add "cert:"')
    const exposed = replyUrls.find(({ protocol, hostname }) => protocol !== 'https:' && !isLoopback(hostname))
    if (exposed)
      throw fail(
        [...path, 'replyUrls'],
        `a token would travel to ${exposed.href} in the clear`,
        'use an https URL',
      )
    const allow = one.allow && new AllowList(one.allow)
    return {
      audience,
      certificate,
      cipher: encrypt === 'false' ? undefined : encrypt === 'cbc' ? 'cbc' : 'gcm',
      format: one.tokenType ?? 'saml20',
      claims: one.claims ?? [],
      replyUrls: replyUrls.map(({ href }) => href),
      admit: ({ identity, roles }) => allow?.demand(identity, roles),
    }
  })

  const passive = parties.some(({ replyUrls }) => replyUrls.length > 0)
  const upstream = party.federation.issuers.some(({ signInUrl }) => signInUrl)
  const passwords = passive && (entry.passwords ?? !upstream)
  if (passive && !upstream && !(passwords && party.users.size > 0)) {
    throw fail(
      [],
      'browsers have no way to sign in',
      'add "users:" and allow passwords, or an issuer with a signInUrl',
    )
  }
  const { issuer, title = issuer, lifetime = DEFAULT_LIFETIME } = entry
  return { issuer, title, lifetime, keys: party.signingKeys, parties, passive, passwords }
}
