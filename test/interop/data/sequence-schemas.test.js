// All that a source and a destination emit, against the standards' schemas.
import { afterEach, describe, expect, test } from 'vitest'
import { policyFile, wsap } from '../../assertions/policy.js'
import { link } from '../../reliability/link.js'
import { countOf } from '../../reliability/stored.js'
import { address, clock, destination, HOUR, newId, until } from '../../reliability/wire.js'
import { cleanUp, SOAP11, SOAP12 } from '../../support/gateway.js'
import { expectValid } from './validator.js'

afterEach(cleanUp)

/** Every message is valid, and each name is in one of them. */
function expectAllValid(messages, names) {
  const missing = new Set(names)
  for (const xml of messages.filter(Boolean)) {
    const own = [...missing].filter((name) => new RegExp(`<\\w+:${name}[ />]`).test(xml))
    for (const name of own) missing.delete(name)
    expectValid(xml, own)
  }
  expect([...missing]).toEqual([])
}

const COMMON = [
  'CreateSequence',
  'Offer',
  'CreateSequenceResponse',
  'Accept',
  'Sequence',
  'AckRequested',
  'SequenceAcknowledgement',
  'TerminateSequence',
]

// The schema of 2005/02 knows only the WS-Addressing of 2004.
test.each([
  ['1.1', [], ['CloseSequence', 'CloseSequenceResponse', 'TerminateSequenceResponse', 'Final']],
  ['2005/02', ['old.xml'], ['LastMessage']],
])('the life of a sequence in %s', async (version, more, names) => {
  const now = clock()
  const { send, proxy, client } = await link(['DSig', 'ReliableMsg', ...more], {
    now,
    reliability: { version, inactivityTimeout: '1h' },
    files: { 'old.xml': policyFile(wsap.UsingAddressing()) },
  })
  await send('one way')
  await send('reject', 'echo')
  await send('both ways', 'echo')
  // The sequence is idle only from the moment that its last message has left the queue.
  await until(() => countOf(client, 'queue')).toBe(0)
  now.ahead = 0.8 * HOUR
  await until(() =>
    proxy.calls.some(({ body, answer }) => answer && body.includes('/TerminateSequence<')),
  ).toBe(true)
  expectAllValid(
    proxy.calls.flatMap(({ body, answer }) => [body, answer?.body]),
    [...COMMON, ...names],
  )
})

describe.each(['1.1', '2005/02'])('in %s', (version) => {
  test.each([
    ['1.1', SOAP11],
    ['1.2', SOAP12],
  ])('faults, an empty acknowledgement and an expiry in SOAP %s', async (_, soap) => {
    const it = await destination({ version, soap })
    const id = await it.create()
    const results = [
      await it.askToCreate({ more: '<r:Expires>PT1.5S</r:Expires>' }),
      await it.askToCreate({ acksTo: address(`${it.partner.url}/elsewhere`) }),
      await it.ask(id),
      await it.send(newId(), 1),
      await it.send(id, 2 ** 31),
      await it.acknowledge(id, [[2, 1]]),
    ]
    expectAllValid(
      results.map(({ body }) => body),
      ['Expires', 'SequenceAcknowledgement', soap === SOAP11 ? 'SequenceFault' : 'Identifier'],
    )
  })
})
