// The conversations that are run against other stacks. runner.js describes a row. Each is issued, used,
// renewed and cancelled in both directions.
import { SOAP_12 } from './contracts.js'
import { CXF, METRO, neither } from './limits.js'
import {
  ADDRESSING,
  asymmetric,
  ENCRYPTED,
  policy,
  policyIn,
  SIGNED,
  sp,
  supporting,
  symmetric,
  token,
  transport,
  username,
  wss11,
  x509,
} from './policies.js'
import { oracle } from './rows.js'

const DSIG = {
  policies: ['DSig', 'Encrypt', 'SecureConversation'],
  cxf: { signatureAlgorithm: 'sha256', symmetricSignatureAlgorithm: 'sha256' },
}
const METRO_HMAC = { gateway: { hmacAlgorithm: 'hmac-sha1' } }
const OLD = { version: '2005/02' }

const bundled = (name, conversation, more) => ({
  ...DSIG,
  name: `\`[DSig, Encrypt, SecureConversation]\`${name}`,
  gateway: { conversation },
  ...more,
})

/** `SecureConversation` beside a policy of the operator's. */
const wrapped = (name, assertions, more) => ({
  name,
  policies: ['SecureConversation'],
  policy: policy(assertions),
  ...more,
})

function explicit(name, version, include, derived) {
  const bootstrap = sp('BootstrapPolicy', SIGNED, ENCRYPTED, asymmetric(), wss11())
  const protection = token('SecureConversationToken', include, derived && 'RequireDerivedKeys', bootstrap)
  const trust = sp(
    version === '1.1' ? 'Trust10' : 'Trust13',
    'MustSupportIssuedTokens',
    'RequireClientEntropy',
    'RequireServerEntropy',
  )
  return {
    name,
    policy: policyIn(version, symmetric({ protection }), wss11(), trust, ADDRESSING, SIGNED, ENCRYPTED),
    metro: {},
  }
}

const sealed = (...assertions) => [assertions, wss11(), SIGNED, ENCRYPTED]
const derivedKeys = symmetric({
  protection: x509('Never', 'RequireDerivedKeys', 'RequireThumbprintReference'),
})
const tlsUser = [transport(), supporting('Signed', username()), wss11()]

export const CONVERSATION_ROWS = [
  bundled('', {}, { metro: METRO_HMAC }),
  bundled(', 2005/02', OLD, { metro: METRO_HMAC }),
  bundled(', SOAP 1.2', {}, { wsdl: SOAP_12, metro: METRO_HMAC }),
  bundled(', no derived keys', { derivedKeys: false }, { metro: METRO_HMAC }),
  bundled(
    ', client entropy alone',
    { serverEntropy: false },
    {
      metro: { ...METRO_HMAC, cannot: { client: METRO.clientEntropy } },
    },
  ),
  bundled(', server entropy alone', { clientEntropy: false }, { metro: METRO_HMAC }),
  bundled(', a bootstrap with its own suite, encrypted signature and confirmation', {
    bootstrap: { algorithmSuite: 'Basic128Sha256', encryptSignature: true, signatureConfirmation: true },
  }),
  bundled(
    ', a bootstrap with its own suite',
    { bootstrap: { algorithmSuite: 'Basic128Sha256' } },
    { metro: METRO_HMAC },
  ),
  bundled(', a bootstrap with no Timestamp', { bootstrap: { timestamp: false } }, { metro: METRO_HMAC }),
  {
    ...DSIG,
    name: '`[DSig, SecureConversation]`',
    policies: ['DSig', 'SecureConversation'],
    encrypted: [],
    metro: METRO_HMAC,
  },
  {
    ...DSIG,
    name: '`[DSig, Encrypt, UsernameToken, SecureConversation]`',
    policies: [...DSIG.policies, 'UsernameToken'],
    caller: 'joe',
    cxf: {
      ...DSIG.cxf,
      cannot: { service: CXF.bootstrapAlternatives },
    },
    metro: {
      ...METRO_HMAC,
      cannot: { service: METRO.bootstrapAlternatives },
    },
  },
  ...['digest', 'text'].map((passwordType) => ({
    ...DSIG,
    name: `\`[DSig, Encrypt, UsernameToken, SecureConversation]\`, \`passwordType: ${passwordType}\``,
    policies: [...DSIG.policies, 'UsernameToken'],
    caller: 'joe',
    gateway: { passwordType },
    metro: METRO_HMAC,
  })),
  wrapped(
    'Symmetric bootstrap with a username',
    sealed(derivedKeys, supporting('SignedEncrypted', username())),
    { caller: 'joe', metro: {} },
  ),
  wrapped(
    'Symmetric bootstrap with an endorsing certificate',
    sealed(derivedKeys, supporting('Endorsing', x509('AlwaysToRecipient'))),
    { metro: {} },
  ),
  wrapped('Basic128 with no derived keys', sealed(asymmetric({ suite: 'Basic128' })), {
    gateway: { conversation: { derivedKeys: false } },
    metro: {},
  }),
  wrapped('TLS bootstrap with a username', tlsUser, { tls: true, caller: 'joe', metro: {} }),
  wrapped('TLS bootstrap, 2005/02, no derived keys', tlsUser, {
    tls: true,
    caller: 'joe',
    gateway: { conversation: { ...OLD, derivedKeys: false } },
  }),
  oracle('wss10_x509_token_with_message_protection_wssc', { unnamed: true }),
  oracle('wss10_username_token_with_message_protection_wssc', { caller: 'joe' }),
  oracle('wss11_x509_token_with_message_protection_wssc', { metro: neither(METRO.absentCertificate) }),
  oracle('wss11_username_token_with_message_protection_wssc', { caller: 'joe' }),
  oracle('wss_username_token_over_ssl_wssc', { tls: true, caller: 'joe' }),
  explicit('Explicit SecureConversationToken, 1.3', '1.2', 'AlwaysToRecipient', true),
  explicit('Explicit SecureConversationToken, 2005/02', '1.1', 'AlwaysToRecipient', true),
  {
    ...explicit('Explicit SecureConversationToken that is never included', '1.2', 'Never', true),
    cxf: { cannot: { service: CXF.contextNotSent } },
  },
]
