// What a plan needs of a port: keys, trust, users, TLS. An alternative whose needs are not met cannot be used.

import type { Certificate } from '../../pki/index.ts'
import type { Direction, Obstacle, Plan } from '../../policies/plan.ts'
import type { Party } from '../../policies/security/party.ts'
import {
  conversationOf,
  encryptsAnything,
  isMessageBinding,
  isTextPassword,
  tokensOf,
} from '../../policies/security/spec.ts'
import { RSA_BITS } from '../../policies/security/suites.ts'
import type { Port } from './port.ts'
import type { Settings } from './settings.ts'
import { unmetTokenNeeds } from './token-needs.ts'

export interface Means {
  readonly settings: Settings
  readonly kind: Port['kind']
  readonly party: Party
  readonly tls: boolean
  /** Whether the gateway itself ends or starts TLS, and so can see or show a client certificate. */
  readonly ownTls: boolean
}

export function unmetNeeds(plan: Plan, direction: Direction, means: Means): Obstacle[] {
  const { settings, kind, party, tls, ownTls } = means
  const { security } = plan
  const { binding } = security
  const found: Obstacle[] = []
  const need = (isMet: unknown, problem: string, fix: string, key?: string) => {
    const place = key ? settings.placeOf(key) : settings.placeOf()
    if (!isMet) found.push({ name: 'port', place, problem: `port "${settings.name}": ${problem}`, fix })
  }
  const needCertificate = (
    certificate: Certificate | undefined,
    use: 'sign' | 'encrypt',
    key: string,
    fix: string,
  ) => {
    const job = use === 'sign' ? 'signing' : 'encryption'
    need(
      certificate,
      `the policy needs ${key === 'peer' ? "the partner's certificate" : 'a key'} for ${job}`,
      fix,
    )
    if (!certificate) return
    const { rsaBits = 0, subject } = certificate
    need(
      rsaBits >= RSA_BITS.min && rsaBits <= RSA_BITS.max,
      `"${subject}" is not an RSA key of ${RSA_BITS.min} to ${RSA_BITS.max} bits`,
      'use one that is',
      key,
    )
    const other = key === 'peer' ? 'peerEncryption' : 'encryptionKey'
    const remedy =
      use === 'sign'
        ? 'use a certificate for digital signatures'
        : `name a certificate for key encipherment in "${other}"`
    need(certificate.allows(use), `the key usage of "${subject}" forbids ${job}`, remedy, key)
  }
  const addKey = 'add "key:" to the port, with the name of one under keys'
  const sending = (kind === 'client') === (direction === 'request')
  const request = direction === 'request'
  const supporting = request ? security.supporting : []

  const signsWithRsa =
    (binding?.kind === 'asymmetric' && binding.signs[direction]?.kind === 'x509') ||
    supporting.some(({ token }) => token.kind === 'x509' || (token.kind === 'keyValue' && sending))
  if (signsWithRsa && sending) needCertificate(party.signingKeys[0]?.certificate, 'sign', 'key', addKey)
  if (signsWithRsa && !sending) {
    const fix =
      kind === 'client'
        ? 'add "peer:" with the partner\'s certificate, or "trust:"'
        : 'add "trust:" with the CAs or certificates of its callers'
    need(
      party.trust.certificates.length > 0,
      'the policy has signatures to verify, and the port trusts nobody',
      fix,
    )
  }

  const wrapsKey =
    binding?.kind === 'symmetric'
      ? request && (binding.encrypts.request ?? binding.signs.request)?.kind === 'x509'
      : encryptsAnything(security, direction)
  if (wrapsKey && !sending) needCertificate(party.decryptionKeys[0]?.certificate, 'encrypt', 'key', addKey)
  if (wrapsKey && kind === 'client' && sending)
    needCertificate(party.peer, 'encrypt', 'peer', 'add "peer:" with its file')
  if (!request) return found
  found.unshift(...unmetTokenNeeds(plan, means))

  const usernames = tokensOf(security).filter((token) => token.kind === 'username')
  if (security.basicAuthentication || usernames.some(({ password }) => password !== 'none')) {
    if (sending)
      need(
        party.credentials?.password,
        'the policy needs a user and a password',
        'add "username:" and "password:" to the port',
      )
    else
      need(
        party.users.size > 0,
        'the policy checks passwords, and there are no users',
        'add "users:" to the config, with at least one user',
      )
  } else if (usernames.length > 0 && sending) {
    need(party.credentials, 'the policy needs a user name', 'add "username:" to the port')
  }
  const { passwordType } = settings.all
  const otherType = usernames.some(
    ({ password }) => (password === 'text' || password === 'digest') && password !== passwordType,
  )
  need(
    !passwordType || !otherType,
    `the policy has a password that is not of the passwordType ${passwordType}`,
    'remove passwordType',
    'passwordType',
  )

  const leansOnTls =
    !isMessageBinding(binding) &&
    supporting.some((one) => one.signed || one.encrypted || isTextPassword(one.token))
  const useTls = sending ? 'give the partner an https URL' : 'give listen.public a key: { address, key }'
  const why =
    binding?.kind === 'transport'
      ? 'its TransportBinding'
      : 'a token or a text password that nothing else protects'
  if (binding?.kind === 'transport' || leansOnTls || security.basicAuthentication) {
    need(tls, `the policy needs TLS, for ${why}`, `${useTls}, or set assumeTls: true if a proxy provides it`)
  }
  if (binding?.clientCertificate) {
    need(ownTls, 'the policy needs a TLS client certificate, which does not pass through a proxy', useTls)
    if (sending)
      need(settings.all.tls?.key ?? party.signingKeys[0], 'the policy needs a TLS client certificate', addKey)
    else
      need(
        party.trust.certificates.length > 0,
        'the policy has TLS client certificates to verify, and the port trusts nobody',
        'add "trust:"',
      )
  }

  const bootstrap = conversationOf(security)?.bootstrap
  return bootstrap
    ? [...found, ...unmetNeeds(bootstrap, 'request', means), ...unmetNeeds(bootstrap, 'reply', means)]
    : found
}
