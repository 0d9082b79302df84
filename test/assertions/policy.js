// Writes policies as text.
const SP = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702'

const NAMESPACES = {
  wsp: 'http://www.w3.org/ns/ws-policy',
  sp: SP,
  cxf: 'http://cxf.apache.org/custom/security-policy',
  http: 'http://schemas.microsoft.com/ws/06/2004/policy/http',
  wsam: 'http://www.w3.org/2007/05/addressing/metadata',
  wsaw: 'http://www.w3.org/2006/05/addressing/wsdl',
  wsap: 'http://schemas.xmlsoap.org/ws/2004/08/addressing/policy',
  e: 'urn:soapgate:echo',
  x: 'urn:example:unknown',
}

/** `sp.Name(attributes?, ...nested)` is that assertion, with the nested ones inside a wsp:Policy. */
function assertions(prefix) {
  const write = (local, parts) => {
    const given = typeof parts[0] === 'object' ? parts.shift() : {}
    const attributes = Object.entries(given).map(([name, value]) => ` ${name}="${value}"`)
    const nested = parts.length > 0 ? `<wsp:Policy>${parts.join('')}</wsp:Policy>` : ''
    return `<${prefix}:${local}${attributes.join('')}>${nested}</${prefix}:${local}>`
  }
  return new Proxy(
    {},
    {
      get:
        (_, local) =>
        (...parts) =>
          write(local, parts),
    },
  )
}

export const [sp, cxf, http, wsam, wsaw, wsap] = ['sp', 'cxf', 'http', 'wsam', 'wsaw', 'wsap'].map(assertions)

export function policyFile(content) {
  const declarations = Object.entries(NAMESPACES).map(([prefix, ns]) => `xmlns:${prefix}="${ns}"`)
  return `<wsp:Policy ${declarations.join(' ')}>${content}</wsp:Policy>`
}

export const oneOf = (...alternatives) =>
  `<wsp:ExactlyOne>${alternatives.map((one) => `<wsp:All>${one}</wsp:All>`).join('')}</wsp:ExactlyOne>`

export const include = (when) => ({ 'sp:IncludeToken': `${SP}/IncludeToken/${when}` })
export const suite = (name, attributes = {}) =>
  sp.AlgorithmSuite(attributes, (name.includes('GCM') ? cxf : sp)[name]())

export const X509 = sp.X509Token()
export const SUITE = suite('Basic256Sha256')
export const TIMESTAMP = sp.IncludeTimestamp()
export const DIGEST_USER = sp.UsernameToken(sp.HashPassword())
export const INITIATOR = sp.InitiatorToken(X509)
export const RECIPIENT = sp.RecipientToken(X509)

export const BODY = '<sp:Body/>'
export const NOTE = '<sp:Header Name="note" Namespace="urn:soapgate:echo"/>'
export const SECRET = '<sp:XPath>//e:secret</sp:XPath>'
/** A protection assertion. Its children are parameters, and not a nested policy. */
export const parts = (local, ...selectors) => `<sp:${local}>${selectors.join('')}</sp:${local}>`
export const SIGNED = parts('SignedParts', BODY)
export const ENCRYPTED = parts('EncryptedParts', BODY)

export const asymmetric = (...more) => sp.AsymmetricBinding(INITIATOR, RECIPIENT, SUITE, ...more)
export const symmetric = (token = X509, ...more) =>
  sp.SymmetricBinding(sp.ProtectionToken(token), SUITE, ...more)
export const transport = (token = sp.HttpsToken(), ...more) =>
  sp.TransportBinding(sp.TransportToken(token), SUITE, ...more)
