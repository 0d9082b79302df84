// What CXF must be told, beside a binding's policy, to be one end of it.
import { testKeys } from '../../support/keys.js'
import { TRUST } from '../federation/cxf-rows.js'
import { AUDIENCE, assertionOfAnn, stsKey } from '../federation/token-services.js'

/** The Basic Security Profile, which CXF enforces by default, has neither of these. */
const profileOf = ({ texts }) => ({
  'ws-security.is-bsp-compliant': !/KeyValueToken|Basic192/.test(texts.both),
})

function common({ security, reliability, addressing }) {
  const hash = security.binding?.suite.rsa[0].hash
  return {
    allowRsa15: true,
    vendorSuites: /MGF|Mgf|Sha512/.test(security.binding?.suite.name),
    signatureAlgorithm: hash,
    symmetricSignatureAlgorithm: hash,
    reliable: reliability && {
      addressingNamespace: reliability.version.name === '2005/02' ? addressing?.[0].ns : undefined,
    },
  }
}

function confirmationOf({ spec, security }) {
  const supporting = security.supporting.find(({ token }) => token === spec)
  return !supporting || supporting.endorsing ? 'holder-of-key' : 'bearer'
}

function tokenRequestOf({ spec, security }) {
  const trust = security.trust?.ns ?? TRUST['1.3']
  return {
    portName: trust === TRUST['1.3'] ? 'Soap11' : 'Soap11Trust2005',
    keyType: !spec.keyType && security.binding?.kind === 'asymmetric' ? `${trust}/PublicKey` : undefined,
  }
}

export function asClient(binding, wsdl, sts) {
  const keys = testKeys()
  const { token, bootstrap, mutual, security } = binding
  return {
    ...common(binding),
    wsdl,
    key: keys.client,
    trust: [keys.ca.certFile],
    peerCertFile: keys.service.certFile,
    username: 'joe',
    password: 'secret',
    basicAuth: Boolean(security.basicAuthentication),
    ...(mutual && { tls: { key: keys.client } }),
    ...(token && {
      sts: { ...sts.forCxf, ...tokenRequestOf(token) },
      stsInBootstrap: token.security === bootstrap,
      saml: assertionOfAnn(confirmationOf(token)),
    }),
    properties: { ...profileOf(binding), 'security.sts.applies-to': AUDIENCE },
  }
}

export function asService(binding, wsdl) {
  const keys = testKeys()
  return {
    ...common(binding),
    wsdl,
    key: keys.service,
    trust: [keys.ca.certFile, keys.client.certFile, stsKey().certFile],
    users: { joe: 'secret' },
    ...(binding.tls && { tls: { key: keys.tls, requireClientCert: binding.mutual } }),
    properties: { ...profileOf(binding), 'security.audience-restrictions': AUDIENCE },
  }
}
