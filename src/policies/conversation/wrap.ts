// Turns the bundled SecureConversation assertion, and a port's `conversation` settings, into standard policy.
import { WSA_2004, WSA_2005 } from '../../soap/addressing.ts'
import { type Place, SourceError, vocabulary } from '../../xml/index.ts'
import { isAddressingAssertion, WSAM } from '../addressing.ts'
import type { Alternative, Assertion } from '../algebra/index.ts'
import { assertionMaker, assertionOf, changeAll, findDeep, isSp, withFlag } from '../edit.ts'
import { OWN_NS } from '../own.ts'
import type { Obstacle, Plan } from '../plan.ts'
import { SP_11, SP_12 } from '../security/names.ts'
import { withSuite } from '../security/overrides.ts'
import { inDialect } from './dialect.ts'

export interface BootstrapSettings {
  readonly algorithmSuite?: string | undefined
  readonly encryptSignature?: boolean | undefined
  readonly signatureConfirmation?: boolean | undefined
  readonly timestamp?: boolean | undefined
}

export interface ConversationPolicySettings {
  readonly version?: '1.3' | '2005/02' | undefined
  readonly clientEntropy?: boolean | undefined
  readonly serverEntropy?: boolean | undefined
  readonly derivedKeys?: boolean | undefined
  readonly reauthenticate?: boolean | undefined
  readonly bootstrap?: BootstrapSettings | undefined
}

const BINDING = /^(Asymmetric|Symmetric|Transport)Binding$/
const TRUST = /^Trust1[03]$/

const isMarker = ({ ns, local }: Assertion) => ns === OWN_NS && local === 'SecureConversation'

/**
 * A policy that has the marker takes every setting, since it says nothing itself. One with an explicit
 * SecureConversationToken is changed only by the port's `own` settings, and not by defaults.
 */
export function withConversation(
  alternative: Alternative,
  settings: { own: ConversationPolicySettings; all: ConversationPolicySettings; place: Place },
): Alternative {
  const marker = alternative.find(isMarker)
  const rest = alternative.filter((one) => !isMarker(one))
  const token = findDeep(rest, 'SecureConversationToken')
  if (token) {
    checkVersion(rest, token, settings.own, settings.place)
    return tune(rest, settings.own, settings.place)
  }
  return marker ? tune(wrap(rest, marker.place, settings.all), settings.all, settings.place) : rest
}

/** A marker that is left in a plan was attached to a message, where `withConversation` does not reach. */
export function misplacedMarkers({ alternative }: Plan): Obstacle[] {
  return alternative.filter(isMarker).map(({ place }) => ({
    name: 'SecureConversation',
    place,
    problem: 'SecureConversation cannot apply to a single message',
    fix: 'attach it to the port or to the whole operation',
  }))
}

/** An explicit policy's version runs through all its assertions, so no setting can change it. */
function checkVersion(
  alternative: Alternative,
  token: Assertion,
  { version }: ConversationPolicySettings,
  place: Place,
): void {
  const named =
    token.nested?.find((one) => isSp(one, /^SC\d+SecurityContextToken$/)) ?? findDeep(alternative, TRUST)
  const stated = (named ? named.local.includes('13') : token.ns !== SP_11) ? '1.3' : '2005/02'
  if (!version || version === stated) return
  throw new SourceError(
    place,
    `conversation.version is ${version}, but the policy's own SecureConversationToken is of version ${stated}`,
    'remove the setting, or attach a policy of that version',
  )
}

/** The assertions that sign the Body and the addressing headers of a protocol message. */
export function signedProtocolParts(ns: string, place: Place): Assertion {
  const sp = vocabulary(ns, 'sp')
  const headers = [WSA_2005, WSA_2004].map((version) => sp('Header', { Namespace: version.ns }))
  return assertionOf(sp('SignedParts', {}, sp('Body'), headers), place)
}

function wrap(
  given: Alternative,
  place: Place,
  { version, reauthenticate }: ConversationPolicySettings,
): Alternative {
  const at = given.findIndex((one) => isSp(one, BINDING))
  if (at < 0) {
    throw new SourceError(
      place,
      'SecureConversation has no binding to protect its handshake',
      'attach a policy with a binding beside it, such as DSig',
    )
  }
  const ns = (version ? version === '2005/02' : given[at]?.ns === SP_11) ? SP_11 : SP_12
  const alternative = given.map((one) => inDialect(one, ns))
  const binding = alternative[at] as Assertion
  const sp = assertionMaker(ns, 'sp', place)
  const element = vocabulary(ns, 'sp')
  const tls = binding.local === 'TransportBinding'
  const trust = sp(
    ns === SP_11 ? 'Trust10' : 'Trust13',
    ['MustSupportIssuedTokens', 'RequireClientEntropy', 'RequireServerEntropy'].map((local) => sp(local)),
  )
  const moved = alternative.filter(
    (one) =>
      isSp(one, /SupportingTokens$/) && !(reauthenticate && findDeep(one.nested, /^(Saml|Issued)Token$/)),
  )
  const wss = alternative.filter((one) => isSp(one, /^Wss1[01]$/))
  const parts = [
    signedProtocolParts(ns, place),
    assertionOf(element('EncryptedParts', {}, element('Body')), place),
  ]
  const token = assertionOf(
    element('SecureConversationToken').setAttr(
      'IncludeToken',
      `${ns}/IncludeToken/AlwaysToRecipient`,
      ns,
      'sp',
    ),
    place,
    [sp('RequireDerivedKeys'), sp('BootstrapPolicy', [...parts, binding, ...moved, ...wss, trust])],
  )
  const inherited =
    binding.nested?.filter((one) =>
      isSp(
        one,
        /^(AlgorithmSuite|Layout|IncludeTimestamp|EncryptSignature|EncryptBeforeSigning|OnlySignEntireHeadersAndBody)$/,
      ),
    ) ?? []
  // Under TLS the context signs the Timestamp, so there has to be one.
  const outer = tls
    ? [withFlag(binding, 'IncludeTimestamp', true), sp('EndorsingSupportingTokens', [token])]
    : [
        sp('SymmetricBinding', [
          sp('ProtectionToken', [token]),
          ...inherited.map((one) => inDialect(one, ns)),
        ]),
      ]
  const others = alternative.filter((one) => one !== binding && !moved.includes(one) && !isSp(one, TRUST))
  // The handshake is recognised by its action, and Metro and WCF do not start one without this.
  const addressing = others.some(isAddressingAssertion)
    ? []
    : [assertionMaker(WSAM, 'wsam', place)('Addressing', [])]
  return [...outer, ...others, trust, ...addressing]
}

function tune(alternative: Alternative, settings: ConversationPolicySettings, place: Place): Alternative {
  const { clientEntropy, serverEntropy, derivedKeys, bootstrap } = settings
  if (clientEntropy === false && serverEntropy === false) {
    throw new SourceError(
      place,
      'with neither clientEntropy nor serverEntropy, a conversation has no key',
      'turn on one or both',
    )
  }
  const { ns } = findDeep(alternative, 'SecureConversationToken') as Assertion
  const needsTrust =
    (clientEntropy ?? serverEntropy) !== undefined && !alternative.some((one) => isSp(one, TRUST))
  let tuned = needsTrust
    ? [...alternative, assertionMaker(ns, 'sp', place)(ns === SP_11 ? 'Trust10' : 'Trust13', [])]
    : alternative
  tuned = changeAll(tuned, TRUST, (trust) =>
    withFlag(withFlag(trust, 'RequireClientEntropy', clientEntropy), 'RequireServerEntropy', serverEntropy),
  )
  tuned = changeAll(tuned, 'SecureConversationToken', (token) =>
    withFlag(token, 'RequireDerivedKeys', derivedKeys),
  )
  if (!bootstrap || Object.keys(bootstrap).length === 0) return tuned
  return changeAll(tuned, 'BootstrapPolicy', (policy) => ({
    ...policy,
    nested: tuneBootstrap(policy, bootstrap, place),
  }))
}

function tuneBootstrap(policy: Assertion, settings: BootstrapSettings, place: Place): Alternative {
  if (findDeep(policy.nested, 'TransportBinding')) {
    throw new SourceError(
      place,
      'conversation.bootstrap has settings, but TLS protects the handshake of this policy',
      'remove them, or set bootstrap: inherit on this port',
    )
  }
  let nested = changeAll(withSuite(policy.nested ?? [], settings.algorithmSuite), BINDING, (binding) =>
    withFlag(
      withFlag(binding, 'EncryptSignature', settings.encryptSignature),
      'IncludeTimestamp',
      settings.timestamp,
    ),
  )
  if (settings.signatureConfirmation && !findDeep(nested, 'Wss11')) {
    nested = [...nested, assertionMaker(policy.ns, 'sp', place)('Wss11', [])]
  }
  return changeAll(nested, 'Wss11', (wss) =>
    withFlag(wss, 'RequireSignatureConfirmation', settings.signatureConfirmation),
  )
}
