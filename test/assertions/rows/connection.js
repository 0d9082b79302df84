// What the connection must prove, and addressing.
import { http, sp, transport, wsam, wsap, wsaw } from '../policy.js'
import { editing } from '../rig.js'
import { BOTH, row } from './row.js'

/** A port under these has no listener without TLS, so transport.test.js tries them on the connection. */
export const DEMAND_TLS = {
  TransportBinding: transport('').replace(/<sp:TransportToken>.*<\/sp:TransportToken>/, ''),
  TransportToken: transport(''),
  HttpsToken: transport(),
}

const https = (it) => transport(sp.HttpsToken(it))
const certificate = { tls: true, code: 'CERTIFICATE', fault: 'FailedAuthentication' }
const basic = { tls: true, code: 'HTTP_CREDENTIALS', fault: 'FailedAuthentication' }
const addressing = { code: 'ADDRESSING_REQUIRED', fault: 'MessageAddressingHeaderRequired' }
const alone = (it) => it

const dropAddressing = editing((_, message) =>
  message.removeHeaders(message.headers().filter(({ ns }) => ns.endsWith('/addressing'))),
)

export const CONNECTION = [
  row('RequireClientCertificate', 'with no certificate', https, {
    reason: /showed no certificate/,
    ...certificate,
  }),
  row('RequireClientCertificate', "with a stranger's", https, {
    sender: { key: 'stranger' },
    reason: /CN=stranger/,
    ...certificate,
  }),
  row('RequireClientCertificate', 'with an expired one', https, {
    sender: { key: 'expired' },
    reason: /expired on/,
    ...certificate,
  }),
  row(
    'RequireClientCertificate',
    'with none, where an attribute asks',
    (it) => transport(sp.HttpsToken({ RequireClientCertificate: it })),
    { is: 'true', instead: 'false', reason: /showed no certificate/, ...certificate },
  ),
  row('HttpBasicAuthentication', 'with no credentials', https, {
    reason: /has no Basic credentials/,
    ...basic,
  }),
  row('HttpBasicAuthentication', 'with a wrong password', https, {
    sender: { password: 'guess' },
    reason: /password/,
    ...basic,
  }),
  row('BasicAuthentication', 'with no credentials', alone, {
    is: http.BasicAuthentication(),
    reason: /has no Basic credentials/,
    ...basic,
  }),
  row('Addressing', 'with no such headers', alone, {
    is: wsam.Addressing(),
    wire: dropAddressing,
    reason: /the message has none/,
    ...addressing,
    ...BOTH,
  }),
  row('Addressing', 'with those of 2004', alone, {
    is: wsam.Addressing(),
    instead: wsap.UsingAddressing(),
    reason: /the message has version 2004/,
    ...addressing,
  }),
  row('UsingAddressing', 'with no such headers', alone, {
    is: wsaw.UsingAddressing(),
    reason: /the message has none/,
    ...addressing,
  }),
  row('UsingAddressing', 'with those of 1.0, where 2004 is asked', alone, {
    is: wsap.UsingAddressing(),
    instead: wsaw.UsingAddressing(),
    reason: /the message has version/,
    ...addressing,
  }),
  row('AnonymousResponses', 'that wants its reply elsewhere', wsam.Addressing, {
    is: wsam.AnonymousResponses(),
    wire: (text) => text.replace('http://www.w3.org/2005/08/addressing/anonymous', 'urn:example:elsewhere'),
    code: 'REPLY_ADDRESS',
    fault: 'OnlyAnonymousAddressSupported',
    reason: /replies go on the request's connection/,
  }),
].flat()
