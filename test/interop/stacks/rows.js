// The policies that are run against other stacks, by topic. runner.js describes a row.
import { ECHO_NS } from '../../support/backend.js'
import { RPC, SOAP_12 } from './contracts.js'
import { CXF, METRO, neither } from './limits.js'
import {
  ADDRESSING,
  asymmetric,
  ENCRYPTED,
  elements,
  exactlyOne,
  header,
  parts,
  policy,
  policyIn,
  SIGNED,
  sp,
  supporting,
  symmetric,
  token,
  transport,
  username,
  WSA,
  wss10,
  wss11,
  x509,
} from './policies.js'

const SHA256 = { signatureAlgorithm: 'sha256' }
const NO_BSP = { properties: { 'ws-security.is-bsp-compliant': false } }
const CLEAR = { encrypted: [] }
const OPEN = { signed: [], encrypted: [] }
const PASSWORD_KEY = { caller: 'joe', unnamed: true }
const TICKET = `<e:Ticket xmlns:e="${ECHO_NS}">classified</e:Ticket>`

/** A policy that signs and encrypts the Body. */
const sealed = (binding, ...more) => policy(binding, wss11(), SIGNED, ENCRYPTED, more)
const confirmed = (binding, ...more) =>
  policy(binding, wss11('RequireSignatureConfirmation'), SIGNED, ENCRYPTED, more)
const bothWays = (...patterns) => ({ request: patterns, reply: patterns })
const derivedKeys = () => x509('Never', 'RequireDerivedKeys', 'RequireThumbprintReference')
const passwordKey = (...more) =>
  token('UsernameToken', 'AlwaysToRecipient', 'NoPassword', more, 'WssUsernameToken11')
const endorser = (kind = 'Endorsing', ...more) => supporting(kind, x509('AlwaysToRecipient'), more)

const library = (policies, more, name = `\`[${policies.join(', ')}]\``) => ({
  name,
  policies,
  cxf: SHA256,
  metro: {},
  ...more,
})

/** Leaves one of the two alternatives of UsernameToken. */
const DIGEST_ONLY = { gateway: { passwordType: 'digest' } }

const bundled = [
  library(['DSig'], CLEAR),
  library(['DSig', 'Encrypt']),
  library(['DSig', 'Encrypt'], { wsdl: SOAP_12 }, '`[DSig, Encrypt]`, SOAP 1.2'),
  library(['DSig', 'Encrypt'], { wsdl: RPC }, '`[DSig, Encrypt]`, rpc/literal'),
  library(['DSig', 'Encrypt', 'Addressing'], { signed: ['Body', 'Timestamp', 'Action', 'MessageID'] }),
  library(['DSig', 'Encrypt', 'Addressing'], { wsdl: SOAP_12 }, '`[DSig, Encrypt, Addressing]`, SOAP 1.2'),
  library(
    ['DSig'],
    { gateway: { operations: { echo: { policies: ['Encrypt'] } } } },
    '`[DSig]`, with `Encrypt` on one operation',
  ),
  library(['UsernameToken'], { ...OPEN, caller: 'joe' }),
  library(
    ['UsernameToken'],
    { tls: true, caller: 'joe', metro: neither(METRO.tokenWithoutBinding) },
    '`[UsernameToken]` over TLS',
  ),
  library(
    ['UsernameToken'],
    { tls: true, caller: 'joe', ...DIGEST_ONLY },
    '`[UsernameToken]` over TLS, `passwordType: digest`',
  ),
  library(['DSig', 'UsernameToken'], {
    ...CLEAR,
    caller: 'joe',
    cxf: { ...SHA256, cannot: { service: CXF.encryptedTokenAlternative } },
    metro: { cannot: { service: METRO.alternatives } },
  }),
  library(
    ['DSig', 'UsernameToken'],
    { ...CLEAR, caller: 'joe', ...DIGEST_ONLY },
    '`[DSig, UsernameToken]`, `passwordType: digest`',
  ),
  library(['DSig', 'Encrypt', 'UsernameToken'], {
    caller: 'joe',
    metro: { cannot: { service: METRO.alternatives } },
  }),
  library(
    ['DSig', 'Encrypt', 'UsernameToken'],
    { caller: 'joe', gateway: { passwordType: 'text' } },
    '`[DSig, Encrypt, UsernameToken]`, `passwordType: text`',
  ),
]

export const oracle = (name, more) => ({
  name: `\`${name}\``,
  policies: [`oracle/${name}`],
  metro: {},
  ...more,
})

const oracleRows = [
  oracle('wss10_message_protection', { unnamed: true }),
  oracle('wss10_x509_token_with_message_protection', { unnamed: true }),
  oracle('wss10_username_token_with_message_protection', { caller: 'joe' }),
  oracle('wss11_message_protection', { caller: null }),
  oracle('wss11_x509_token_with_message_protection', { metro: neither(METRO.absentCertificate) }),
  oracle('wss11_username_token_with_message_protection', { caller: 'joe' }),
  oracle('wss_username_token_over_ssl', { tls: true, caller: 'joe' }),
  oracle('wss_http_token_over_ssl', {
    tls: true,
    caller: 'joe',
    cxf: { client: { basicAuth: true } },
    metro: undefined,
  }),
]

const CIPHERS = { Basic256: 'aes256', Basic192: 'aes192', Basic128: 'aes128', TripleDes: 'tripledes' }
const METRO_SUITES = ['Basic256', 'Basic128', 'Basic256Sha256', 'TripleDesRsa15']

function suiteRow(base, variant) {
  const name = base + variant
  const sha256 = variant.includes('Sha256')
  const rsa15 = variant.includes('Rsa15')
  const sha1Signature = sha256 && { gateway: { client: { signatureAlgorithm: 'rsa-sha1' } } }
  return {
    name,
    policy: policy(asymmetric({ suite: name }), wss10(), SIGNED, ENCRYPTED),
    gateway: { allowLegacy: rsa15 || base === 'TripleDes' },
    // Half of the SHA-256 suites sign as the standard says, and half as the suite's name suggests.
    cxf: {
      allowRsa15: rsa15,
      ...(base === 'Basic192' && NO_BSP),
      ...(rsa15 ? sha1Signature : sha256 && SHA256),
    },
    metro: METRO_SUITES.includes(name) ? { ...sha1Signature } : undefined,
    wire: bothWays(
      new RegExp(`#${CIPHERS[base]}-${variant === 'GCM' ? 'gcm' : 'cbc'}"`),
      rsa15 ? /#rsa-1_5"/ : /#rsa-oaep-mgf1p"/,
      sha256 ? /#sha256"/ : /#sha1"/,
    ),
  }
}

const suites = [
  ...['', 'Sha256', 'Rsa15', 'Sha256Rsa15'].flatMap((variant) =>
    Object.keys(CIPHERS).map((base) => suiteRow(base, variant)),
  ),
  ...['Basic256', 'Basic192', 'Basic128'].map((base) => suiteRow(base, 'GCM')),
]

const referenceRow = (name, assertion, pattern) => ({
  name: `Certificates named by ${name}`,
  policy: sealed(asymmetric({ initiator: x509('Never', assertion), recipient: x509('Never', assertion) })),
  gateway: (keys) => ({ service: { trust: [keys.ca.certFile, keys.client.certFile] } }),
  metro: {},
  wire: bothWays(pattern),
})

const layoutRow = (layout, metro) => ({
  name: `${layout} layout`,
  policy: sealed(asymmetric({ layout })),
  metro,
})

const fourTokens = (...encryption) => [
  sp('InitiatorSignatureToken', x509('AlwaysToRecipient')),
  sp('InitiatorEncryptionToken', x509('Never', ...encryption)),
  sp('RecipientSignatureToken', x509('AlwaysToInitiator')),
  sp('RecipientEncryptionToken', x509('Never', ...encryption)),
]

let encryptionKeys
/** Each end's second certificate, with the subject of its first. */
const secondKeys = (keys) => {
  encryptionKeys ??= Object.fromEntries(
    ['client', 'service'].map((name) => [name, keys.issue(name, { keyUsage: ['keyEncipherment'] })]),
  )
  return encryptionKeys
}

const asymmetricRows = [
  layoutRow('Strict', {}),
  layoutRow('LaxTsFirst', neither(METRO.noTransform)),
  layoutRow('LaxTsLast', neither(METRO.timestampLast)),
  { name: 'No Timestamp', policy: sealed(asymmetric({ timestamp: false })) },
  { name: 'EncryptBeforeSigning', policy: sealed(asymmetric({ also: 'EncryptBeforeSigning' })), metro: {} },
  {
    name: 'EncryptSignature',
    policy: sealed(asymmetric({ also: 'EncryptSignature' })),
    encrypted: ['Body', 'Signature'],
    metro: {},
  },
  {
    name: 'EncryptBeforeSigning and EncryptSignature',
    policy: sealed(asymmetric({ also: ['EncryptBeforeSigning', 'EncryptSignature'] })),
    encrypted: ['Body', 'Signature'],
  },
  {
    name: 'ProtectTokens',
    policy: sealed(asymmetric({ recipient: x509('AlwaysToInitiator'), also: 'ProtectTokens' })),
    signed: ['Body', 'BinarySecurityToken'],
    metro: { cannot: { service: METRO.replyToken } },
  },
  {
    name: 'ProtectTokens, with a certificate that is not sent',
    policy: sealed(asymmetric({ also: 'ProtectTokens' })),
    metro: {},
  },
  {
    name: 'Without OnlySignEntireHeadersAndBody',
    policy: sealed(asymmetric({ entire: false }), ADDRESSING),
    metro: neither(METRO.bodyChild),
  },
  {
    name: 'SignatureConfirmation',
    policy: confirmed(asymmetric()),
    wire: { reply: [/SignatureConfirmation/] },
    metro: {},
  },
  {
    name: 'Derived keys on the RecipientToken',
    policy: sealed(asymmetric({ recipient: x509('Never', 'RequireDerivedKeys') })),
    cxf: { cannot: { service: CXF.derivedReply } },
  },
  {
    name: 'Derived keys on the encryption tokens',
    policy: sealed(asymmetric({ tokens: fourTokens('RequireDerivedKeys') })),
    cxf: { cannot: { service: CXF.derivedReply } },
    wire: bothWays(/DerivedKeyToken/),
  },
  referenceRow('thumbprint', 'RequireThumbprintReference', /#ThumbprintSHA1"/),
  referenceRow('subject key identifier', 'RequireKeyIdentifierReference', /#X509SubjectKeyIdentifier"/),
  referenceRow('issuer and serial number', 'RequireIssuerSerialReference', /X509IssuerSerial/),
  {
    name: 'Both certificates in every message',
    policy: sealed(asymmetric({ initiator: x509('Always'), recipient: x509('Always') })),
    unnamed: true,
    metro: {},
  },
  {
    name: 'PKIPath',
    policy: sealed(asymmetric({ initiator: x509('AlwaysToRecipient', 'WssX509PkiPathV1Token10') })),
    wire: { request: [/#X509PKIPathv1"/] },
  },
  {
    name: 'A rollover, in which the partner still has the old certificate',
    policy: sealed(asymmetric()),
    gateway: (keys) => ({
      service: { keys: { next: keys.other }, key: ['next', 'service'] },
      client: { key: ['client', 'next'], keys: { next: keys.other } },
    }),
    metro: {},
  },
  {
    name: 'Separate signing and encryption certificates',
    policy: sealed(asymmetric({ tokens: fourTokens() })),
    gateway(keys) {
      const { client, service } = secondKeys(keys)
      return {
        encryptionKey: 'second',
        client: { keys: { second: client }, peerEncryption: service.certFile },
        service: { keys: { second: service }, trust: [keys.ca.certFile, client.certFile] },
      }
    },
    cxf(keys) {
      const { client, service } = secondKeys(keys)
      return {
        client: { decryptionKey: client, peerCertFile: service.certFile },
        service: { decryptionKey: service, peerCertFile: client.certFile },
      }
    },
  },
]

const symmetricRows = [
  {
    name: 'Anonymous caller',
    policy: sealed(symmetric()),
    wire: { reply: [/#EncryptedKeySHA1"/] },
    metro: {},
  },
  { name: 'Signature only', policy: policy(symmetric(), wss11(), SIGNED), ...CLEAR },
  {
    name: 'Derived keys, Strict layout',
    policy: sealed(symmetric({ protection: derivedKeys(), layout: 'Strict' })),
    wire: bothWays(/DerivedKeyToken/),
    metro: {},
  },
  {
    name: 'Derived keys, Basic128',
    policy: sealed(symmetric({ protection: derivedKeys(), suite: 'Basic128' })),
  },
  {
    name: 'Derived keys, TripleDes',
    policy: sealed(symmetric({ protection: derivedKeys(), suite: 'TripleDes' })),
    gateway: { allowLegacy: true },
  },
  {
    name: 'Basic256Sha256 with HMAC-SHA256',
    policy: sealed(symmetric({ suite: 'Basic256Sha256' })),
    cxf: { symmetricSignatureAlgorithm: 'sha256' },
    wire: bothWays(/#hmac-sha256"/),
  },
  {
    name: 'Basic256Sha256 with HMAC-SHA1',
    policy: sealed(symmetric({ suite: 'Basic256Sha256' })),
    gateway: { hmacAlgorithm: 'hmac-sha1' },
    wire: bothWays(/#hmac-sha1"/),
    metro: {},
  },
  {
    name: 'Basic128GCM',
    policy: sealed(symmetric({ suite: 'Basic128GCM' })),
    wire: bothWays(/#aes128-gcm"/),
  },
  { name: 'EncryptBeforeSigning', policy: sealed(symmetric({ also: 'EncryptBeforeSigning' })), metro: {} },
  {
    name: 'EncryptBeforeSigning, derived keys and EncryptSignature',
    policy: sealed(
      symmetric({ protection: derivedKeys(), also: ['EncryptBeforeSigning', 'EncryptSignature'] }),
    ),
    encrypted: ['Body', 'Signature'],
  },
  { name: 'ProtectTokens', policy: sealed(symmetric({ also: 'ProtectTokens' })) },
  {
    name: 'ProtectTokens and derived keys',
    policy: sealed(symmetric({ protection: derivedKeys(), also: 'ProtectTokens' })),
    cxf: { cannot: { service: CXF.protectDerived } },
  },
].map((row) => ({ ...row, caller: null }))

const transportRows = [
  { name: 'TLS and a Timestamp', policy: policy(transport()), caller: null, metro: {} },
  {
    name: 'Mutual TLS',
    policy: policy(transport({ https: sp('HttpsToken', 'RequireClientCertificate') })),
    tls: 'mutual',
    metro: {},
  },
  {
    name: 'HTTP Basic',
    policy: policy(transport({ https: sp('HttpsToken', 'HttpBasicAuthentication') })),
    cxf: { client: { basicAuth: true } },
    caller: 'joe',
  },
  {
    name: 'Text password',
    policy: policy(transport(), supporting('Signed', username())),
    caller: 'joe',
    metro: {},
  },
  {
    name: 'Password digest, no Timestamp',
    policy: policy(transport({ timestamp: false }), supporting('', username('HashPassword'))),
    caller: 'joe',
    metro: {},
  },
  { name: 'Endorsing certificate', policy: policy(transport(), wss11(), endorser()) },
  {
    name: 'Endorsing certificate that signs wsa:To and wsa:MessageID',
    policy: policy(
      transport(),
      wss11(),
      ADDRESSING,
      endorser('Endorsing', parts('Signed', header(WSA, 'To'), header(WSA, 'MessageID'))),
    ),
    metro: {},
  },
  {
    name: 'Endorsing KeyValue',
    policy: policy(
      transport(),
      supporting('Endorsing', token('KeyValueToken', 'AlwaysToRecipient', 'RsaKeyValue')),
    ),
    caller: null,
    cxf: NO_BSP,
  },
  {
    name: 'Endorsing key derived from a password',
    policy: policy(transport(), supporting('Endorsing', passwordKey())),
    ...PASSWORD_KEY,
  },
].map((row) => ({ tls: true, ...row }))

const supportingRows = [
  {
    name: 'SupportingTokens: a password digest',
    policy: sealed(asymmetric(), supporting('', username('HashPassword'))),
    caller: 'joe',
    metro: {},
  },
  {
    name: 'SignedSupportingTokens: a password digest',
    policy: sealed(asymmetric(), supporting('Signed', username('HashPassword'))),
    caller: 'joe',
    metro: {},
  },
  {
    name: 'SignedSupportingTokens: a text password',
    policy: sealed(symmetric(), supporting('Signed', username())),
    caller: 'joe',
    metro: {},
  },
  {
    name: 'SignedSupportingTokens: a certificate',
    policy: sealed(symmetric(), supporting('Signed', x509('AlwaysToRecipient'))),
    caller: null,
  },
  {
    name: 'SignedSupportingTokens: a name with no password',
    policy: sealed(symmetric(), supporting('Signed', username('NoPassword'))),
    caller: null,
  },
  {
    name: 'EncryptedSupportingTokens: a text password',
    policy: sealed(asymmetric(), supporting('Encrypted', username())),
    caller: 'joe',
    metro: {},
  },
  {
    name: 'SignedEncryptedSupportingTokens: a text password',
    policy: sealed(
      symmetric({ protection: derivedKeys(), also: 'EncryptSignature' }),
      supporting('SignedEncrypted', username()),
    ),
    caller: 'joe',
    metro: {},
  },
  {
    name: 'SignedEncryptedSupportingTokens, with EncryptBeforeSigning',
    policy: sealed(asymmetric({ also: 'EncryptBeforeSigning' }), supporting('SignedEncrypted', username())),
    caller: 'joe',
  },
  { name: 'EndorsingSupportingTokens: a certificate', policy: sealed(symmetric(), endorser()), metro: {} },
  {
    name: 'SignedEndorsingSupportingTokens: a certificate',
    policy: sealed(symmetric(), endorser('SignedEndorsing')),
    metro: { cannot: { client: METRO.noTransform } },
  },
  {
    name: 'EndorsingEncryptedSupportingTokens: a certificate',
    policy: sealed(symmetric(), endorser('EndorsingEncrypted')),
  },
  {
    name: 'SignedEndorsingEncryptedSupportingTokens: a certificate',
    policy: sealed(symmetric(), endorser('SignedEndorsingEncrypted')),
  },
  { name: 'An endorsing certificate under the asymmetric binding', policy: sealed(asymmetric(), endorser()) },
  {
    name: 'An endorsing certificate, with derived keys, EncryptSignature and SignatureConfirmation',
    policy: confirmed(
      symmetric({ protection: derivedKeys(), layout: 'Strict', also: 'EncryptSignature' }),
      endorser(),
      ADDRESSING,
    ),
    wsdl: SOAP_12,
    metro: {},
  },
  {
    name: 'An endorsing certificate, with ProtectTokens',
    policy: sealed(symmetric({ also: 'ProtectTokens' }), endorser()),
  },
  {
    name: 'An endorsing key derived from a password',
    policy: sealed(symmetric(), supporting('Endorsing', passwordKey())),
    ...PASSWORD_KEY,
  },
  {
    name: 'A key derived from a password as the ProtectionToken',
    policy: sealed(symmetric({ suite: 'Basic128', protection: passwordKey('RequireDerivedKeys') })),
    ...PASSWORD_KEY,
  },
]

const ticket = header(ECHO_NS, 'Ticket')
const WITH_TICKET = { headers: [TICKET] }
const partRows = [
  {
    name: 'A signed and encrypted header',
    policy: policy(
      asymmetric(),
      wss11(),
      parts('Signed', 'Body', ticket),
      parts('Encrypted', 'Body', ticket),
    ),
    ...WITH_TICKET,
    wire: { request: [/EncryptedHeader/] },
  },
  {
    name: 'A signed and encrypted header, with EncryptBeforeSigning',
    policy: policy(
      symmetric({ also: 'EncryptBeforeSigning' }),
      wss11(),
      parts('Signed', 'Body', ticket),
      parts('Encrypted', 'Body', ticket),
    ),
    ...WITH_TICKET,
    caller: null,
    cxf: neither(CXF.encryptedHeaderFirst),
    wire: { request: [/EncryptedHeader/] },
  },
  // These three are symmetric, for a short Security header. cxf.test.js shows what CXF does with a long one.
  {
    name: 'SignedElements',
    policy: policy(symmetric({ entire: false }), wss11(), elements('Signed', '//e:secret')),
    caller: null,
    signed: ['secret'],
    ...CLEAR,
    fault: { signed: ['Timestamp'] },
  },
  {
    name: 'EncryptedElements',
    policy: policy(symmetric(), wss11(), SIGNED, elements('Encrypted', '//e:secret')),
    caller: null,
    encrypted: ['secret'],
    fault: CLEAR,
  },
  {
    name: 'ContentEncryptedElements',
    policy: policy(symmetric(), wss11(), SIGNED, elements('ContentEncrypted', '//e:secret')),
    caller: null,
    encrypted: ['secret'],
    fault: CLEAR,
  },
  {
    name: 'RequiredParts',
    policy: sealed(asymmetric(), ADDRESSING, parts('Required', header(WSA, 'Action'))),
  },
  {
    name: 'RequiredElements',
    policy: sealed(
      asymmetric(),
      ADDRESSING,
      elements('Required', "/*/*[local-name()='Header']/*[local-name()='Action']"),
    ),
  },
]

const languageRows = [
  {
    name: 'SecurityPolicy 1.1, asymmetric',
    policy: policyIn('1.1', asymmetric({ layout: 'Strict' }), wss10(), SIGNED, ENCRYPTED),
    metro: {},
  },
  {
    name: 'SecurityPolicy 1.1, symmetric with derived keys',
    policy: policyIn('1.1', symmetric({ protection: derivedKeys() }), wss11(), endorser(), SIGNED, ENCRYPTED),
    wire: bothWays(/2005\/02\/sc/),
    metro: {},
  },
  {
    name: 'SecurityPolicy 1.1, mutual TLS',
    policy: policyIn('1.1', transport({ https: '<sp:HttpsToken RequireClientCertificate="true"/>' })),
    tls: 'mutual',
  },
  {
    name: 'SecurityPolicy 1.3, Nonce and Created',
    policy: policy(transport(), supporting('Signed', username('sp13:Created', 'sp13:Nonce'))),
    tls: true,
    caller: 'joe',
  },
  {
    name: 'Alternatives: two suites',
    policy: policy(
      exactlyOne(asymmetric({ suite: 'Basic128' }), asymmetric({ suite: 'Basic256' })),
      wss10(),
      SIGNED,
      ENCRYPTED,
    ),
  },
  {
    name: 'Alternatives: a certificate or a password',
    policy: sealed(symmetric(), exactlyOne(endorser(), supporting('SignedEncrypted', username()))),
  },
  {
    name: 'Alternatives: a password or a certificate',
    policy: sealed(symmetric(), exactlyOne(supporting('SignedEncrypted', username()), endorser())),
    caller: 'joe',
  },
]

export const TOPICS = {
  'Bundled policies': bundled,
  "Equivalents of Oracle's policies": oracleRows,
  'Algorithm suites': suites,
  'Asymmetric binding': asymmetricRows,
  'Symmetric binding': symmetricRows,
  'Transport binding': transportRows,
  'Supporting tokens': supportingRows,
  'Parts and elements': partRows,
  'Versions and alternatives': languageRows,
}
