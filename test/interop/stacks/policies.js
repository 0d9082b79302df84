// Builds WS-SecurityPolicy documents as text. Among an assertion's children, a bare word such as
// 'IncludeTimestamp' stands for the empty assertion of that name, and anything falsy is left out.
import { ECHO_NS } from '../../support/backend.js'

const SP_12 = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702'
const VERSIONS = {
  1.1: {
    sp: 'http://schemas.xmlsoap.org/ws/2005/07/securitypolicy',
    wsp: 'http://schemas.xmlsoap.org/ws/2004/09/policy',
  },
  1.2: { sp: SP_12, wsp: 'http://www.w3.org/ns/ws-policy' },
}
const SP_13 = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200802'
const CXF = 'http://cxf.apache.org/custom/security-policy'

export const WSA = 'http://www.w3.org/2005/08/addressing'
export const WSA_2004 = 'http://schemas.xmlsoap.org/ws/2004/08/addressing'

const join = (children) =>
  children
    .flat(Number.POSITIVE_INFINITY)
    .filter(Boolean)
    .map((child) => (child.startsWith('<') ? child : `<${child.includes(':') ? '' : 'sp:'}${child}/>`))
    .join('')

/** An assertion with a nested policy. `tag` may have attributes after the name. */
export const sp = (tag, ...children) =>
  `<sp:${tag}><wsp:Policy>${join(children)}</wsp:Policy></sp:${tag.split(' ')[0]}>`

/** A policy document. Version 1.3 keeps the namespace of 1.2, and adds assertions with the prefix `sp13`. */
export function policyIn(version, ...assertions) {
  const { sp: ns, wsp } = VERSIONS[version]
  const body = join(assertions).replaceAll(`${SP_12}/IncludeToken`, `${ns}/IncludeToken`)
  return `<wsp:Policy xmlns:wsp="${wsp}" xmlns:sp="${ns}" xmlns:sp13="${SP_13}" xmlns:cxf="${CXF}">${body}</wsp:Policy>`
}

export const policy = (...assertions) => policyIn('1.2', ...assertions)

/** Each argument is one alternative: an assertion, or a list of them. */
export const exactlyOne = (...alternatives) =>
  `<wsp:ExactlyOne>${alternatives.map((one) => `<wsp:All>${join([one])}</wsp:All>`).join('')}</wsp:ExactlyOne>`

/** A token assertion. `include` is the last segment of its IncludeToken URI. */
export const token = (name, include, ...children) =>
  sp(`${name} sp:IncludeToken="${SP_12}/IncludeToken/${include}"`, ...children)

export const x509 = (include, ...children) =>
  token(
    'X509Token',
    include,
    ...children,
    !children.some((one) => /^WssX509/.test(one)) && 'WssX509V3Token10',
  )

export const username = (...children) =>
  token('UsernameToken', 'AlwaysToRecipient', ...children, 'WssUsernameToken10')

const suite = (name) => sp('AlgorithmSuite', name.includes('GCM') ? `cxf:${name}` : name)

/**
 * A binding's `suite`, `layout`, `timestamp`, and further assertions in `also`. `entire` is on by default,
 * because Metro does not sign the Body itself without it.
 */
const properties = ({
  suite: name = 'Basic256',
  layout = 'Lax',
  timestamp = true,
  entire = true,
  also = [],
}) => [
  suite(name),
  sp('Layout', layout),
  timestamp && 'IncludeTimestamp',
  entire && 'OnlySignEntireHeadersAndBody',
  also,
]

/** `tokens` replaces the InitiatorToken and the RecipientToken. */
export const asymmetric = ({
  initiator = x509('AlwaysToRecipient'),
  recipient = x509('Never'),
  tokens = [sp('InitiatorToken', initiator), sp('RecipientToken', recipient)],
  ...options
} = {}) => sp('AsymmetricBinding', tokens, properties(options))

export const symmetric = ({ protection = x509('Never', 'RequireThumbprintReference'), ...options } = {}) =>
  sp('SymmetricBinding', sp('ProtectionToken', protection), properties(options))

export const transport = ({ https = sp('HttpsToken'), ...options } = {}) =>
  sp('TransportBinding', sp('TransportToken', https), properties({ ...options, entire: false }))

/** `kind` is what comes before "SupportingTokens", such as 'SignedEncrypted' or ''. */
export const supporting = (kind, ...children) => sp(`${kind}SupportingTokens`, ...children)

const REFERENCES = ['MustSupportRefKeyIdentifier', 'MustSupportRefIssuerSerial']
export const wss10 = () => sp('Wss10', REFERENCES)
export const wss11 = (...more) =>
  sp('Wss11', REFERENCES, 'MustSupportRefThumbprint', 'MustSupportRefEncryptedKey', more)

export const header = (namespace, name) =>
  `<sp:Header${name ? ` Name="${name}"` : ''} Namespace="${namespace}"/>`

/** `kind` is 'Signed', 'Encrypted' or 'Required'. */
export const parts = (kind, ...children) => `<sp:${kind}Parts>${join(children)}</sp:${kind}Parts>`

/** `kind` may also be 'ContentEncrypted'. The prefix `e` is the echo service's. */
export const elements = (kind, ...paths) =>
  `<sp:${kind}Elements>${paths.map((path) => `<sp:XPath xmlns:e="${ECHO_NS}">${path}</sp:XPath>`).join('')}</sp:${kind}Elements>`

export const SIGNED = parts('Signed', 'Body', header(WSA), header(WSA_2004))
export const ENCRYPTED = parts('Encrypted', 'Body')

export const ADDRESSING =
  '<wsam:Addressing xmlns:wsam="http://www.w3.org/2007/05/addressing/metadata"><wsp:Policy/></wsam:Addressing>'
