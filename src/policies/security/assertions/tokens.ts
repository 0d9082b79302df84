// Token assertions: WS-SecurityPolicy section 5.

import { createHash } from 'node:crypto'
import { type Assertion, policyKey } from '../../algebra/index.ts'
import type { PlanBuilder } from '../../builder.ts'
import { blankIssuedSpec, describeIssued, readIssuedToken } from '../../federation/assertions.ts'
import type { X509Format } from '../evidence.ts'
import { MS_SP, SC_13, SC_2005, SP_11, SP_NAMESPACES } from '../names.ts'
import type {
  ConversationSpec,
  Inclusion,
  IssuedSpec,
  KeyValueSpec,
  TokenSpec,
  UsernameSpec,
  X509Spec,
} from '../spec.ts'
import { bodySelector } from './selectors.ts'

const INCLUSIONS: readonly Inclusion[] = ['Never', 'Once', 'AlwaysToRecipient', 'AlwaysToInitiator', 'Always']

/** For an assertion that the gateway satisfies whatever it does. */
export const granted = () => {}

function common(assertion: Assertion, builder: PlanBuilder) {
  const uri = assertion.element
    .attributes()
    .find(({ local }) => local === 'IncludeToken')
    ?.value.trim()
  const inclusion =
    uri === undefined ? 'Always' : INCLUSIONS.find((one) => uri.endsWith(`/IncludeToken/${one}`))
  if (!inclusion) {
    builder.obstacle(
      assertion,
      `IncludeToken="${uri}" is not known`,
      `end it with /IncludeToken/ and one of ${INCLUSIONS.join(', ')}`,
    )
  }
  return {
    inclusion: inclusion ?? 'Always',
    derivedKeys: false,
    conversationNs: assertion.ns === SP_11 ? SC_2005 : SC_13,
    place: assertion.place,
  }
}

function derivation(spec: TokenSpec) {
  return {
    RequireDerivedKeys: () => Object.assign(spec, { derivedKeys: true }),
    RequireExplicitDerivedKeys: () => Object.assign(spec, { derivedKeys: true, explicitDerivation: true }),
  }
}

function x509(assertion: Assertion, builder: PlanBuilder): X509Spec {
  const spec: X509Spec = { kind: 'x509', references: [], ...common(assertion, builder) }
  const format = (value: X509Format) => () => {
    spec.format = value
  }
  builder.nested(assertion, SP_NAMESPACES, {
    ...derivation(spec),
    RequireThumbprintReference: () => spec.references.push('thumbprint'),
    RequireKeyIdentifierReference: () => spec.references.push('ski'),
    RequireIssuerSerialReference: () => spec.references.push('issuerSerial'),
    RequireEmbeddedTokenReference: () => spec.references.push('embedded'),
    WssX509V1Token10: format('single'),
    WssX509V1Token11: format('single'),
    WssX509V3Token10: format('single'),
    WssX509V3Token11: format('single'),
    WssX509PkiPathV1Token10: format('path'),
    WssX509PkiPathV1Token11: format('path'),
    WssX509Pkcs7Token10: format('pkcs7'),
    WssX509Pkcs7Token11: format('pkcs7'),
  })
  return spec
}

function username(assertion: Assertion, builder: PlanBuilder): UsernameSpec {
  const spec: UsernameSpec = {
    kind: 'username',
    password: 'text',
    nonce: false,
    created: false,
    ...common(assertion, builder),
  }
  builder.nested(assertion, SP_NAMESPACES, {
    ...derivation(spec),
    HashPassword: () => Object.assign(spec, { password: 'digest' }),
    NoPassword: () => Object.assign(spec, { password: 'none' }),
    Nonce: () => Object.assign(spec, { nonce: true }),
    Created: () => Object.assign(spec, { created: true }),
    WssUsernameToken10: granted,
    WssUsernameToken11: granted,
  })
  return spec
}

function keyValue(assertion: Assertion, builder: PlanBuilder): KeyValueSpec {
  builder.nested(assertion, SP_NAMESPACES, { RsaKeyValue: granted })
  return { kind: 'keyValue', ...common(assertion, builder) }
}

function conversation(assertion: Assertion, builder: PlanBuilder): ConversationSpec {
  const spec: ConversationSpec = {
    kind: 'context',
    bootstrap: builder.inner([]),
    bootstrapId: '',
    exactVersion: false,
    cancel: true,
    renew: true,
    ...common(assertion, builder),
  }
  const version = (conversationNs: string) => () =>
    Object.assign(spec, { conversationNs, exactVersion: true })
  // Version 1.1 lacks MustNotSendCancel, so WCF writes that in a namespace of its own.
  builder.nested(assertion, [...SP_NAMESPACES, MS_SP], {
    ...derivation(spec),
    BootstrapPolicy({ nested = [] }) {
      spec.bootstrap = builder.inner(nested)
      // The handshake carries the key, so we sign and encrypt its bodies even where the policy does not ask.
      spec.bootstrap.security.signed.push(bodySelector(assertion))
      spec.bootstrap.security.encrypted.push(bodySelector(assertion))
      spec.bootstrapId = createHash('sha256')
        .update(policyKey({ alternatives: [nested] }))
        .digest('hex')
        .slice(0, 16)
    },
    SC10SecurityContextToken: version(SC_2005),
    SC200502SecurityContextToken: version(SC_2005),
    SC13SecurityContextToken: version(SC_13),
    RequireExternalUriReference: () => Object.assign(spec, { inclusion: 'Never' }),
    MustNotSendCancel: () => Object.assign(spec, { cancel: false }),
    MustNotSendRenew: () => Object.assign(spec, { renew: false }),
    MustNotSendAmend: granted,
  })
  if (spec.bootstrapId === '') {
    builder.obstacle(
      assertion,
      'the SecureConversationToken has no BootstrapPolicy',
      'add one that protects the handshake',
    )
  }
  return spec
}

function issued(assertion: Assertion, builder: PlanBuilder): IssuedSpec {
  const spec: IssuedSpec = { ...blankIssuedSpec(), ...common(assertion, builder) }
  return readIssuedToken(assertion, builder, spec, derivation(spec))
}

const READERS = {
  SamlToken: issued,
  IssuedToken: issued,
  X509Token: x509,
  UsernameToken: username,
  KeyValueToken: keyValue,
  SecureConversationToken: conversation,
}

/** Handlers for the token assertions, which pass each compiled token to `take`. */
export function tokenHandlers(builder: PlanBuilder, take: (token: TokenSpec, assertion: Assertion) => void) {
  return Object.fromEntries(
    Object.entries(READERS).map(([local, read]) => [
      local,
      (one: Assertion) => take(read(one, builder), one),
    ]),
  )
}

/** A UsernameToken that signs or encrypts does so with a key derived from the password. */
export function asKey(token: TokenSpec): TokenSpec {
  return token.kind === 'username' ? { ...token, password: 'key' } : token
}

const PASSWORDS = {
  text: 'a text password',
  digest: 'a password digest',
  none: 'no password',
  key: 'a key derived from the password',
}

export const describePassword = (password: UsernameSpec['password']) => PASSWORDS[password]

export function describeToken(token: TokenSpec): string {
  const derived = token.derivedKeys ? ' (through derived keys)' : ''
  if (token.kind === 'keyValue') return 'an RSA key of any holder'
  if (token.kind === 'issued') return describeIssued(token) + derived
  if (token.kind === 'context') return `a secure conversation's key${derived}`
  if (token.kind === 'username') return `a UsernameToken with ${PASSWORDS[token.password]}${derived}`
  const named = token.references.length > 0 ? ` named by ${token.references.join(' or ')}` : ''
  return `an X.509 certificate${named}${derived}`
}
