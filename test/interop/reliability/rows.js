// The reliable ports that are run against other stacks. ../stacks/runner.js describes a row.
import { SOAP_12 } from '../stacks/contracts.js'
import { ADDRESSING, policy, WSA } from '../stacks/policies.js'

const RMP_11 = 'http://docs.oasis-open.org/ws-rx/wsrmp/200702'
const RMP_2005 = 'http://schemas.xmlsoap.org/ws/2005/02/rm/policy'

const SHA256 = { signatureAlgorithm: 'sha256', symmetricSignatureAlgorithm: 'sha256' }
const CXF_2005 = { addressingNamespace: WSA, exactlyOnceInOrder: true }

function row(name, { version = '1.1', cxf, metro, ...more }) {
  const old = version === '2005/02'
  return {
    name,
    version,
    namespace: old
      ? 'http://schemas.xmlsoap.org/ws/2005/02/rm'
      : 'http://docs.oasis-open.org/ws-rx/wsrm/200702',
    gateway: {
      persistence: 'sqlite',
      reliability: { retryAfter: '100ms', ...(old && more.policies && { version }) },
    },
    cxf: {
      reliable: old ? CXF_2005 : {},
      // CXF's default, which the peer otherwise changes.
      properties: { 'org.apache.cxf.oneway.robust': false },
      ...cxf,
    },
    metro: { reliable: { ordered: old }, ...metro },
    ...more,
  }
}

const BUNDLED = { policies: ['ReliableMsg'] }
const CONVERSATION = {
  policies: ['DSig', 'Encrypt', 'SecureConversation', 'ReliableMsg'],
  cxf: SHA256,
  metro: { gateway: { hmacAlgorithm: 'hmac-sha1' } },
}

export const RM_11 = row('1.1', BUNDLED)
export const RM_2005 = row('2005/02', { ...BUNDLED, version: '2005/02' })
export const RM_SOAP_12 = row('1.1 over SOAP 1.2', { ...BUNDLED, wsdl: SOAP_12 })
export const SIGNED = row('1.1, signed and encrypted', {
  policies: ['DSig', 'Encrypt', 'ReliableMsg'],
  cxf: SHA256,
})
export const CONVERSATION_11 = row('1.1 in a conversation', CONVERSATION)
export const CONVERSATION_2005 = row('2005/02 in a conversation', { ...CONVERSATION, version: '2005/02' })

export const OWN_11 = row("1.1 by a partner's policy", {
  policy: policy(
    ADDRESSING,
    `<rmp:RMAssertion xmlns:rmp="${RMP_11}"><wsp:Policy><rmp:DeliveryAssurance><wsp:Policy>
      <rmp:ExactlyOnce/><rmp:InOrder/>
    </wsp:Policy></rmp:DeliveryAssurance></wsp:Policy></rmp:RMAssertion>`,
  ),
})
export const OWN_2005 = row("2005/02 by a partner's policy", {
  version: '2005/02',
  policy: policy(
    ADDRESSING,
    `<rmp:RMAssertion xmlns:rmp="${RMP_2005}"><rmp:InactivityTimeout Milliseconds="600000"/></rmp:RMAssertion>`,
  ),
})

export const ADDRESSED = row('no sequence', { policies: ['Addressing'] })
export const ADDRESSED_AND_SIGNED = row('no sequence, signed and encrypted', {
  policies: ['DSig', 'Encrypt', 'Addressing'],
  cxf: SHA256,
})

export const named = (...rows) => rows.map((one) => [one.name, one])

/** Each row with each kind of operation, for `test.each`. */
export const bothWays = (...rows) =>
  rows.flatMap((one) => [
    [`${one.name}, one-way`, one, 'notify'],
    [`${one.name}, request-reply`, one, 'echo'],
  ])
