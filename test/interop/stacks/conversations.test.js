import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { history } from '../../conversation/support.js'
import { cleanUp, payload, post } from '../../support/gateway.js'
import { startCxf } from '../peers/cxf.js'
import { startMetro } from '../peers/metro.js'
import { CONVERSATION_ROWS } from './conversation-rows.js'
import {
  expectLimit,
  gatewayCallsPeer,
  limitOf,
  peerCallsGateway,
  runs,
  servePublished,
  startPeerClient,
} from './runner.js'

const LIFETIME = 60_000
const AGAIN = { body: expect.stringContaining('>again<') }
const WHOLE_LIFE = ['wst:Issue', 'echo', 'echo', 'notify', 'wst:Renew', 'echo', 'wst:Cancel']

/** How far the gateways' clock is ahead of the stacks'. It stays within the skew that they allow. */
let ahead
beforeEach(() => {
  const now = Date.now
  ahead = 0
  vi.spyOn(Date, 'now').mockImplementation(() => now() + ahead)
})
afterEach(async () => {
  await cleanUp()
  vi.restoreAllMocks()
})

const brief = (row) => ({
  ...row,
  gateway: {
    ...row.gateway,
    conversation: { ...row.gateway?.conversation, lifetime: `${LIFETIME / 1000}s` },
  },
})
const rowsFor = (stack, end) =>
  CONVERSATION_ROWS.filter((row) => runs(row, stack) && !limitOf(row, stack, end)).map((row) => [
    row.name,
    row,
  ])
const limitsOf = (stack) =>
  ['client', 'service'].flatMap((end) =>
    CONVERSATION_ROWS.filter((row) => limitOf(row, stack, end)).map((row) => [end, row.name, row]),
  )

const WITH_LOSS = rowsFor('metro', 'service').slice(0, 4)

async function expectHistory(gateway, steps) {
  const reasons = (await gateway.records()).flatMap(({ reason }) => reason ?? [])
  expect(await history(gateway), reasons.join('\n')).toEqual(steps)
}

async function gatewayConverses(peer, stack, row) {
  const started = await gatewayCallsPeer(peer, stack, brief(row))
  ahead = LIFETIME * 0.75
  const again = await started.call('again')
  await started.gateway.close()
  // Under TLS, CXF takes only the second form of a cancellation.
  const refused = stack === 'cxf' && row.tls ? ['wst:Cancel HANDSHAKE_FAILED'] : []
  await expectHistory(started.gateway, WHOLE_LIFE.toSpliced(-1, 0, ...refused))
  expect(again).toMatchObject(AGAIN)
  expect(await started.service.calls()).toHaveLength(4)
  return started
}

/** Puts a new instance of the service in the place of the one that issued the context. */
async function survivesLoss(peer, stack, row) {
  const { gateway, wire, call } = await gatewayCallsPeer(peer, stack, row)
  const successor = await servePublished(peer, stack, row)
  wire.respond = async ({ headers: { 'content-type': type, soapaction }, body }) => {
    const reply = await post(successor.url, body, { headers: { 'content-type': type, soapaction } })
    return {
      status: reply.status,
      headers: { 'content-type': reply.headers['content-type'] },
      body: reply.body,
    }
  }
  expect((await call('again')).body).toContain('>again<')
  await expectHistory(gateway, ['wst:Issue', 'echo', 'echo', 'notify', 'wst:Issue', 'echo'])
  expect(await successor.calls()).toHaveLength(1)
}

describe('CXF', () => {
  let cxf
  beforeAll(async () => {
    cxf = await startCxf()
  })
  afterAll(() => cxf?.stop())

  test.each(rowsFor('cxf', 'client'))('as the client: %s', async (_, row) => {
    const { gateway, client } = await peerCallsGateway(cxf, 'cxf', row)
    const { identifier } = await client.conversation()
    const again = await client.call('echo', payload('again'), { renew: true })
    const renewed = await client.conversation()
    const closed = await client.close({ underBootstrap: true })
    await expectHistory(gateway, WHOLE_LIFE)
    expect(again).toEqual(AGAIN)
    expect(renewed).toEqual({ identifier, instance: expect.stringMatching(/^urn:uuid:/) })
    expect(closed).toEqual({ cancelled: true })
  })

  test.each(rowsFor('cxf', 'service'))('as the service: %s', async (_, row) => {
    const { service } = await gatewayConverses(cxf, 'cxf', row)
    const actions = (await service.received()).map(({ action }) => action.replace(/^.*(\/RST\/|:)/, ''))
    expect(actions.slice(0, 7)).toEqual(['SCT', 'echo', 'echo', 'notify', 'SCT/Renew', 'echo', 'SCT/Cancel'])
  })

  // With the token in the header as well, CXF would write the same wsu:Id twice.
  test('as the client, cancels under the context itself', async () => {
    const { gateway, client, wire } = await startPeerClient(cxf, 'cxf', CONVERSATION_ROWS.at(-1))
    expect(await client.call('echo', payload('again'))).toEqual(AGAIN)
    expect(await client.close()).toEqual({ cancelled: true })
    await gateway.call('service', wire.calls[1].body)
    await expectHistory(gateway, ['wst:Issue', 'echo', 'wst:Cancel', '? CONTEXT_UNKNOWN'])
  })

  test.each(WITH_LOSS)('as a service that has lost the context: %s', (_, row) =>
    survivesLoss(cxf, 'cxf', row),
  )

  test.each(limitsOf('cxf'))('cannot be the %s: %s', (end, _, row) => expectLimit(cxf, 'cxf', row, end))
})

describe('Metro', () => {
  let metro
  beforeAll(async () => {
    metro = await startMetro()
  })
  afterAll(() => metro?.stop())

  test.each(rowsFor('metro', 'client'))('as the client: %s', async (_, row) => {
    const { gateway, client } = await peerCallsGateway(metro, 'metro', row)
    const again = await client.call('echo', payload('again'), { renew: true })
    const closed = await client.close()
    await expectHistory(gateway, WHOLE_LIFE)
    expect(again).toEqual(AGAIN)
    expect(closed).toEqual({ cancelled: true })
  })

  test.each(rowsFor('metro', 'service'))('as the service: %s', (_, row) =>
    gatewayConverses(metro, 'metro', row),
  )

  test.each(WITH_LOSS)('as a service that has lost the context: %s', (_, row) =>
    survivesLoss(metro, 'metro', row),
  )

  test.each(limitsOf('metro'))('cannot be the %s: %s', (end, _, row) => expectLimit(metro, 'metro', row, end))
})
