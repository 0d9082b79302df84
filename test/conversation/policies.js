// Policy files for the conversation tests.
export const SP = {
  1.3: 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702',
  '2005/02': 'http://schemas.xmlsoap.org/ws/2005/07/securitypolicy',
}

const sp = (name, ...nested) => `<sp:${name}><wsp:Policy>${nested.join('')}</wsp:Policy></sp:${name}>`
export const flags = (...names) => names.map((name) => `<sp:${name}/>`).join('')
const parts = (name) => `<sp:${name}><sp:Body/></sp:${name}>`

export const policy = (assertions, ns = SP['1.3']) =>
  `<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy" xmlns:sp="${ns}" xmlns:soapgate="urn:soapgate:policy">
${[assertions].flat().join('\n')}
</wsp:Policy>`

const USUAL = sp('AlgorithmSuite', flags('Basic256Sha256')) + flags('IncludeTimestamp')

const symmetric = (token) => sp('SymmetricBinding', sp('ProtectionToken', token), USUAL)
export const TLS = sp('TransportBinding', sp('TransportToken', sp('HttpsToken')), USUAL)
export const MUTUAL_TLS = sp(
  'TransportBinding',
  sp('TransportToken', sp('HttpsToken', flags('RequireClientCertificate'))),
  USUAL,
)
const ASYMMETRIC = sp(
  'AsymmetricBinding',
  sp('InitiatorToken', sp('X509Token')),
  sp('RecipientToken', sp('X509Token')),
  USUAL,
)
const PROTECTED_BODY = parts('SignedParts') + parts('EncryptedParts')

/** A symmetric binding with no token of the caller's, so that the caller is nobody. */
export const ANONYMOUS = policy([symmetric(sp('X509Token')), PROTECTED_BODY])

/** A conversation as a partner would write it. `token` goes into its SecureConversationToken. */
export function explicit({
  version = '1.3',
  token = '',
  trust = ['RequireClientEntropy', 'RequireServerEntropy'],
} = {}) {
  const context = sp('SecureConversationToken', token, sp('BootstrapPolicy', ASYMMETRIC, PROTECTED_BODY))
  const stated = trust ? sp(version === '1.3' ? 'Trust13' : 'Trust10', flags(...trust)) : ''
  return policy([symmetric(context), PROTECTED_BODY, stated], SP[version])
}
