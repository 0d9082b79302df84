// The federated policies that are run against CXF, each with CXF as the client and as the service.
import { SOAP_12 } from '../stacks/contracts.js'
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
  wss11,
} from '../stacks/policies.js'

/**
 * @typedef {object} Row  A row of stacks/runner.js, with these too.
 * @property {'1.3' | '2005/02'} [trust]  The version of WS-Trust.
 * @property {boolean} [stsTls]  The token service is under TLS, in place of message security.
 * @property {boolean | 'cbc'} [encryptToken]  The token service encrypts the whole assertion.
 * @property {boolean} [onBehalfOf]  The client asks for a token for another user.
 * @property {boolean} [conversation]  The token is in a conversation's bootstrap policy.
 * @property {boolean} [clientOnly]  CXF is not run as the service.
 * @property {RegExp[]} [shows]  What the first request on the wire must show, whoever sends it.
 * @property {'sender-vouches' | 'holder-of-key' | 'bearer'} [confirmation]  Of an assertion that the client makes.
 */

export const TRUST = {
  1.3: 'http://docs.oasis-open.org/ws-sx/ws-trust/200512',
  '2005/02': 'http://schemas.xmlsoap.org/ws/2005/02/trust',
}
const PROFILE = 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1'
export const TOKEN_TYPES = { 1.1: `${PROFILE}#SAMLV1.1`, '2.0': `${PROFILE}#SAMLV2.0` }
const ASSERTIONS = { 1.1: /:Assertion [^>]*MinorVersion="1"/, '2.0': /:Assertion [^>]*Version="2.0"/ }
const SAML_VERSIONS = ['1.1', '2.0']
// WS-Trust 2005/02 has no bearer key type of its own.
const NO_PROOF_KEY = 'http://schemas.xmlsoap.org/ws/2005/05/identity/NoProofKey'

function issuedToken(keyType, saml, trust, ...children) {
  const ns = TRUST[trust]
  const keyUri = keyType === 'Bearer' && trust === '2005/02' ? NO_PROOF_KEY : `${ns}/${keyType}`
  const template = `<sp:RequestSecurityTokenTemplate xmlns:t="${ns}">
    <t:TokenType>${TOKEN_TYPES[saml]}</t:TokenType><t:KeyType>${keyUri}</t:KeyType>
    ${keyType === 'SymmetricKey' ? '<t:KeySize>256</t:KeySize>' : ''}
  </sp:RequestSecurityTokenTemplate>`
  return token('IssuedToken', 'AlwaysToRecipient', 'RequireInternalReference', ...children).replace(
    '<wsp:Policy>',
    `${template}<wsp:Policy>`,
  )
}

export const trustAssertion = (trust) =>
  sp(
    trust === '1.3' ? 'Trust13' : 'Trust10',
    'MustSupportIssuedTokens',
    'RequireClientEntropy',
    'RequireServerEntropy',
  )

const SEALED = [SIGNED, ENCRYPTED]

/** Where a token can stand. Each takes a function that makes the IssuedToken from its key type. */
const USES = {
  protection: {
    name: 'Symmetric key as the ProtectionToken',
    assertions: (issued) => [symmetric({ protection: issued('SymmetricKey') }), SEALED],
  },
  derived: {
    name: 'Symmetric key as the ProtectionToken, with derived keys',
    assertions: (issued) => [symmetric({ protection: issued('SymmetricKey', 'RequireDerivedKeys') }), SEALED],
  },
  symmetricTls: {
    name: 'Symmetric key, endorsing under TLS',
    tls: true,
    assertions: (issued) => [transport(), supporting('Endorsing', issued('SymmetricKey'))],
  },
  initiator: {
    name: 'Public key as the InitiatorToken',
    assertions: (issued) => [asymmetric({ initiator: issued('PublicKey') }), SEALED],
  },
  endorsing: {
    name: 'Public key, endorsing',
    assertions: (issued) => [symmetric(), supporting('Endorsing', issued('PublicKey')), SEALED],
  },
  bearer: {
    name: 'Bearer under a signature',
    assertions: (issued) => [asymmetric(), supporting('Signed', issued('Bearer')), SEALED],
  },
  bearerTls: {
    name: 'Bearer under TLS',
    tls: true,
    assertions: (issued) => [transport(), supporting('Signed', issued('Bearer'))],
  },
}

function issuedRow(use, saml, { trust = '1.3', ...more } = {}) {
  const { name, tls, assertions } = USES[use]
  const own = [assertions((keyType, ...children) => issuedToken(keyType, saml, trust, ...children)), wss11()]
  const whole = more.conversation ? conversationOver(own) : own
  return {
    name: `${name}, SAML ${saml}`,
    policy: policyIn(trust === '1.3' ? '1.2' : '1.1', whole, trustAssertion(trust), ADDRESSING),
    tls,
    stsTls: tls,
    trust,
    shows: more.encryptToken ? [] : [ASSERTIONS[saml]],
    ...more,
  }
}

function conversationOver(bootstrap) {
  const context = token(
    'SecureConversationToken',
    'AlwaysToRecipient',
    sp('BootstrapPolicy', bootstrap, trustAssertion('1.3')),
  )
  return [symmetric({ protection: context }), wss11(), SEALED]
}

const SHA256 = { signatureAlgorithm: 'sha256', symmetricSignatureAlgorithm: 'sha256' }
export const FEDERATION = { policies: ['DSig', 'Federation'], encrypted: [], cxf: SHA256 }

export const ISSUED = {
  'an issued token': Object.keys(USES).flatMap((use) => SAML_VERSIONS.map((saml) => issuedRow(use, saml))),
  'SOAP 1.2': [issuedRow('protection', '2.0', { wsdl: SOAP_12 })],
  'WS-Trust 2005/02': [
    issuedRow('protection', '1.1', { trust: '2005/02' }),
    issuedRow('initiator', '2.0', { trust: '2005/02' }),
    issuedRow('bearerTls', '1.1', { trust: '2005/02' }),
  ],
  'an encrypted assertion': [
    issuedRow('protection', '2.0', { encryptToken: true }),
    issuedRow('protection', '1.1', { encryptToken: 'cbc' }),
    issuedRow('bearerTls', '2.0', { encryptToken: true }),
  ],
  OnBehalfOf: [
    issuedRow('protection', '2.0', { onBehalfOf: true }),
    issuedRow('bearer', '1.1', { onBehalfOf: true }),
  ],
  'an issued token that opens a conversation': [
    issuedRow('protection', '2.0', { conversation: true }),
    issuedRow('initiator', '1.1', { conversation: true }),
    issuedRow('bearer', '2.0', { conversation: true }),
  ],
}

const samlToken = (saml) =>
  token('SamlToken', 'AlwaysToRecipient', saml === '1.1' ? 'WssSamlV11Token11' : 'WssSamlV20Token11')

export const SELF_ISSUED = [
  {
    ...FEDERATION,
    name: 'Sender-vouches under [DSig, Federation]',
    confirmation: 'sender-vouches',
    shows: [/#STR-Transform"/],
  },
  { ...FEDERATION, name: 'Holder-of-key under [DSig, Federation]', confirmation: 'holder-of-key' },
  {
    name: 'Sender-vouches under [DSig, Encrypt, Federation, SecureConversation]',
    policies: ['DSig', 'Encrypt', 'Federation', 'SecureConversation'],
    cxf: SHA256,
    confirmation: 'sender-vouches',
    // A CXF service holds each handshake against an arbitrary one of the bootstrap policies.
    clientOnly: true,
  },
  {
    name: 'Sender-vouches that opens a conversation',
    policy: policy(
      conversationOver([asymmetric(), supporting('Signed', samlToken('2.0')), wss11(), SEALED]),
      trustAssertion('1.3'),
      ADDRESSING,
    ),
    confirmation: 'sender-vouches',
  },
  { ...FEDERATION, name: 'Bearer under [DSig, Federation]', confirmation: 'bearer' },
  ...SAML_VERSIONS.flatMap((saml) => [
    {
      name: `Sender-vouches, signed and encrypted, SAML ${saml}`,
      policy: policy(asymmetric(), supporting('SignedEncrypted', samlToken(saml)), wss11(), SEALED),
      confirmation: 'sender-vouches',
    },
    {
      name: `Sender-vouches over mutual TLS, SAML ${saml}`,
      policy: policy(
        transport({ https: sp('HttpsToken', 'RequireClientCertificate') }),
        supporting('Signed', samlToken(saml)),
      ),
      tls: 'mutual',
      confirmation: 'sender-vouches',
    },
    {
      name: `Holder-of-key as the InitiatorToken, SAML ${saml}`,
      policy: policy(asymmetric({ initiator: samlToken(saml) }), wss11(), SEALED),
      confirmation: 'holder-of-key',
    },
  ]),
]
