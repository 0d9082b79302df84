import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { cleanUp, ECHO_WSDL, payload, stubServer, writeConfig } from '../../support/gateway.js'
import { startCxf } from '../peers/cxf.js'
import {
  expectDelivered,
  expectRoughPassage,
  PATIENCE,
  postAll,
  reordering,
  sendAll,
  stackAsDestination,
  stackAsSource,
  TEXTS,
  textOf,
  textsOf,
} from './exchanges.js'
import {
  accepted,
  EVERY_FAULT,
  expectInterference,
  isControl,
  isControlOrNeedless,
  linkTo,
  numberOf,
  REPLIES_KEPT,
  refusals,
  secondComesLate,
  wasReordered,
} from './link.js'
import {
  ADDRESSED,
  ADDRESSED_AND_SIGNED,
  bothWays,
  CONVERSATION_11,
  CONVERSATION_2005,
  named,
  OWN_11,
  OWN_2005,
  RM_11,
  RM_2005,
  RM_SOAP_12,
  SIGNED,
} from './rows.js'

let cxf
beforeAll(async () => {
  cxf = await startCxf()
})
afterAll(() => cxf?.stop())
afterEach(cleanUp)

/** A CXF service cannot give a reply twice. */
const faultsBeforeCxf = (operation) => (operation === 'notify' ? EVERY_FAULT : REPLIES_KEPT)

const allAcknowledged = (party) => expect.poll(party.sequences, PATIENCE).toMatchObject({ unacknowledged: 0 })

const endingOf = ({ version }) => [version === '1.1' ? 'CloseSequence' : 'LastMessage', 'TerminateSequence']

/** The client has ended its sequence, and the far end has taken each step. */
async function expectEnded(client, link, steps) {
  await expect.poll(client.sequences, PATIENCE).toMatchObject({ outbound: [] })
  expect(accepted(link)).toEqual(expect.arrayContaining(steps))
}

const ROWS = [
  ...bothWays(RM_11, RM_2005, RM_SOAP_12, CONVERSATION_11, CONVERSATION_2005),
  ...bothWays(SIGNED, OWN_11, OWN_2005).filter(([, , operation]) => operation === 'echo'),
]

async function cxfAsSource(...settings) {
  const started = await stackAsSource(cxf, 'cxf', ...settings)
  onTestFinished(started.client.stop)
  return started
}

describe('CXF as the source', () => {
  test.each(ROWS)('%s', async (_, row, operation) => {
    const { gateway, link, client } = await cxfAsSource(row, {
      ...EVERY_FAULT,
      ...reordering(operation),
      spare: isControlOrNeedless,
    })
    await sendAll(client, operation)
    await allAcknowledged(client)
    expectRoughPassage(link, row, { reordered: operation === 'notify' })
    await client.endSequences()
    await expectEnded(client, link, endingOf(row))

    await expectDelivered(() => gateway.backend.calls)
    if (operation === 'echo') expect((await client.replies()).map(textOf)).toEqual(TEXTS)
  })

  test.each(named(RM_11, RM_2005))('%s, ended by its last message', async (_, row) => {
    const { gateway, link, client } = await cxfAsSource(row, {})
    for (const text of TEXTS)
      await client.call('notify', payload(text, 'notify'), { last: text === TEXTS.at(-1) })
    await expectDelivered(() => gateway.backend.calls)
    await expectEnded(client, link, ['TerminateSequence'])

    const late = await gateway.call('service', link.calls.find(({ body }) => numberOf(body) === 1).body)
    expect(late.record.reason).toMatch(/has been terminated/)
    expect(gateway.backend.calls).toHaveLength(TEXTS.length)
  })
})

describe('CXF as the destination', () => {
  test.each(ROWS)('%s', async (_, row, operation) => {
    const { link, service, call } = await stackAsDestination(cxf, 'cxf', row, {
      ...faultsBeforeCxf(operation),
      ...reordering(operation),
    })
    await postAll(call, operation)

    await expectDelivered(service.calls)
    expectRoughPassage(link, row, { reordered: operation === 'notify' })
  })

  test.each(named(RM_11, RM_2005))(
    '%s, request-reply from callers who do not wait for each other',
    async (_, row) => {
      const { link, service, call } = await stackAsDestination(cxf, 'cxf', row, {
        ...REPLIES_KEPT,
        doom: secondComesLate,
      })
      const replies = await Promise.all(TEXTS.map((text) => call('echo', text)))

      expect(textsOf(replies)).toEqual(TEXTS)
      const numbered = link.calls
        .filter(({ body }) => textOf(body))
        .toSorted((a, b) => numberOf(a.body) - numberOf(b.body))
      expect(textsOf(await service.calls())).toEqual([...new Set(textsOf(numbered))])
      expectInterference(link)
      expect(wasReordered(link)).toBe(true)
    },
  )

  test.each(named(RM_11, RM_2005, CONVERSATION_11))(
    '%s, with replies and acknowledgements to an address',
    async (_, row) => {
      const application = await stubServer(() => ({ status: 202 }))
      const { link, service, call } = await stackAsDestination(cxf, 'cxf', row, EVERY_FAULT, {
        callbacks: [application.url],
        reliability: { acksTo: 'addressed' },
      })
      for (const text of TEXTS)
        expect((await call('echo', text, { 'soapgate-reply-to': application.url })).status).toBe(202)

      await expectDelivered(service.calls)
      await expect.poll(() => textsOf(application.calls).toSorted(), PATIENCE).toEqual(TEXTS.toSorted())
      await allAcknowledged(service)
      expectInterference(link)
    },
  )

  test.each(named(RM_11, RM_2005, CONVERSATION_11))('%s, ended when idle', async (_, row) => {
    const { link, service, call } = await stackAsDestination(
      cxf,
      'cxf',
      row,
      {},
      {
        reliability: { inactivityTimeout: '200ms' },
      },
    )
    for (const text of TEXTS.slice(0, 2)) {
      link.calls.length = 0
      expect(textOf((await call('echo', text)).body)).toBe(text)
      await expect
        .poll(() => accepted(link), PATIENCE)
        .toEqual(expect.arrayContaining(['CreateSequence', ...endingOf(row)]))
      await expect.poll(service.sequences, PATIENCE).toMatchObject({ inbound: [] })
    }
  })
})

// CXF loses an answer that it reads before the 202 of its request. The lag makes that race of its threads rare.
describe('CXF with a decoupled endpoint', { retry: 3 }, () => {
  /** `back` is the link from the gateway to that endpoint. */
  async function decoupled(row, faults, faultsBack) {
    const back = await linkTo('', { ...faultsBack, lagMs: 60 })
    const started = await cxfAsSource(row, faults, {
      port: { callbacks: [back.url] },
      settings: { replyTo: `${back.url}/replies` },
    })
    back.target = await started.client.decoupledUrl()
    return { ...started, back }
  }

  test.each(bothWays(RM_11, RM_2005, CONVERSATION_11))('%s', async (_, row, operation) => {
    const { gateway, link, back, client } = await decoupled(
      row,
      // CXF forgets a request whose 202 is lost, and discards the reply to it.
      { ...(operation === 'echo' ? REPLIES_KEPT : EVERY_FAULT), spare: isControlOrNeedless },
      operation === 'echo' ? { ...EVERY_FAULT, spare: isControl } : {},
    )
    await sendAll(client, operation)
    await allAcknowledged(client)
    expect(refusals(link)).toEqual([])
    await client.endSequences()

    await expectDelivered(() => gateway.backend.calls)
    expectInterference(link)
    expectInterference(back)
    expect(accepted(back)).toContain(operation === 'echo' ? 'echoResponse' : 'SequenceAcknowledgement')
    if (operation === 'echo') expect((await client.replies()).map(textOf)).toEqual(TEXTS)
    await expectEnded(client, link, endingOf(row))
  })

  test.each(named(ADDRESSED, ADDRESSED_AND_SIGNED))('%s', async (_, row) => {
    const { gateway, link, back, client } = await decoupled(row, {}, EVERY_FAULT)
    await sendAll(client, 'echo')
    expect(await client.call('echo', payload('reject'))).toMatchObject({
      fault: { detail: expect.stringContaining('asked to') },
    })

    expect(textsOf(gateway.backend.calls.slice(0, -1))).toEqual(TEXTS)
    expect(new Set(link.calls.map(({ answer }) => answer.status))).toEqual(new Set([202]))
    expectInterference(back)
  })
})

describe('CXF with no gateway', () => {
  // One message at a time: its service holds an early message's connection, and its client resends on one thread.
  test.each(bothWays(OWN_11, OWN_2005))('%s', async (_, row, operation) => {
    const text = readFileSync(ECHO_WSDL, 'utf8').replace('<soap:binding ', `${row.policy}$&`)
    const wsdl = join(dirname(writeConfig({}, { 'row.wsdl': text })), 'row.wsdl')
    const service = await cxf.serve({ wsdl, ...row.cxf })
    onTestFinished(service.stop)
    const link = await linkTo(service.url, { ...faultsBeforeCxf(operation), spare: isControlOrNeedless })
    const client = await cxf.client({ wsdl, address: link.url, ...row.cxf })
    onTestFinished(client.stop)
    for (const one of TEXTS) {
      await client.call(operation, payload(one, operation))
      await allAcknowledged(client)
    }
    await client.endSequences()
    await expectDelivered(service.calls)
    expectInterference(link)
    await expect.poll(service.sequences, PATIENCE).toMatchObject({ inbound: [] })
  })
})
