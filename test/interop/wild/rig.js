// Three gateways that hold the ports of every binding: service ports with and without TLS, and client ports.
import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { JWT_TYPE } from '../../../src/policies/federation/names.ts'
import { BASE64, WSSE } from '../../../src/policies/security/names.ts'
import { Envelope } from '../../../src/soap/envelope.ts'
import { contentTypeOf } from '../../../src/soap/http.ts'
import { vocabulary } from '../../../src/xml/index.ts'
import { echo } from '../../support/backend.js'
import { ECHO_WSDL, envelope, runGateway, stubServer, writeConfig } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { TRUST } from '../federation/cxf-rows.js'
import { AUDIENCE, clientIssuer, startOurSts, stsIssuer, stsKey } from '../federation/token-services.js'
import { SOAP_12 } from '../stacks/contracts.js'
import { limitOf } from './limits.js'

const JWT_ISSUER = 'https://jwt.example'
const COMMON = { allowLegacy: true, persistence: 'memory' }

/** A message of the real WSDL. Nothing validates its content. */
export function messageOf({ version }, { element }, text) {
  const content = element && vocabulary(element.ns, element.ns ? 'm' : '')(element.local, {}, text)
  return Envelope.create(version, ...(content ? [content] : [])).toBytes()
}

/** The echo service under a binding's policies. CXF gets this, since a real WSDL would make it fetch schemas. */
const asEcho = ({ id, version }) => ({
  wsdl: version.name === '1.2' ? 'echo12.wsdl' : ECHO_WSDL,
  policies: [`${id}-both.xml`],
  operations: { echo: { input: `${id}-input.xml`, output: `${id}-output.xml` } },
})

const filesOf = (bindings) =>
  Object.fromEntries([
    ['echo12.wsdl', SOAP_12.text],
    ...bindings.flatMap(({ id, texts }) =>
      Object.entries(texts).map(([at, text]) => [`${id}-${at}.xml`, text]),
    ),
  ])

/** Neither our token service nor CXF's issues JWTs, so this one answers every request with the same. */
async function startJwtService() {
  const { publicKey, privateKey } = await generateKeyPair('ES256')
  const claims = { iss: JWT_ISSUER, aud: AUDIENCE, sub: 'joe' }
  const jwt = await new SignJWT(claims)
    .setProtectedHeader({ alg: 'ES256' })
    .setExpirationTime('1h')
    .sign(privateKey)
  const response = `<t:RequestSecurityTokenResponse xmlns:t="${TRUST['1.3']}"><t:RequestedSecurityToken>
    <BinarySecurityToken xmlns="${WSSE}" ValueType="${JWT_TYPE}" EncodingType="${BASE64}">${btoa(jwt)}</BinarySecurityToken>
  </t:RequestedSecurityToken></t:RequestSecurityTokenResponse>`
  const server = await stubServer(({ body }) => {
    const { version } = Envelope.parse(body)
    return {
      headers: { 'content-type': contentTypeOf(version) },
      body: envelope(response, { ns: version.ns }),
    }
  })
  return { url: server.url, jwks: JSON.stringify({ keys: [await exportJWK(publicKey)] }) }
}

/** The port `ID` is under the real document, and `ID-echo` under the same policies with the echo contract. */
export async function startServices(bindings) {
  const jwt = await startJwtService()
  const byId = new Map(bindings.map((one) => [one.id, one]))
  const backend = await stubServer((call) => {
    const binding = byId.get(call.url.slice(1))
    if (!binding) return echo(call)
    const { operation, version } = binding
    if (!operation.output) return { status: 202 }
    return {
      headers: { 'content-type': contentTypeOf(version) },
      body: messageOf(binding, operation.output, 'answer'),
    }
  })
  const portsOf = (binding) =>
    [
      [binding.id, binding.settings],
      ...(binding.withCxf ? [[`${binding.id}-echo`, asEcho(binding)]] : []),
    ].map(([name, settings]) => [
      name,
      {
        path: `/${name}`,
        backend: `${backend.url}/${name}`,
        ...(binding.transaction && { transactions: backend.url }),
        ...settings,
      },
    ])
  const start = (tls) => {
    const own = bindings.filter((one) => one.tls === tls)
    const config = {
      listen: tls ? { public: { address: '127.0.0.1:0', key: 'tls' } } : {},
      defaults: {
        ...COMMON,
        callbacks: [backend.url],
        key: 'service',
        trust: [testKeys().ca.certFile, testKeys().client.certFile],
        audience: AUDIENCE,
        issuers: [
          stsIssuer(),
          { ...clientIssuer(), allowSha1: true },
          { name: JWT_ISSUER, jwks: 'keys.json' },
        ],
      },
      ports: Object.fromEntries(own.flatMap(portsOf)),
    }
    return runGateway(writeConfig(config, { ...filesOf(own), 'keys.json': jwt.jwks }))
  }
  const [plain, secure, sts] = [await start(false), await start(true), await startOurSts({})]
  const gatewayOf = ({ tls }) => (tls ? secure : plain)
  /** Saves what `?wsdl` gives for a binding's echo port. */
  const published = (binding) => {
    const gateway = gatewayOf(binding)
    const name = `${binding.id}-echo`
    const file = join(dirname(gateway.file), `${name}.wsdl`)
    const text = gateway.config.ports.find((port) => port.name === name).wsdl(gateway.url(name), 'wsdl')
    const [address] =
      /(?:[lL]ocation|URI)="(?!#|https?:\/\/127\.0\.0\.1:)[^"]*|<[\w:]*(?:Address|Issuer)\b.*/.exec(text) ??
      []
    if (address) throw new Error(`CXF might call ${address}`)
    writeFileSync(file, text)
    return file
  }
  return { backend, sts, jwt, gatewayOf, published }
}

/** The port `ID` calls the service port of that name, and `ID-echo` the URL that `partners` has for the binding. */
export function startClients(bindings, { gatewayOf, sts, jwt, backend }, partners) {
  const portsOf = (binding) =>
    [
      [binding.id, gatewayOf(binding).url(binding.id), binding.settings],
      [`${binding.id}-echo`, partners.get(binding), asEcho(binding)],
    ]
      .filter(([, partner]) => partner)
      .map(([name, partner, settings]) => [
        name,
        {
          path: `/${name}`,
          partner,
          ...settings,
          timeout: (name !== binding.id && limitOf(binding, 'service')?.timeout) || '60s',
          audience: AUDIENCE,
          token: { service: binding.jwt ? 'jwt' : 'sts' },
        },
      ])
  const config = {
    defaults: {
      ...COMMON,
      callbacks: [backend.url],
      tls: { trust: testKeys().ca.certFile },
      key: 'client',
      peer: testKeys().service.certFile,
      username: 'joe',
      password: 'secret',
    },
    ports: {
      jwt: { partner: jwt.url },
      sts: {
        partner: sts.url('sts'),
        policies: ['DSig', 'Encrypt', 'UsernameToken'],
        peer: stsKey().certFile,
      },
      ...Object.fromEntries(bindings.flatMap(portsOf)),
    },
  }
  return runGateway(writeConfig(config, filesOf(bindings)))
}
