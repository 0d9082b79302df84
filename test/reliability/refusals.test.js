// What a destination refuses. Each refusal leaves the backend uncalled and nothing stored.
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, SOAP11, SOAP12 } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addHeader, signed, swap } from '../support/signer.js'
import { countOf } from './stored.js'
import { address, destination, elements, expectRefused, newId, rangesIn, until, valueIn } from './wire.js'

const otherThan = (version) => elements(version === '1.1' ? '2005/02' : '1.1')

describe.each([
  ['1.1', '1.1', SOAP11],
  ['1.1', '1.2', SOAP12],
  ['2005/02', '1.1', SOAP11],
  ['2005/02', '1.2', SOAP12],
])('WS-ReliableMessaging %s in SOAP %s', (version, _, soap) => {
  let it
  beforeAll(async () => {
    it = await destination({ version, soap })
  })
  afterAll(cleanUp)
  afterEach(async () => {
    expect(await countOf(it.service, 'queue')).toBe(0)
    expect(it.backend.calls).toEqual([])
    expect(it.partner.calls).toEqual([])
  })

  function expectSequenceFault(result, name, code, id) {
    expectRefused(result, name, code)
    expect(result.fault.subcode.ns).toBe(it.rm.ns)
    expect(valueIn(result.body, 'FaultCode')).toBe(soap === SOAP11 ? `wsrm:${name}` : undefined)
    // The SequenceFault header of 2005/02 has no place for a detail.
    if (id && (soap === SOAP12 || version === '1.1')) expect(valueIn(result.body, 'Identifier')).toBe(id)
  }

  test('a sequence that was never made, or has been terminated, is unknown', async () => {
    const ended = await it.create()
    expect((await it.end('TerminateSequence', ended)).status).toBe(version === '1.1' ? 200 : 202)
    const before = await countOf(it.service, 'sequence')
    for (const id of [newId(), ended]) {
      for (const result of [
        await it.send(id, 1),
        await it.ask(id),
        await it.acknowledge(id, [[1, 1]]),
        await it.end('TerminateSequence', id),
      ])
        expectSequenceFault(result, 'UnknownSequence', 'SEQUENCE_UNKNOWN', id)
    }
    expectSequenceFault(await it.send('€'.repeat(512), 1), 'UnknownSequence', 'SEQUENCE_UNKNOWN')
    expect(await countOf(it.service, 'sequence')).toBe(before)
  })

  test('a message has at most 16 headers of the protocol', async () => {
    const id = await it.create()
    const headers = `<r:AckRequested xmlns:r="${it.rm.ns}"><r:Identifier>${id}</r:Identifier></r:AckRequested>`
    const { record } = await it.control('AckRequested', { headers: headers.repeat(17) })
    expect(record).toMatchObject({ code: 'LIMIT', reason: expect.stringMatching(/more than 16/) })
  })

  test('a sequence that is closed takes no more', async () => {
    const id = await it.create()
    if (version === '1.1') {
      expect((await it.end('CloseSequence', id)).body).toMatch(/:Final\/>.*CloseSequenceResponse/)
      expectSequenceFault(await it.send(id, 1), 'SequenceClosed', 'SEQUENCE_CLOSED', id)
    } else {
      const last = await it.control('LastMessage', { headers: it.rm.sequence(id, 1, '<r:LastMessage/>') })
      expect(rangesIn(last)).toBe('1-1')
      expectSequenceFault(await it.send(id, 2), 'LastMessageNumberExceeded', 'SEQUENCE_CLOSED', id)
    }
  })

  test("the other version's way to close a sequence is not taken", async () => {
    const id = await it.create()
    const result = await (version === '1.1'
      ? it.control('LastMessage', { headers: it.rm.sequence(id, 1) })
      : it.end('CloseSequence', id))
    expectRefused(result, 'Sender', 'UNKNOWN_OPERATION')
    expect(rangesIn(await it.ask(id))).toBe(version === '1.1' ? '' : '0-0')
  })

  test('an absurd number', async () => {
    const id = await it.create()
    for (const number of ['2147483648', '9223372036854775807', '9'.repeat(100)])
      expectSequenceFault(await it.send(id, number), 'MessageNumberRollover', 'SEQUENCE_NUMBER', id)
    for (const number of ['0', '-1', '1.5', '1e3', '0x1', '', '9'.repeat(101)])
      expectRefused(await it.send(id, number), 'Sender', 'SEQUENCE_INVALID')
  })

  test('headers that make no sense', async () => {
    const id = await it.create()
    for (const result of [
      await it.send('', 1),
      await it.send('x'.repeat(513), 1),
      await it.send(id, 1, { headers: it.rm.sequence(id, 2) }),
      await it.send(id, 1, { headers: otherThan(version).about('AckRequested', id) }),
      await it.control('AckRequested'),
      await it.control('AckRequested', { headers: otherThan(version).about('AckRequested', id) }),
    ])
      expectRefused(result, 'Sender', 'SEQUENCE_INVALID')
    const many = Array.from({ length: 16 }, () => it.rm.about('AckRequested', id)).join('')
    expectRefused(await it.send(id, 1, { headers: many }), 'Sender', 'LIMIT')
  })

  test('a message in no sequence, or in one of the other version', async () => {
    const id = await it.create()
    for (const headers of ['', otherThan(version).sequence(id, 1)])
      expectRefused(await it.call(it.plain('1', { headers })), 'WSRMRequired', 'SEQUENCE_REQUIRED')
  })

  test('an impossible acknowledgement, alone or on a message', async () => {
    const offer = newId()
    const id = await it.create({ offer })
    const many = Array.from({ length: 1024 }, () => [0, 0])
    for (const ranges of [[[1, 1]], [[1, '9'.repeat(30)]], [[2, 1]], many]) {
      for (const result of [
        await it.acknowledge(offer, ranges),
        await it.send(id, 1, { headers: it.rm.ack(offer, ranges) }),
      ])
        expectSequenceFault(result, 'InvalidAcknowledgement', 'SEQUENCE_ACKNOWLEDGEMENT', offer)
    }
  })

  test('a CreateSequence that cannot be granted', async () => {
    const before = await countOf(it.service, 'sequence')
    for (const acksTo of ['', address(`${it.partner.url}/elsewhere`)])
      expectSequenceFault(await it.askToCreate({ acksTo }), 'CreateSequenceRefused', 'SEQUENCE_REFUSED')
    expectRefused(await it.askToCreate({ more: '<r:Expires>soon</r:Expires>' }), 'Sender', 'SEQUENCE_INVALID')
    const mislabelled = await it.askToCreate({ wsa: { Action: `${it.rm.ns}/TerminateSequence` } })
    expect(mislabelled.record.code).toBe('ACTION_MISMATCH')
    expect(await countOf(it.service, 'sequence')).toBe(before)
  })
})

describe.each(['1.1', '2005/02'])('under a binding that signs, in %s', (version) => {
  let it
  beforeAll(async () => {
    it = await destination({ version, key: testKeys().client })
  })
  afterEach(() => it.backend.calls.splice(0))
  afterAll(cleanUp)

  const echo = { operation: 'echo' }

  test("to anyone else, a caller's sequence and its offer do not exist", async () => {
    const offer = newId()
    const id = await it.create({ offer })
    expect(valueIn((await it.send(id, 1, echo)).body, 'text')).toBe('1')
    const key = testKeys().other
    for (const result of [
      await it.send(id, 2, { key }),
      await it.send(id, 1, { key, ...echo }),
      await it.ask(id, { key }),
      await it.acknowledge(offer, [[1, 1]], { key }),
      await it.end('TerminateSequence', id, { key }),
      await (version === '1.1'
        ? it.end('CloseSequence', id, { key })
        : it.control('LastMessage', { key, headers: it.rm.sequence(id, 2, '<r:LastMessage/>') })),
    ]) {
      expectRefused(result, 'UnknownSequence', 'SEQUENCE_UNKNOWN')
      expect(result.fault.reason).toMatch(/^The sequence is not known \(audit id \S+\)$/)
    }
    expect(await it.create({ offer, key })).not.toBe(id)
    expect(valueIn((await it.send(id, 1, echo)).body, 'text')).toBe('1')
    expect(rangesIn(await it.send(id, 2, { text: 'mine' }))).toBe('1-2')
    await until(it.delivered).toEqual(['1', 'mine'])
  })

  test('a header that is not signed', async () => {
    const offer = newId()
    const id = await it.create({ offer })
    await it.send(id, 1, echo)
    const other = otherThan(version)
    const terminate = () =>
      it.write(`${it.rm.ns}/TerminateSequence`, { body: it.rm.about('TerminateSequence', id) })
    for (const text of [
      addHeader(it.plain('2'), it.rm.sequence(id, 2)),
      addHeader(it.numbered(id, 2), it.rm.ack(offer, [[1, 1]])),
      addHeader(it.write(`${it.rm.ns}/AckRequested`), it.rm.about('AckRequested', id)),
      ...[it.rm, other].flatMap(({ ack }) => [
        addHeader(it.write(`${it.rm.ns}/SequenceAcknowledgement`), ack(offer, [[1, 1]])),
        addHeader(terminate(), ack(offer, [[1, 1]])),
      ]),
    ])
      expectRefused(await it.call(text), 'InvalidSecurity', 'POLICY_UNMET')
    expectRefused(await it.askToCreate({ key: undefined }), 'InvalidSecurity', 'POLICY_UNMET')
    const renumbered = await it.call(swap(it.numbered(id, 2), 'Number>2<', 'Number>3<'))
    expect(renumbered.record.verdict).toBe('refused')
    const again = await it.send(id, 1, echo)
    expect([rangesIn(again), valueIn(again.body, 'text'), it.delivered()]).toEqual(['1-1', '1', ['1']])
  })

  test('a copy of a message that its sequence has is a repeat, and any other copy is a replay', async () => {
    const id = await it.create()
    const first = it.numbered(id, 1, echo)
    for (const outcome of ['queued', 'duplicate']) {
      const { body, record } = await it.call(first)
      expect([valueIn(body, 'text'), record.verdict, record.outcome]).toEqual(['1', 'accepted', outcome])
    }
    const question = it.write(`${it.rm.ns}/AckRequested`, { headers: it.rm.about('AckRequested', id) })
    expect(rangesIn(await it.call(question))).toBe('1-1')
    expectRefused(await it.call(question), 'InvalidSecurity', 'REPLAY')
    await it.end('TerminateSequence', id)
    expectRefused(await it.call(first), 'UnknownSequence', 'SEQUENCE_UNKNOWN')
    expect(it.delivered()).toEqual(['1'])
  })

  test('a message with no addressing', async () => {
    const id = await it.create()
    for (const parts of [{ body: it.rm.about('TerminateSequence', id) }, { headers: it.rm.sequence(id, 1) }])
      expectRefused(await it.call(signed(parts)), 'MessageAddressingHeaderRequired', 'ADDRESSING_REQUIRED')
    expect(it.delivered()).toEqual([])
  })
})
