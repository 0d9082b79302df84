// What a plan with an issued token needs of a port, and what `reauthenticate` does.
import { FORMAT_NAMES } from '../../policies/federation/names.ts'
import { keyTypeFor } from '../../policies/federation/requestor.ts'
import type { Obstacle, Plan } from '../../policies/plan.ts'
import {
  conversationOf,
  type IssuedSpec,
  isMessageBinding,
  issuedTokenOf,
  type SecuritySpec,
} from '../../policies/security/spec.ts'
import type { Means } from './needs.ts'

type Lack = readonly [problem: string, fix: string, expected?: boolean]

export function unmetTokenNeeds({ security }: Plan, means: Means): Obstacle[] {
  const spec = issuedTokenOf(security)
  if (!spec) return []
  const { settings, kind, tls } = means
  const bare: Lack | false = !security.binding &&
    !tls && [
      'nothing protects the token that the policy asks for',
      'attach a binding such as DSig, use TLS, or set assumeTls: true if a proxy provides it',
    ]
  const { tokenType } = settings.all.token ?? {}
  const other: Lack | undefined =
    tokenType && !spec.formats.includes(tokenType)
      ? [`the policy does not take ${FORMAT_NAMES[tokenType]}`, 'remove token.tokenType', true]
      : undefined
  const lack =
    other ?? (kind === 'client' ? clientLack(spec, security, means) : serviceLack(spec, means)) ?? bare
  if (!lack) return []
  const [problem, fix, expected] = lack
  return [
    {
      name: 'port',
      place: settings.placeOf(),
      problem: `port "${settings.name}": ${problem}`,
      fix,
      expected,
    },
  ]
}

function serviceLack({ formats, keyType }: IssuedSpec, { party }: Means): Lack | undefined {
  const { issuers, audiences } = party.federation
  if (issuers.length === 0)
    return ['the policy asks for a token, and the port trusts no issuer', 'add "issuers:"']
  if (audiences.length === 0)
    return [
      'the port has no audience, so it would take tokens meant for others',
      'add "audience:" with the URI that issuers know it by',
    ]
  if (formats.includes('jwt')) {
    return issuers.some(({ jwks }) => jwks)
      ? undefined
      : ['the policy asks for a JWT, and no issuer has keys for one', 'add "jwks:" to an issuer', true]
  }
  if (!issuers.some(({ certificates, senders }) => certificates.length + senders.length > 0)) {
    return [
      'the policy asks for SAML, and no issuer has a certificate',
      'add "cert:" or "metadata:" to an issuer',
      true,
    ]
  }
  if (keyType === 'symmetric' && party.decryptionKeys.length === 0)
    return ["a token's symmetric key comes encrypted, and the port has no key", 'add "key:"']
  return undefined
}

function clientLack(spec: IssuedSpec, security: SecuritySpec, { settings, party }: Means): Lack | undefined {
  const { service, vouchAs, usersFrom, keyType } = settings.all.token ?? {}
  if (!service && !vouchAs)
    return [
      'the policy asks for a token, and the port has no way to get one',
      'add "token: { service: PORT }", or "token: { vouchAs: ISSUER }"',
    ]

  if (vouchAs && !usersFrom && !party.credentials)
    return ['the port has nobody to vouch for', 'add token.usersFrom, or "username:"']
  const wanted = keyTypeFor(spec, security, keyType)
  const supporting = security.supporting.find(({ token }) => token === spec)
  if (!service) {
    if (spec.formats.includes('jwt')) return ['the port cannot make a JWT itself', 'add token.service', true]
    if (wanted !== 'bearer')
      return [
        'the policy asks for a token with a key, which the port cannot make itself',
        'add token.service',
      ]
    const proved =
      isMessageBinding(security.binding) ||
      security.binding?.clientCertificate ||
      security.supporting.some(({ endorsing }) => endorsing)
    return proved
      ? undefined
      : ['nothing shows the partner who vouches for the user', 'attach a binding that signs, such as DSig']
  }
  if ((wanted === 'public' || vouchAs) && party.signingKeys.length === 0)
    return ['the token needs a key of ours', 'add "key:"']
  if (supporting && (supporting.endorsing ? wanted === 'bearer' : wanted === 'symmetric' && !spec.keyType)) {
    return [`the policy cannot use a token with the keyType ${wanted}`, 'remove token.keyType']
  }
  return undefined
}

/** Whether users share conversations on this port. Throws if the config says so and that would not be safe. */
export function sharesConversations(requests: readonly Plan[], { settings, kind, party }: Means): boolean {
  const { all, own } = settings
  const inConversation = requests.filter(({ security }) => conversationOf(security))
  if (!all.conversation?.reauthenticate || (inConversation.length === 0 && !own.conversation?.reauthenticate))
    return false
  const fail = (problem: string, fix: string) =>
    settings.error(['conversation', 'reauthenticate'], `reauthenticate ${problem}`, `${fix}, or remove it`)
  const carriesToken = ({ security }: Plan) =>
    security.supporting.some(({ token, endorsing }) => token.kind === 'issued' && !endorsing) &&
    !issuedTokenOf(conversationOf(security)?.bootstrap.security ?? security)
  if (inConversation.length === 0 || !inConversation.every(carriesToken)) {
    throw fail(
      'needs a conversation with a SAML token in each message',
      'attach Federation and SecureConversation',
    )
  }
  if (kind !== 'client') {
    if (party.federation.issuers.some(({ senders }) => senders.length > 0)) return true
    throw fail('works only with sender-vouches', 'give an issuer "senders:"')
  }
  if (!all.token?.vouchAs || all.token.service)
    throw fail('works only with sender-vouches', 'give token.vouchAs and no token.service')
  if (!all.token.usersFrom?.length) throw fail('works only with identity propagation', 'give token.usersFrom')
  return true
}
