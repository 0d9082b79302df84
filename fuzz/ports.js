// The config under test: for each scenario a service port, and a client port that calls it.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createAuthority } from '../dist/pki/index.js'

export const GATEWAY = 'http://gateway.invalid'
export const BACKEND = 'http://backend.invalid'

const SP = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702'
const SIGNED_HEADER = `<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy" xmlns:sp="${SP}"><sp:SignedParts><sp:Header Name="Account" Namespace="urn:fuzz"/></sp:SignedParts></wsp:Policy>`
const AUDIENCE = 'urn:fuzz:service'

const federated = (token, ...more) => ({
  signed: true,
  both: { policies: ['DSig', 'Federation', ...more], audience: AUDIENCE },
  service: { issuers: [{ name: 'urn:fuzz:issuer', cert: 'service.crt', senders: 'client.crt' }] },
  client: { token },
})
const under = (signed, ...policies) => ({ signed, both: { policies } })

/**
 * `signed` says that the policy vouches for the Body and the caller, and `attachments` that it does for those too. The
 * others lay their protocol's parser bare.
 */
export const SCENARIOS = {
  open: under(false),
  username: { both: { policies: ['UsernameToken'], assumeTls: true } },
  signed: { ...under(true, 'DSig'), replies: true },
  header: under(true, 'DSig', 'Addressing', 'header.xml'),
  attached: { ...under(true, 'DSig', 'SignAttachments'), attachments: true },
  sealed: { ...under(true, 'DSig', 'SignAttachments', 'EncryptAttachments'), attachments: true },
  encrypted: { ...under(true, 'DSig', 'Encrypt'), replies: true },
  gcm: {
    signed: true,
    both: { policies: ['DSig', 'Encrypt', 'UsernameToken'], algorithmSuite: 'Basic256GCM' },
  },
  symmetric: under(true, 'oracle/wss11_x509_token_with_message_protection'),
  conversation: under(true, 'DSig', 'Encrypt', 'SecureConversation'),
  saml2: federated({ service: 'to-sts', tokenType: 'saml20', keyType: 'public' }),
  saml1: federated({ service: 'to-sts', tokenType: 'saml11', keyType: 'bearer' }),
  vouched: federated({ vouchAs: 'urn:fuzz:issuer' }),
  reliable: under(true, 'DSig', 'ReliableMsg'),
  sequence: { ...under(false, 'ReliableMsg'), service: { callbacks: [`${BACKEND}/callback`] } },
  atomic: {
    ...under(false, 'ATMandatory'),
    service: { transactions: `${BACKEND}/tx`, callbacks: [GATEWAY] },
  },
  begin: { service: { transaction: 'begin', callbacks: [GATEWAY] } },
  sts: {
    both: { policies: ['UsernameToken'], assumeTls: true },
    service: {
      backend: undefined,
      tokenService: {
        issuer: 'urn:fuzz:issuer',
        relyingParties: [{ audience: AUDIENCE, cert: 'service.crt', encrypt: 'false' }],
      },
    },
  },
}

export function writeConfig(folder) {
  const save = (name, content) => writeFileSync(join(folder, name), content, { mode: 0o600 })
  const authority = createAuthority('CN=fuzz CA')
  const keys = {}
  for (const name of ['service', 'client']) {
    const { certPem, keyPem } = authority.issue(`CN=${name}`)
    save(`${name}.crt`, certPem)
    save(`${name}.key`, keyPem)
    keys[name] = { cert: `${name}.crt`, key: `${name}.key` }
  }
  save('ca.crt', authority.certPem)
  save('header.xml', SIGNED_HEADER)
  const caller = { key: 'client', peer: 'service.crt', username: 'joe', password: 'secret' }
  const ports = Object.entries(SCENARIOS).flatMap(([name, { both, service, client }]) => [
    [name, { path: `/${name}`, backend: `${BACKEND}/${name}`, key: 'service', ...both, ...service }],
    [`to-${name}`, { path: `/${name}`, partner: `${GATEWAY}/${name}`, ...caller, ...both, ...client }],
  ])
  const config = {
    listen: { public: '127.0.0.1:0', internal: '127.0.0.1:0' },
    publicUrl: GATEWAY,
    keys,
    users: { joe: { password: 'secret' }, ann: { password: 'another' } },
    // biome-ignore lint/suspicious/noTemplateCurlyInString: a variable of the config
    defaults: { trust: 'ca.crt', timeout: '${TIMEOUT}', persistence: 'memory' },
    ports: Object.fromEntries(ports),
  }
  save('gateway.yaml', JSON.stringify(config, undefined, 1))
}
