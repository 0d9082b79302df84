import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startBackends } from '../../../src/backends/index.ts'
import { cleanUp, ECHO_WSDL, runGateway, servicePort, writeConfig } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { zeepCall } from '../peers/zeep.js'

const PART_ORDER_WSDL = fileURLToPath(new URL('../../../examples/car-parts/part-order.wsdl', import.meta.url))
const STYLES = ['binary', 'x509data']
const keys = testKeys()
const signingAs = ({ keyFile, certFile }) => ({ keyFile, certFile, peerCertFile: keys.service.certFile })

// The first call installs zeep, which may take longer than a test is given.
beforeAll(() => zeepCall({ wsdl: ECHO_WSDL, operation: 'none' }))
afterAll(cleanUp)

/** echo.wsdl states actions, for which zeep would send addressing headers that it cannot sign. */
async function echo(gateway, request) {
  const wsdl = `${gateway.url('service')}?wsdl`
  const outcome = await zeepCall({
    wsdl,
    operation: 'echo',
    args: { text: 'Grüße' },
    addressing: false,
    ...request,
  })
  return { outcome, record: (await gateway.records()).at(-1) }
}

async function expectRefused(gateway, request, fault, code, reason) {
  const before = gateway.backend.calls.length
  const { outcome, record } = await echo(gateway, request)
  expect(outcome).toMatchObject({ fault: { code: `wsse:${fault}` } })
  expect(record).toMatchObject({ verdict: 'refused', code, reason: expect.stringMatching(reason) })
  expect(gateway.backend.calls).toHaveLength(before)
}

const ECHOED = { result: { text: 'Grüße', secret: null } }

describe('at a DSig port', () => {
  let gateway
  beforeAll(async () => {
    gateway = await servicePort({ policies: ['DSig'] })
  })

  test.each(STYLES)('zeep calls from ?wsdl in the %s style, and verifies the reply', async (style) => {
    const { outcome, record } = await echo(gateway, { ...signingAs(keys.client), style })
    expect(outcome).toEqual(ECHOED)
    expect(record).toMatchObject({ verdict: 'accepted', subject: 'CN=client,O=soapgate tests' })
  })

  test('it rejects the reply if it expects another signer', async () => {
    const { outcome } = await echo(gateway, { ...signingAs(keys.client), peerCertFile: keys.ca.certFile })
    expect(outcome).toEqual({ error: expect.stringContaining('SignatureVerificationFailed') })
  })

  test("it verifies the backend's fault", async () => {
    const { outcome } = await echo(gateway, { ...signingAs(keys.client), args: { text: 'reject' } })
    expect(outcome).toMatchObject({
      fault: { reason: 'rejected', detail: expect.stringContaining('asked to') },
    })
  })

  test.each([
    ['SHA-1', { signatureAlgorithm: 'sha1' }, 'UnsupportedAlgorithm', 'ALGORITHM', /rsa-sha1/],
    ['no Timestamp', { timestamp: false }, 'InvalidSecurity', 'POLICY_UNMET', /no Timestamp/],
    ['unsigned addressing', { addressing: true }, 'InvalidSecurity', 'POLICY_UNMET', /Action> is not signed/],
  ])('it is refused with %s', (_, request, ...refusal) =>
    expectRefused(gateway, { ...signingAs(keys.client), ...request }, ...refusal),
  )
})

describe("at the manufacturer's order service", () => {
  const dealer = keys.ca.issue('CN=ordering,O=dealer.example')
  let gateway
  let backends
  let files
  beforeAll(async () => {
    backends = await startBackends({ port: 0, jwksUrl: () => `${gateway.urls.admin}/jwks.json` })
    const backend = `${backends.url}/partOrder-svc`
    const port = { path: '/orders', backend, wsdl: PART_ORDER_WSDL, policies: ['DSig'], key: 'service' }
    const pems = { 'dealer.crt': dealer.certPem, 'dealer.key': dealer.keyPem }
    gateway = await runGateway(writeConfig({ ports: { 'part-orders': port } }, pems))
    const [certFile, keyFile] = Object.keys(pems).map((name) => join(dirname(gateway.file), name))
    files = { certFile, keyFile }
  })
  afterAll(() => backends.close())

  test.each(STYLES)(
    'zeep places an order in the %s style, with its stock addressing behaviour',
    async (style) => {
      const orderInfo = { custID: 'D-1001', reference: style, line: [{ partNo: '31002-BPd', quantity: 1 }] }
      const call = (operation, args) =>
        zeepCall({ wsdl: `${gateway.url('part-orders')}?wsdl`, operation, args, style, ...signingAs(files) })
      const placed = await call('newOrder', { orderInfo })
      expect(placed).toEqual({ result: expect.any(String) })
      expect(await call('requestOrderStatus', { orderID: placed.result })).toMatchObject({
        result: orderInfo,
      })
    },
  )
})

describe('with a UsernameToken', () => {
  const joe = { username: 'joe', password: 'secret', digest: true }

  test('zeep is accepted by digest, and refused with a wrong or a text password', async () => {
    const gateway = await servicePort({ policies: ['UsernameToken'] })
    expect(await echo(gateway, joe)).toMatchObject({ outcome: ECHOED, record: { subject: 'joe' } })
    await expectRefused(
      gateway,
      { ...joe, password: 'guess' },
      'FailedAuthentication',
      'PASSWORD',
      /is wrong/,
    )
    await expectRefused(
      gateway,
      { ...joe, digest: false },
      'InvalidSecurity',
      'POLICY_UNMET',
      /only inside TLS/,
    )
  })

  test('it is accepted by digest beside a signature', async () => {
    const gateway = await servicePort({ policies: ['DSig', 'UsernameToken'] })
    const called = await echo(gateway, { ...joe, ...signingAs(keys.client) })
    expect(called).toMatchObject({ outcome: ECHOED, record: { subject: 'joe' } })
  })
})
