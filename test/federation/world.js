// A token service, a service that trusts it, and a client port that calls that through a recording wire.

import { ENCRYPTED, policy, SIGNED } from '../interop/stacks/policies.js'
import { envelope, keyEntry, pair, runGateway, stubServer, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { unsigned } from '../support/signer.js'
import { AUDIENCE, assertion, ISSUER, trusting } from './tokens.js'

export const STS = 'urn:test:sts'
export const T13 = 'http://docs.oasis-open.org/ws-sx/ws-trust/200512'
export const T05 = 'http://schemas.xmlsoap.org/ws/2005/02/trust'
const SP = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702'

export function issuedToken(keyType, { version = '2.0', nested = '', more = '' } = {}) {
  const tokenType = `http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV${version}`
  return `<sp:IssuedToken sp:IncludeToken="${SP}/IncludeToken/AlwaysToRecipient"><sp:RequestSecurityTokenTemplate xmlns:t="${T13}"><t:TokenType>${tokenType}</t:TokenType><t:KeyType>${T13}/${keyType}</t:KeyType>${more}</sp:RequestSecurityTokenTemplate><wsp:Policy>${nested}</wsp:Policy></sp:IssuedToken>`
}

export const protectedBy = (...assertions) => policy(...assertions, SIGNED, ENCRYPTED)

export function tokenService({ port, party, service, now, files } = {}) {
  const keys = testKeys()
  const relyingParties = [{ audience: AUDIENCE, cert: keys.service.certFile, ...party }]
  const sts = {
    path: '/sts',
    policies: ['DSig', 'Encrypt', 'UsernameToken'],
    key: 'sts',
    persistence: 'memory',
    tokenService: { issuer: STS, relyingParties, ...service },
    ...port,
  }
  return runGateway(writeConfig({ keys: { sts: keyEntry(keys.other) }, ports: { sts } }, files), { now })
}

/** The settings of a client port that reaches `sts`. */
const reaching = (sts, more) => ({
  partner: sts.url('sts'),
  policies: ['DSig', 'Encrypt', 'UsernameToken'],
  key: 'client',
  peer: testKeys().other.certFile,
  username: 'joe',
  password: 'secret',
  ...more,
})

/**
 * `text` is the service's policy, or a list of names. The client's gateway also has the port `front`, through which
 * `as(name)` gets the Soapgate-Identity that an application would pass on.
 */
export async function world(text, { sts: stsOptions, via, token, both, client, now, files: more } = {}) {
  const sts = await tokenService({ now, ...stsOptions })
  const application = await stubServer()
  const front = (path) => ({
    path,
    backend: application.url,
    policies: 'Federation',
    assumeTls: true,
    ...trusting({ organisation: 'dealer.example' }),
  })
  const issuers = [
    {
      name: STS,
      cert: testKeys().other.certFile,
      senders: testKeys().client.certFile,
      roles: { buyer: 'buyer' },
      organisationFromToken: true,
    },
  ]
  const files = Array.isArray(text) ? {} : { 'p.xml': text, ...more }
  const settings = {
    policies: Array.isArray(text) ? text : 'p.xml',
    audience: AUDIENCE,
    persistence: 'memory',
    ...both,
  }
  const clientPorts = {
    front: front('/front'),
    side: front('/side'),
    ...(token?.service !== null && { sts: reaching(sts, via) }),
  }
  const started = await pair(settings, {
    service: { issuers },
    client: {
      token: { service: 'sts', ...token, ...(token?.service === null && { service: undefined }) },
      ...client,
    },
    clientPorts,
    files,
    now,
  })
  const as = async (name, port = 'front', options = {}) => {
    await started.client.call(port, unsigned({ tokens: assertion({ name, issuer: ISSUER, ...options }) }))
    return { headers: { 'soapgate-identity': application.calls.at(-1).headers['soapgate-identity'] } }
  }
  const call = (options) => started.client.call('client', envelope(), options)
  const issued = async () => (await sts.records()).filter(({ verdict }) => verdict === 'accepted')
  return { ...started, sts, as, call, issued }
}
