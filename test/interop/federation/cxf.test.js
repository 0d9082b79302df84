import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, clientPort, envelope, payload, post, stubServer } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { startCxf } from '../peers/cxf.js'
import { peerCallsGateway, servePublished, startPeerClient } from '../stacks/runner.js'
import { FEDERATION, ISSUED, SELF_ISSUED, TOKEN_TYPES } from './cxf-rows.js'
import {
  AUDIENCE,
  assertionOfAnn,
  CLIENT_ISSUER,
  clientIssuer,
  STS_ISSUER,
  startCxfSts,
  startOurSts,
  stsIssuer,
} from './token-services.js'

let cxf
beforeAll(async () => {
  cxf = await startCxf()
})
afterAll(() => cxf?.stop())
afterEach(cleanUp)

const accepting = (issuer) => ({ service: { audience: AUDIENCE, issuers: [issuer], allow: ['role:buyer'] } })

const withClient = (row, issuer, client) => ({
  ...row,
  gateway: accepting(issuer),
  cxf: { ...row.cxf, client },
})

const usingSts = (sts, row) => ({
  sts: sts.forCxf,
  stsInBootstrap: row.conversation,
  properties: { 'security.sts.applies-to': AUDIENCE },
})

/** A TLS row has no wire to look at. */
function expectOnWire(row, wire) {
  if (row.tls) return
  const { body } = wire.calls[0]
  for (const pattern of row.shows ?? []) expect(body).toMatch(pattern)
  if (row.encryptToken) expect(body).not.toMatch(/:Assertion\b|>joe</)
}

/** CXF's client calls a service port, which must find `caller` with the role buyer. */
async function cxfCallsGateway(row, { issuer, caller, client }) {
  const { wire } = await peerCallsGateway(cxf, 'cxf', { ...withClient(row, issuer, client), caller })
  expectOnWire(row, wire)
}

const wireTo = (url) =>
  stubServer(async ({ headers: { 'content-type': type, soapaction }, body }) => {
    const reply = await post(url, body, { headers: { 'content-type': type, soapaction } })
    return { ...reply, headers: { 'content-type': reply.headers['content-type'] } }
  })

/** A client port calls CXF's service twice. Resolves to who that service took the caller for. */
async function gatewayCallsCxf(row, { token, ports }) {
  const properties = {
    'security.audience-restrictions': AUDIENCE,
    'security.enable.unsigned-saml-assertion.principal': true,
  }
  const service = await servePublished(cxf, 'cxf', {
    ...row,
    gateway: accepting(clientIssuer()),
    cxf: { ...row.cxf, properties },
  })
  const policies = row.policies ?? ['row.xml']
  const wire = row.tls ? { url: service.url } : await wireTo(service.url)
  const gateway = await clientPort(
    wire.url,
    {
      policies,
      ...(row.wsdl && { wsdl: 'row.wsdl' }),
      persistence: 'memory',
      audience: AUDIENCE,
      username: 'ann',
      token,
    },
    { config: { ports }, files: { 'row.xml': row.policy ?? '', 'row.wsdl': row.wsdl?.text ?? '' } },
  )
  for (const text of ['first', 'second']) {
    const { record, fault, body } = await gateway.call(
      'client',
      envelope(payload(text), { ns: row.wsdl?.soap }),
    )
    expect(record.outcome, `${record.reason}; ${fault?.reason}`).toBe('reply')
    expect(body).toMatch(new RegExp(`echoResponse.*>${text}<`, 's'))
  }
  expectOnWire(row, wire)
  const callers = (await service.calls()).map(({ principal, token }) => [principal, token?.issuer])
  expect(callers).toEqual([callers[0], callers[0]])
  return { subject: callers[0][0], issuer: callers[0][1], received: await service.received() }
}

const userOf = (row) => (row.onBehalfOf ? 'ann' : 'joe')

describe.each(Object.entries(ISSUED))('%s', (_, rows) => {
  for (const row of rows) {
    test(`${row.name}: CXF gets it from our token service`, async () => {
      const sts = await startOurSts(row)
      await cxfCallsGateway(row, { issuer: stsIssuer(), caller: userOf(row), client: usingSts(sts, row) })
      const operation = row.trust === '1.3' ? 'Issue' : 'Issue2005'
      expect(await sts.records({ port: 'sts' })).toMatchObject([
        { operation, verdict: 'accepted', outcome: 'reply' },
      ])
    })

    test(`${row.name}: a client port gets it from CXF's STS`, async () => {
      const sts = await startCxfSts(cxf, row)
      // CXF's STS speaks only WS-Trust 1.3, whatever the partner's policy says.
      const token = { service: 'sts', version: '1.3', ...(row.onBehalfOf && { vouchAs: CLIENT_ISSUER }) }
      const seen = await gatewayCallsCxf(row, { token, ports: { sts: sts.port } })
      expect(seen).toMatchObject({ subject: userOf(row), issuer: STS_ISSUER })
      expect(await sts.received()).toHaveLength(1)
      expect(seen.received).toHaveLength(row.conversation ? 3 : 2)
    })
  }
})

describe('an assertion that the client makes', () => {
  for (const row of SELF_ISSUED) {
    test(`${row.name}: CXF is the client`, async () => {
      const client = { saml: assertionOfAnn(row.confirmation) }
      await cxfCallsGateway(row, { issuer: clientIssuer(), caller: 'ann', client })
    })

    // A client port makes no kind but sender-vouches.
    if (row.clientOnly || row.confirmation !== 'sender-vouches') continue
    test(`${row.name}: CXF is the service`, async () => {
      const seen = await gatewayCallsCxf(row, { token: { vouchAs: CLIENT_ISSUER } })
      expect(seen).toMatchObject({ subject: 'ann', issuer: CLIENT_ISSUER })
      if (!row.tls) expect(seen.received[0].signed).toEqual(expect.arrayContaining(['Assertion', 'Body']))
    })
  }
})

test.each(['saml11', 'saml20'])(
  "a client port takes %s from CXF's STS to [DSig, Federation]",
  async (tokenType) => {
    const sts = await startCxfSts(cxf, {})
    const token = { service: 'sts', tokenType }
    const seen = await gatewayCallsCxf(FEDERATION, { token, ports: { sts: sts.port } })
    expect(seen).toMatchObject({ subject: 'joe', issuer: STS_ISSUER })
  },
)

describe("a service port refuses CXF's client", () => {
  async function expectRefused(row, reason) {
    const { gateway, client } = await startPeerClient(cxf, 'cxf', row)
    expect(await client.call('echo', payload())).not.toHaveProperty('body')
    expect(await gateway.records({ port: 'service' })).toMatchObject([
      { verdict: 'refused', reason: expect.stringMatching(reason) },
    ])
    expect(gateway.backend.calls).toEqual([])
  }
  const another = () => testKeys().signOnly

  test('with a token that the issuer did not sign', async () => {
    const [row] = ISSUED['an issued token']
    const issuer = { ...stsIssuer(), cert: another().certFile }
    await expectRefused(
      withClient(row, issuer, usingSts(await startOurSts(row), row)),
      /is not signed by a certificate of the issuer/,
    )
  })

  test.each([
    [
      'with a token for another audience',
      () => ({ saml: assertionOfAnn('bearer', 'urn:other') }),
      /audience is "urn:other"/,
    ],
    [
      "with another holder's token",
      () => ({ saml: assertionOfAnn('holder-of-key'), key: another() }),
      /not signed with the key of the holder-of-key token/,
    ],
    [
      'that may not vouch',
      () => ({ saml: assertionOfAnn('sender-vouches'), key: another() }),
      /not among the senders/,
    ],
  ])('%s', (_, client, reason) => expectRefused(withClient(FEDERATION, clientIssuer(), client()), reason))
})

test.each(Object.entries(TOKEN_TYPES))('CXF validates SAML %s at our token service', async (_, tokenType) => {
  const sts = await startOurSts({})
  const client = await cxf.tokenClient(sts.forCxf)
  const token = await client.issue(AUDIENCE, tokenType)
  expect(token).toContain('>joe<')
  expect(await client.validate(token)).toEqual({ valid: true })
  expect(await client.validate(token.replace('>joe<', '>ann<'))).toMatchObject({ valid: false })
})
