// A stand-in for the gateway's side of the contract, and a client that checks every reply against the schemas.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { onTestFinished } from 'vitest'
import { startBackends } from '../../src/backends/index.ts'
import { packagePath } from '../../src/paths.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { readFault } from '../../src/soap/fault.ts'
import { requestHeaders } from '../../src/soap/http.ts'
import { SOAP11 } from '../../src/soap/version.ts'
import { toXml } from '../../src/xml/index.ts'

export const CAR_PARTS = 'http://manufacturer.example/car-parts'
export const SPV = 'http://www.purchase.com/spv'
const ACCOUNTING = 'http://www.purchase.com/accounting'
const PROFILE = 'http://www.purchase.com/profile'
export const WAREHOUSE = 'http://www.supplier.com/warehouse'
export const NOW = Date.parse('2025-06-15T12:00:00Z')

export const example = (name) => readFileSync(packagePath('examples', name), 'utf8')

export const envelope = (body, { version = SOAP11, header = '' } = {}) =>
  `<s:Envelope xmlns:s="${version.ns}"><s:Header>${header}</s:Header><s:Body>${body}</s:Body></s:Envelope>`

export const within = (transaction) => ({ headers: { 'soapgate-transaction': transaction } })

/** A request file, with the text of some elements changed. */
export const exampleWith = (name, changes = {}) =>
  Object.entries(changes).reduce(
    (xml, [local, value]) => xml.replace(new RegExp(`(?<=<${local}>)[^<]*`), value),
    example(name),
  )

/** A new folder, until the current test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-backends-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

const SCHEMAS = {
  [CAR_PARTS]: 'car-parts/car-parts.xsd',
  [WAREHOUSE]: 'car-parts/warehouse.xsd',
  [ACCOUNTING]: 'service-packs/accounting.xsd',
  [PROFILE]: 'service-packs/profile.xsd',
  [SPV]: 'service-packs/spv.xsd',
}

/** Throws unless libxml2 finds the element valid under the schema of its namespace. */
export function validate(element) {
  const schema = XmlDocument.fromString(example(SCHEMAS[element.ns]))
  const validator = XsdValidator.fromDoc(schema)
  const document = XmlDocument.fromString(toXml(element))
  try {
    validator.validate(document)
  } finally {
    for (const resource of [document, validator, schema]) resource.dispose()
  }
}

/** The text of every element of that name below `element`, in order. */
export const texts = (element, local) => element.descendants(element.ns, local).map((found) => found.text())

/** Signs identities and serves their key, until the current test ends. */
export async function startIssuer() {
  const keys = []
  let current
  const issuer = {
    fetches: 0,
    failing: false,
    async rotate() {
      const { privateKey, publicKey } = await generateKeyPair('ES256')
      current = { kid: randomUUID(), privateKey }
      keys.push({ ...(await exportJWK(publicKey)), kid: current.kid })
    },
    sign: (payload, key = current.privateKey) =>
      new SignJWT(payload).setProtectedHeader({ alg: 'ES256', kid: current.kid }).sign(key),
  }
  await issuer.rotate()
  const server = createServer((_request, response) => {
    issuer.fetches++
    response.writeHead(issuer.failing ? 503 : 200, { connection: 'close' }).end(JSON.stringify({ keys }))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => once(server.close(), 'close'))
  issuer.jwksUrl = `http://127.0.0.1:${server.address().port}/jwks.json`
  return issuer
}

export async function post(url, body, headers = {}) {
  const response = await fetch(url, {
    method: 'POST',
    body,
    headers: { ...requestHeaders(SOAP11), ...headers },
  })
  const bytes = Buffer.from(await response.arrayBuffer())
  const reply = response.headers.get('content-type')?.includes('xml') ? Envelope.parse(bytes) : undefined
  return {
    status: response.status,
    contentType: response.headers.get('content-type'),
    text: bytes.toString(),
    version: reply?.version,
    payload: reply?.payload,
    fault: reply && readFault(reply),
  }
}

const USUAL_CALLERS = {
  '/partOrder-svc': { aud: 'part-orders', organisation: 'dealer.example' },
  '/inventory-svc': { aud: 'inventory', organisation: 'supplier.com' },
  '/warehouse/orders-svc': { aud: 'warehouse-orders', organisation: 'supplier.com' },
  '/supplier-answers': { aud: 'supplier-site-orders', organisation: 'supplier.com' },
  '/warehouse-1/orders-svc': { aud: 'plant-1' },
  '/warehouse-2/orders-svc': { aud: 'plant-2' },
  '/account': { aud: 'accounting' },
  '/profile': { aud: 'profile' },
  '/spv': { aud: 'service-packs', organisation: 'customer.example' },
}

/** Starts the backends, or what `starter` starts, for the current test. */
export async function start(options = {}, starter = startBackends) {
  const { now = () => NOW } = options
  const issuer = await startIssuer()
  const { url, close } = await starter({ port: 0, jwksUrl: issuer.jwksUrl, now, ...options })
  onTestFinished(close)

  const identity = (path, overrides = {}) => {
    const { organisation, ...rest } = { ...USUAL_CALLERS[path], ...overrides }
    const exp = Math.floor(now() / 1000) + 60
    return issuer.sign({ iss: 'soapgate', sub: 'CN=Joe', roles: [], claims: { organisation }, exp, ...rest })
  }

  const call = async (path, message, { headers, ...caller } = {}) => {
    const reply = await post(url + path, message, {
      'soapgate-identity': await identity(path, caller),
      ...headers,
    })
    const described = reply.fault ? reply.fault.detail : reply.payload
    if (described) validate(described)
    return reply
  }

  /** One of the gateway's three calls to the service at `path`. Gives the HTTP status. */
  const tell = async (path, name, transaction, caller) => {
    const token = await identity(path, { kind: 'gateway', ...caller })
    const headers = { 'soapgate-identity': token, 'soapgate-transaction': transaction }
    return (await post(`${url}${path}/tx/${name}`, '', headers)).status
  }

  return { url, close, issuer, identity, call, tell }
}
