// What a destination promises: delivery, stored replies, expiry, bounds and restarts.
import { afterEach, describe, expect, test } from 'vitest'
import { policyFile } from '../assertions/policy.js'
import { echo } from '../support/backend.js'
import { cleanUp, post } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { countOf, viewOf } from './stored.js'
import {
  address,
  clock,
  deaths,
  destination,
  expectRefused,
  HOUR,
  newId,
  rangesIn,
  restart,
  until,
  valueIn,
} from './wire.js'

afterEach(cleanUp)

const ECHO = { operation: 'echo' }
const DOWN = () => ({ status: 503 })
const idsAt = ({ calls }) => calls.map(({ headers }) => headers['soapgate-message-id'])
const applied = ({ calls }) =>
  calls.filter(({ answer }) => answer?.status < 503).map(({ body }) => valueIn(body, 'text'))

function assured(names, attributes = '') {
  const inside = names.map((name) => `<p:${name}/>`).join('')
  const assurance = inside && `<p:DeliveryAssurance><wsp:Policy>${inside}</wsp:Policy></p:DeliveryAssurance>`
  const assertion = `<p:RMAssertion xmlns:p="http://docs.oasis-open.org/ws-rx/wsrmp/200702" ${attributes}><wsp:Policy>${assurance}</wsp:Policy></p:RMAssertion>`
  return { port: { policies: ['rm.xml'] }, files: { 'rm.xml': policyFile(assertion) } }
}

describe('assurances', () => {
  test.each([[['ExactlyOnce']], [['AtLeastOnce']], [[]]])(
    '%j drops repeats, waits for no gap, and tries the backend under one id until it answers',
    async (names) => {
      const it = await destination(assured(names))
      const id = await it.create()
      it.backend.respond = DOWN
      expect(rangesIn(await it.send(id, 2))).toBe('2-2')
      await until(() => it.backend.calls.length).toBeGreaterThan(2)
      expect(new Set(idsAt(it.backend)).size).toBe(1)
      it.backend.respond = echo
      await until(() => applied(it.backend)).toEqual(['2'])
      expect((await it.send(id, 2)).record.outcome).toBe('duplicate')
      expect(rangesIn(await it.send(id, 3))).toBe('2-3')
      await until(() => applied(it.backend)).toEqual(['2', '3'])
      expect(it.backend.calls.at(-1).body).not.toMatch(/Sequence/)
    },
  )

  test('AtMostOnce tries the backend once, and a failure leaves a dead letter', async () => {
    const it = await destination(assured(['AtMostOnce', 'InOrder']))
    const id = await it.create()
    it.backend.respond = (call) => (valueIn(call.body, 'text') === '1' ? DOWN() : echo(call))
    expect((await it.send(id, 1, ECHO)).fault.reason).toContain(`dead letter ${idsAt(it.backend)[0]}`)
    expect((await it.send(id, 1, ECHO)).fault.reason).toContain('dead letter')
    expect(valueIn((await it.send(id, 2, ECHO)).body, 'text')).toBe('2')
    expect(it.delivered()).toEqual(['1', '2'])
    expect((await viewOf(it.service)).deadLetters).toMatchObject([{ kind: 'delivery', outcome: 'unknown' }])
  })

  test.each([
    ['ReliableMsg', {}],
    ['2005/02', { version: '2005/02' }],
    ['oracle/wsrm11_policy', { port: { policies: ['oracle/wsrm11_policy'] } }],
  ])('%s waits for a gap, and a fault is a completed delivery', async (_, options) => {
    const it = await destination(options)
    const id = await it.create()
    await it.send(id, 4)
    await it.send(id, 2, { text: 'reject', ...ECHO, wsa: { ReplyTo: address(`${it.partner.url}/replies`) } })
    expect(rangesIn(await it.ask(id))).toBe('2-2 4-4')
    expect(it.delivered()).toEqual([])
    await it.send(id, 1)
    await it.send(id, 3)
    await until(it.delivered).toEqual(['1', 'reject', '3', '4'])
    expectRefused(await it.call(it.plain('5')), 'WSRMRequired', 'SEQUENCE_REQUIRED')
  })

  test.each(['CloseSequence', 'TerminateSequence'])(
    'after %s, what waits behind a gap is delivered',
    async (name) => {
      const it = await destination()
      const id = await it.create()
      for (const number of [5, 3]) await it.send(id, number)
      expect(rangesIn(await it.end(name, id))).toBe('3-3 5-5')
      await until(it.delivered).toEqual(['3', '5'])
    },
  )

  test('an optional assertion takes calls outside a sequence, and holds those in one to it', async () => {
    const it = await destination(assured(['ExactlyOnce'], 'wsp:Optional="true"'))
    expect((await it.call(it.plain('free', ECHO))).record.outcome).toBe('reply')
    expectRefused(await it.send(newId(), 1), 'UnknownSequence', 'SEQUENCE_UNKNOWN')
    const id = await it.create()
    for (const _ of [1, 2]) expect(rangesIn(await it.send(id, 1, ECHO))).toBe('1-1')
    expect(it.delivered()).toEqual(['free', '1'])
  })
})

describe('stored replies', () => {
  test('a repeat gets the same reply or fault with the same number, until that is acknowledged', async () => {
    const it = await destination()
    const offer = newId()
    const id = await it.create({ offer })
    expect(await it.create({ offer })).toBe(id)
    for (const _ of [1, 2]) {
      const MessageID = newId()
      const { body } = await it.send(id, 1, { ...ECHO, wsa: { MessageID } })
      expect(['text', 'MessageNumber', 'RelatesTo'].map((name) => valueIn(body, name))).toEqual([
        '1',
        '1',
        MessageID,
      ])
      const rejected = await it.send(id, 2, { ...ECHO, text: 'reject' })
      expect([rejected.fault.reason, valueIn(rejected.body, 'MessageNumber')]).toEqual(['rejected', '2'])
    }
    expectRefused(await it.askToCreate({ offer }), 'CreateSequenceRefused', 'SEQUENCE_REFUSED')
    expect((await it.acknowledge(offer, [[1, 1]])).status).toBe(202)
    const bare = await it.send(id, 1, ECHO)
    expect([rangesIn(bare), valueIn(bare.body, 'text')]).toEqual(['1-2', undefined])
    expect(await countOf(it.service, 'reply')).toBe(1)
    await it.end('TerminateSequence', id)
    await until(async () => [
      await countOf(it.service, 'reply'),
      await countOf(it.service, 'reply-count'),
    ]).toEqual([0, 0])
    expect(it.delivered()).toEqual(['1', 'reject'])
  })

  test('replies that are never acknowledged do not keep later ones from being dropped', async () => {
    const it = await destination()
    const offer = newId()
    const id = await it.create({ offer })
    await Promise.all(Array.from({ length: 70 }, (_, at) => it.send(id, at + 1, ECHO)))
    await it.acknowledge(offer, [[66, 70]])
    expect(await countOf(it.service, 'reply')).toBe(65)
    await it.acknowledge(offer, [[1, 70]])
    expect(await countOf(it.service, 'reply')).toBe(0)
  })

  test('a caller that cannot wait gets the acknowledgement, and the reply when it asks again', async () => {
    const it = await destination({ port: { timeout: '300ms' } })
    const id = await it.create()
    const early = await it.send(id, 2, ECHO)
    expect([rangesIn(early), valueIn(early.body, 'text')]).toEqual(['2-2', undefined])
    await it.send(id, 1)
    await until(async () => valueIn((await it.send(id, 2, ECHO)).body, 'text')).toBe('2')
  })
})

test('acknowledgements go to an addressed AcksTo, with its reference parameters', async () => {
  const it = await destination({ key: testKeys().client })
  const parameters =
    '<a:ReferenceParameters xmlns:a="http://www.w3.org/2005/08/addressing"><x:tag xmlns:x="urn:x">7</x:tag></a:ReferenceParameters>'
  const id = await it.create({ acksTo: address(`${it.partner.url}/replies/acks`, parameters) })
  for (const result of [await it.send(id, 1), await it.ask(id)])
    expect([result.status, result.body]).toEqual([202, ''])
  await until(() =>
    it.partner.calls.map((call) => [call.url, rangesIn(call), valueIn(call.body, 'tag')]),
  ).toEqual([
    ['/replies/acks', '1-1', '7'],
    ['/replies/acks', '1-1', '7'],
  ])
  expect(it.partner.calls[0].body).toContain('SignatureValue')
})

describe('time', () => {
  test('a sequence runs out when its creator asked, however busy, and what it holds is delivered', async () => {
    const now = clock()
    const it = await destination({ now })
    const { body } = await it.askToCreate({ more: '<r:Expires>PT1H</r:Expires>' })
    const id = valueIn(body, 'Identifier')
    expect(valueIn(body, 'Expires')).toBe('PT3600S')
    now.ahead = 0.9 * HOUR
    expect(rangesIn(await it.send(id, 2))).toBe('2-2')
    now.ahead = 1.1 * HOUR
    expectRefused(await it.send(id, 1), 'UnknownSequence', 'SEQUENCE_UNKNOWN')
    await until(it.delivered).toEqual(['2'])
  })

  test('an idle sequence is forgotten, and any use keeps one alive', async () => {
    const now = clock()
    const it = await destination({ now, reliability: { inactivityTimeout: '1h', maxHeldBytes: '1KiB' } })
    const id = await it.create()
    const uses = [
      ['queued', () => it.send(id, 2)],
      ['duplicate', () => it.send(id, 2)],
      ['withheld', () => it.send(id, 3)],
      ['reply', () => it.ask(id)],
      ['duplicate', () => it.send(id, 2)],
    ]
    for (const [outcome, use] of uses) {
      now.ahead += 0.7 * HOUR
      expect((await use()).record).toMatchObject({ code: null, outcome })
    }
    now.ahead += 1.1 * HOUR
    expectRefused(await it.send(id, 1), 'UnknownSequence', 'SEQUENCE_UNKNOWN')
  })

  test('a message whose gap is never filled becomes a dead letter', async () => {
    const now = clock()
    const it = await destination({ now, reliability: { lifetime: '1h' } })
    await it.send(await it.create(), 2)
    now.ahead = 2 * HOUR
    await until(() => deaths(it.service)).toEqual([expect.stringContaining('an earlier message')])
    expect((await viewOf(it.service)).deadLetters).toMatchObject([{ outcome: 'not-delivered' }])
    expect(it.delivered()).toEqual([])
  })
})

describe('bounds', () => {
  test('on sequences hold for each caller and for the port, also in a burst', async () => {
    const { client, other } = testKeys()
    const it = await destination({ key: client, reliability: { maxSequences: 3, maxSequencesPerCaller: 2 } })
    const burst = await Promise.all([1, 2, 3, 4].map(() => it.askToCreate()))
    const granted = burst.filter(({ status }) => status === 200)
    expect(granted).toHaveLength(2)
    await it.create({ key: other })
    expectRefused(await it.askToCreate({ key: other }), 'CreateSequenceRefused', 'SEQUENCE_REFUSED')
    await it.end('TerminateSequence', valueIn(granted[0].body, 'Identifier'))
    await it.create({ key: other })
  })

  test('on bytes withhold the acknowledgement, but not of the message that fills the gap', async () => {
    const it = await destination({ key: testKeys().client, reliability: { maxHeldBytes: '1KiB' } })
    const id = await it.create()
    await it.send(id, 2)
    const third = it.numbered(id, 3)
    const withheld = await it.call(third)
    expect([rangesIn(withheld), withheld.record.outcome]).toEqual(['2-2', 'withheld'])
    expect(rangesIn(await it.send(id, 1))).toBe('1-2')
    await until(it.delivered).toEqual(['1', '2'])
    // The sequence does not have it, so a copy is no repeat. A source protects each resend afresh.
    expectRefused(await it.call(third), 'InvalidSecurity', 'REPLAY')
    await until(async () => rangesIn(await it.send(id, 3))).toBe('1-3')
    await until(it.delivered).toEqual(['1', '2', '3'])
  })

  test('on gaps withhold the acknowledgement of a message that would open one more', async () => {
    const it = await destination()
    const id = await it.create()
    const url = it.service.url('service')
    await Promise.all(Array.from({ length: 128 }, (_, at) => post(url, it.numbered(id, 2 * at + 3))))
    expect((await it.send(id, 2147483647)).record.outcome).toBe('withheld')
    expect((await it.send(id, 1)).record.outcome).toBe('queued')
    await until(it.delivered).toEqual(['1'])
  })
})

test('a restart keeps the sequence, its stored replies, and what waits with its id', async () => {
  const it = await destination()
  const id = await it.create()
  await it.send(id, 1, ECHO)
  it.backend.respond = DOWN
  for (const number of [2, 4]) await it.send(id, number)
  await until(() => it.backend.calls.length).toBeGreaterThan(1)
  it.service = await restart(it.service)
  it.backend.respond = echo
  expect(valueIn((await it.send(id, 1, ECHO)).body, 'text')).toBe('1')
  expect(rangesIn(await it.send(id, 3))).toBe('1-4')
  await until(() => applied(it.backend)).toEqual(['1', '2', '3', '4'])
  expect(new Set(idsAt(it.backend)).size).toBe(4)
})

test('shutdown answers a caller that waits behind a gap', async () => {
  const it = await destination({ port: { timeout: '10m' } })
  const waiting = it.send(await it.create(), 2, ECHO)
  await until(() => countOf(it.service, 'queue')).toBe(1)
  await it.service.close()
  expect(rangesIn(await waiting)).toBe('2-2')
})
