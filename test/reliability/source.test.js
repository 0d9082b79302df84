// A source, against a partner whose every answer is written by hand.
import { afterEach, describe, expect, test } from 'vitest'
import { cleanUp, payload } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addHeader } from '../support/signer.js'
import { countOf, viewOf } from './stored.js'
import {
  clock,
  deaths,
  elements,
  expectRefused,
  HOUR,
  newId,
  rangesIn,
  restart,
  source,
  until,
  valueIn,
} from './wire.js'

afterEach(cleanUp)

const SILENT = () => ({ status: 202 })
const DOWN = () => ({ status: 503 })
const drained = (it) => until(() => countOf(it.client, 'queue')).toBe(0)
const sent = (it) => it.named('notify').map(({ number, text }) => `${number}:${text}`)
const keyed = (key, more) => ({ headers: { 'idempotency-key': key }, ...more })

/** Waits until the source has sent its one message twice more, which shows that it believed no answer. */
async function expectResent(it) {
  const before = it.named('notify').length
  await until(() => it.named('notify').length).toBeGreaterThan(before + 1)
  expect(await countOf(it.client, 'queue')).toBe(1)
}

function replyOnOffer(it, one) {
  const offer = /Offer><\w+:Identifier>([^<]*)/.exec(it.named('CreateSequence').at(-1).body)[1]
  return it.answer('urn:soapgate:echo:echoResponse', {
    body: payload(one.text, 'echoResponse'),
    headers: it.rm.sequence(offer, one.number) + it.rm.ack(one.id, [[1, one.number]]),
    wsa: { RelatesTo: one.messageId },
  })
}

describe.each(['1.1', '2005/02'])('in %s', (version) => {
  test('only a signed and possible acknowledgement, from the partner, settles a message', async () => {
    const it = await source({ version, signs: true })
    const other = elements(version === '1.1' ? '2005/02' : '1.1')
    const beside = (header) => ({ body: addHeader(it.answer('urn:example:any', {}).body, header) })
    it.on.notify = SILENT
    await it.send('order')
    for (const answer of [
      ({ id }) => it.ack(id, [[1, 1]], { key: undefined }),
      ({ id }) => it.ack(id, [[1, 1]], { key: testKeys().other }),
      ({ id }) => beside(it.rm.ack(id, [[1, 1]])),
      ({ id }) => beside(other.ack(id, [[1, 1]])),
      ({ id }) => it.ack(id, [[1, 2]]),
      () => it.ack(newId(), [[1, 1]]),
    ]) {
      it.on.notify = answer
      await expectResent(it)
    }
    it.on.notify = undefined
    await drained(it)
    const attempts = it.named('notify')
    expect(new Set(attempts.map(({ messageId, number }) => messageId + number)).size).toBe(1)
    expect(new Set(attempts.map(({ body }) => valueIn(body, 'SignatureValue'))).size).toBe(attempts.length)
    expect(await deaths(it.client)).toEqual([])
  })

  test('an idle sequence is closed and terminated, and the next message gets a new one', async () => {
    const now = clock()
    const it = await source({ version, now, reliability: { inactivityTimeout: '1h' } })
    await it.send('a')
    await drained(it)
    now.ahead = 0.8 * HOUR
    await until(() => it.named('TerminateSequence')).toHaveLength(1)
    await it.send('b')
    await drained(it)
    const closing = version === '1.1' ? 'CloseSequence' : 'LastMessage'
    expect([...new Set(it.seen.map(({ name }) => name))]).toEqual([
      'CreateSequence',
      'notify',
      closing,
      'TerminateSequence',
    ])
    expect(sent(it)).toEqual(['1:a', '1:b'])
  })
})

test('a Nack has its message sent again before its pause is over', async () => {
  const it = await source({ reliability: { retryAfter: '1h', retryAtMost: '1h' } })
  it.on.notify = SILENT
  await it.send('a')
  await until(async () => (await viewOf(it.client)).sequences[0]?.problem).toMatch(/not acknowledged/)
  it.on.notify = (one) =>
    one.number === 2 ? it.ack(one.id, [], { more: '<r:Nack>1</r:Nack>' }) : it.ack(one.id, [[1, 2]])
  await it.send('b')
  await drained(it)
  expect(sent(it)).toEqual(['1:a', '2:b', '1:a'])
})

test('no more than `window` messages are unsettled, and a restart goes on with the same numbers', async () => {
  const it = await source({ reliability: { window: 2 } })
  it.on.notify = DOWN
  for (const text of 'abcd') expect((await it.send(text)).status).toBe(202)
  await until(() => sent(it).filter((one) => one === '2:b').length).toBeGreaterThan(2)
  it.client = await restart(it.client)
  expect(new Set(sent(it))).toEqual(new Set(['1:a', '2:b']))
  it.on.notify = undefined
  await drained(it)
  expect(new Set(sent(it))).toEqual(new Set(['1:a', '2:b', '3:c', '4:d']))
  expect(it.named('CreateSequence')).toHaveLength(1)
})

test('after a silence, nothing is risked on a sequence that the partner has forgotten', async () => {
  const now = clock()
  const it = await source({ now })
  await it.send('a')
  await drained(it)
  now.ahead = 6000
  it.on.AckRequested = (one) => it.fault('r:UnknownSequence', { ...one, messageId: undefined })
  await it.send('b')
  await drained(it)
  expect(it.seen.map(({ name }) => name)).toEqual([
    'CreateSequence',
    'notify',
    'AckRequested',
    'CreateSequence',
    'notify',
  ])
  expect(await deaths(it.client)).toEqual([])
})

test('a reply is acknowledged on the offered sequence, and is not kept for a call with no key', async () => {
  const now = clock()
  const it = await source({ now, port: { timeout: '20s' } })
  it.on.echo = (one) => replyOnOffer(it, one)
  expect(valueIn((await it.send('a', { operation: 'echo' })).body, 'text')).toBe('a')
  await until(() => rangesIn(it.seen.at(-1))).toBe('1-1')
  now.ahead = 21_000
  await until(() => countOf(it.client, 'reply', now)).toBe(0)
})

describe('dead letters', () => {
  test.each([
    ['refuses it three times', 's:Client', /refuses it/, 3],
    ['has forgotten its sequence', 'r:UnknownSequence', /gave up the sequence/, 1],
  ])('when the partner %s, the caller is told, and the line moves on', async (_, code, reason, tries) => {
    const it = await source()
    it.on.echo = (one) => it.fault(code, one)
    const { fault, headers } = await it.send('a', { operation: 'echo' })
    expect(fault.reason).toContain(`dead letter ${headers['soapgate-message-id']}`)
    expect(it.named('echo')).toHaveLength(tries)
    await it.send('b')
    await drained(it)
    expect(sent(it)).toEqual(['1:b'])
    expect(await deaths(it.client)).toEqual([expect.stringMatching(reason)])
    expect((await viewOf(it.client)).deadLetters).toMatchObject([{ kind: 'send', outcome: 'unknown' }])
  })

  test("a receiver's fault is tried until the lifetime runs out, and then the callback is told", async () => {
    const now = clock()
    const it = await source({ now, reliability: { lifetime: '1h' } })
    it.on.CreateSequence = (one) => it.fault('s:Server', one)
    const id = (await it.send('a', { operation: 'echo', headers: it.later })).headers['soapgate-message-id']
    await until(() => it.seen.length).toBeGreaterThan(4)
    now.ahead = 2 * HOUR
    await until(() => it.application.calls).toMatchObject([
      { headers: { 'soapgate-relates-to': id }, body: expect.stringContaining(`dead letter ${id}`) },
    ])
    expect((await viewOf(it.client)).deadLetters).toMatchObject([{ id, outcome: 'not-delivered' }])
  })
})

describe('Idempotency-Key', () => {
  test('makes one message of many calls, also at once and across a restart, and is refused with another', async () => {
    const it = await source()
    const calls = await Promise.all([1, 2, 3, 4].map(() => it.send('a', keyed('k'))))
    await drained(it)
    it.client = await restart(it.client)
    calls.push(await it.send('a', keyed('"k"')))
    expect(calls.map(({ status }) => status)).toEqual([202, 202, 202, 202, 202])
    expect(new Set(calls.map(({ headers }) => headers['soapgate-message-id'])).size).toBe(1)
    for (const result of [
      await it.send('b', keyed('k')),
      await it.send('a', { headers: { 'idempotency-key': 'k', ...it.later } }),
    ])
      expect([result.status, result.record.code]).toEqual([422, 'IDEMPOTENCY'])
    for (const key of ['""', 'k'.repeat(256)])
      expect((await it.send('b', keyed(key))).record.code).toBe('HTTP')
    await it.send('c', keyed('other'))
    await drained(it)
    expect(sent(it)).toEqual(['1:a', '2:c'])
  })

  test('brings the reply that came after a timeout, and later says that it is gone', async () => {
    const now = clock()
    const it = await source({ now, port: { timeout: '300ms' } })
    const ask = () => it.send('a', keyed('k', { operation: 'echo' }))
    it.on.echo = DOWN
    expect((await ask()).record.code).toBe('TIMEOUT')
    it.on.echo = (one) => replyOnOffer(it, one)
    await drained(it)
    const before = it.named('echo').length
    now.ahead = 9 * 60_000
    expect(valueIn((await ask()).body, 'text')).toBe('a')
    now.ahead = 11 * 60_000
    expect((await ask()).fault).toMatchObject({
      code: 'Sender',
      reason: expect.stringContaining('no longer kept'),
    })
    expect(it.named('echo')).toHaveLength(before)
  })
})

test('a full port answers 503 and stores nothing, until there is room', async () => {
  const it = await source({ reliability: { maxHeldBytes: '1KiB' } })
  it.on.notify = DOWN
  await it.send('a', keyed('k'))
  const refused = await it.send('b')
  expect([refused.status, refused.record.code]).toEqual([503, 'QUEUE_FULL'])
  expect((await it.send('a', keyed('k'))).status).toBe(202)
  it.on.notify = undefined
  await until(async () => (await it.send('c')).status).toBe(202)
  await drained(it)
  expect(new Set(sent(it))).toEqual(new Set(['1:a', '2:c']))
})

test("an application's own sequence header is refused", async () => {
  const it = await source()
  const own = `<r:Sequence xmlns:r="${it.rm.ns}"/>`
  expectRefused(await it.send('a', { own }), 'Sender', 'SEQUENCE_INVALID')
  expect([it.seen, await countOf(it.client, 'queue')]).toEqual([[], 0])
})

test("at the port's own address, too, only a signed and possible acknowledgement counts", async () => {
  const it = await source({ signs: true, reliability: { acksTo: 'addressed' } })
  it.on.notify = SILENT
  await it.send('a')
  await expectResent(it)
  expect(valueIn(it.named('CreateSequence')[0].body.replace(/.*:AcksTo>(?=<\w)/s, ''), 'Address')).toBe(
    `${it.client.urls.public}/.replies/client`,
  )
  const [{ id }] = it.named('notify')
  const forged = {
    body: addHeader(it.answer('urn:example:any', {}).body, elements('2005/02').ack(id, [[1, 1]])),
  }
  expectRefused(await it.tell(it.ack(id, [[1, 1]], { key: undefined })), 'InvalidSecurity', 'POLICY_UNMET')
  expectRefused(await it.tell(forged), 'InvalidSecurity', 'POLICY_UNMET')
  expect((await it.tell(it.ack(id, [[1, 1]], { key: testKeys().other }))).record.verdict).toBe('refused')
  expectRefused(await it.tell(it.ack(id, [[1, 2]])), 'InvalidAcknowledgement', 'SEQUENCE_ACKNOWLEDGEMENT')
  expectRefused(await it.tell(it.ack(newId(), [[1, 1]])), 'Sender', 'UNEXPECTED_REPLY')
  await expectResent(it)
  expect((await it.tell(it.ack(id, [[1, 1]]))).status).toBe(202)
  await drained(it)
})
