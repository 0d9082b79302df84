import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { Envelope } from '../../../src/soap/envelope.ts'
import { cleanUp, envelope, payload, post } from '../../support/gateway.js'
import { startNarayana } from '../peers/narayana.js'
import { startSite, startWire } from './site.js'

const PARTICIPANT = { policies: ['ATMandatory'] }
const COORDINATOR = { transaction: 'begin' }
const ECHOED = { body: expect.stringContaining('echoResponse') }
// Narayana logs these two for any no vote.
const NO_VOTE = /^ARJUNA01207[35]/

let narayana
beforeAll(async () => {
  narayana = await startNarayana()
})
afterAll(() => narayana?.stop())
beforeEach(async () => {
  await narayana.warnings()
})
afterEach(cleanUp)

const eventually = (read) => expect.poll(read, { timeout: 30_000 })

async function site({ lose, ...settings }) {
  const wire = await startWire(lose)
  const started = await startSite({ wire, callbacks: [narayana.origin], ...settings })
  const protocol = () => wire.calls.filter(({ url, answer }) => url.startsWith('/.transactions/') && answer)
  return {
    ...started,
    wire,
    /** The protocol messages from Narayana that the gateway took, sorted. */
    heard: () =>
      protocol()
        .map(
          ({ body, answer }) =>
            Envelope.parse(body).payload.local + (answer.status < 300 ? '' : ' (refused)'),
        )
        .sort(),
  }
}

const callTo = ({ url }) => ({ url, body: payload() })

async function begin(votes, settings) {
  const theirs = await narayana.serve(votes)
  const ours = await site({ port: COORDINATOR, partner: theirs.url, ...settings })
  return { theirs, ours, reply: await post(ours.url, envelope()) }
}

async function expectNoObjection() {
  expect((await narayana.warnings()).filter((line) => !NO_VOTE.test(line))).toEqual([])
}

describe('Narayana coordinates our participant', () => {
  test.each([
    ['commit', 'commit', 'prepared', 'committed', ['prepare', 'commit'], ['Commit', 'Prepare']],
    ['rollback', 'rollback', 'prepared', 'aborted', ['rollback'], ['Rollback']],
    ['our no vote', 'commit', 'aborted', 'aborted', ['prepare'], ['Prepare']],
    ['read-only', 'commit', 'readOnly', 'committed', ['prepare'], ['Prepare']],
  ])('%s', async (_, end, vote, outcome, calls, heard) => {
    const ours = await site({ port: PARTICIPANT, vote })
    expect(await narayana.transact([callTo(ours)], { end })).toEqual({ replies: [ECHOED], outcome })
    await eventually(ours.calls).toEqual(['work', ...calls])
    await eventually(ours.heard).toEqual(heard)
    await expectNoObjection()
  })

  test('two calls share one registration', async () => {
    const ours = await site({ port: PARTICIPANT })
    const result = await narayana.transact([callTo(ours), callTo(ours)])
    expect(result).toEqual({ replies: [ECHOED, ECHOED], outcome: 'committed' })
    await eventually(ours.calls).toEqual(['work', 'work', 'prepare', 'commit'])
    await expectNoObjection()
  })

  test("another participant's no vote rolls back what we have prepared", async () => {
    const ours = await site({ port: PARTICIPANT })
    const theirs = await narayana.serve({ durable: 'aborted' })
    expect(await narayana.transact([callTo(ours), callTo(theirs)])).toMatchObject({ outcome: 'aborted' })
    await eventually(ours.calls).toEqual(['work', 'prepare', 'rollback'])
    await expectNoObjection()
  })
})

// Each row: the votes of Narayana's participants, the outcome, what the participants are asked, and what they say.
const VOTING = [
  [
    'commit',
    { durable: 'prepared' },
    'committed',
    ['durable prepare', 'durable commit'],
    ['Committed', 'Prepared'],
  ],
  ['its no vote', { durable: 'aborted' }, 'aborted', ['durable prepare'], ['Aborted']],
  ['read-only', { durable: 'readOnly' }, 'committed', ['durable prepare'], ['ReadOnly']],
  ['a volatile no vote', { volatile: 'aborted' }, 'aborted', ['volatile prepare'], ['Aborted']],
]
const LAST_CALL = { committed: 'commit', aborted: 'rollback' }

describe("our coordinator drives Narayana's participants", () => {
  test.each(VOTING)('%s', async (_, votes, outcome, calls, heard) => {
    const { theirs, ours, reply } = await begin(votes)
    expect(reply.status).toBe(outcome === 'committed' ? 200 : 500)
    await eventually(theirs.calls).toEqual(calls)
    await eventually(ours.calls).toContain(LAST_CALL[outcome])
    await eventually(ours.heard).toEqual([...heard, 'Register'])
    await expectNoObjection()
  })

  test("rollback, after our backend's fault", async () => {
    const { theirs, ours, reply } = await begin({ durable: 'prepared' }, { faults: true })
    expect(reply.fault.reason).toBe('rejected')
    await eventually(theirs.calls).toEqual(['durable rollback'])
    await eventually(ours.calls).toEqual(['work', 'rollback'])
    await eventually(ours.heard).toEqual(['Aborted', 'Register'])
    await expectNoObjection()
  })

  test("rollback, after our backend's no vote", async () => {
    const { theirs, ours, reply } = await begin({ volatile: 'prepared' }, { vote: 'aborted' })
    expect(reply.status).toBe(500)
    await eventually(theirs.calls).toEqual(['volatile prepare', 'volatile rollback'])
    await eventually(ours.heard).toEqual(['Aborted', 'Prepared', 'Register'])
    await expectNoObjection()
  })

  test('the volatile one prepares before the durable one', async () => {
    const { theirs, reply } = await begin({ durable: 'prepared', volatile: 'prepared' })
    expect(reply.status).toBe(200)
    await eventually(theirs.calls).toHaveLength(4)
    const calls = await theirs.calls()
    expect(calls.slice(0, 2)).toEqual(['volatile prepare', 'durable prepare'])
    expect(calls.slice(2).sort()).toEqual(['durable commit', 'volatile commit'])
    await expectNoObjection()
  })
})

describe("Narayana's client uses our activation and Completion", () => {
  test.each([
    ['commit', 'commit', 'prepared', 'committed', ['durable prepare', 'durable commit'], 'Committed'],
    ['rollback', 'rollback', 'prepared', 'aborted', ['durable rollback'], 'Aborted'],
    ['a no vote', 'commit', 'aborted', 'aborted', ['durable prepare'], 'Aborted'],
  ])('%s', async (_, end, durable, outcome, calls, last) => {
    const ours = await site({ port: PARTICIPANT, coordination: { activation: true } })
    const theirs = await narayana.serve({ durable })
    const result = await narayana.transact([callTo(theirs)], { end, activation: ours.protocolUrl })
    expect(result.outcome).toBe(outcome)
    await eventually(theirs.calls).toEqual(calls)
    await eventually(ours.heard).toEqual(expect.arrayContaining(['CreateCoordinationContext', last]))
    await expectNoObjection()
  })
})

describe('the gateway is a subordinate between two Narayana ends', () => {
  async function relay(votes, end) {
    const theirs = await narayana.serve(votes)
    const ours = await site({ port: PARTICIPANT, partner: theirs.url })
    return { theirs, ours, result: await narayana.transact([callTo(ours)], { end }) }
  }

  test.each(VOTING)('%s', async (_, votes, outcome, calls, heard) => {
    const { theirs, ours, result } = await relay(votes, 'commit')
    expect(result).toEqual({ replies: [ECHOED], outcome })
    await eventually(theirs.calls).toEqual(calls)
    await eventually(ours.calls).toContain(LAST_CALL[outcome])
    await eventually(ours.heard).toEqual(expect.arrayContaining([...heard, 'Prepare', 'Register']))
    await expectNoObjection()
  })

  test('rollback', async () => {
    const { theirs, ours, result } = await relay({ durable: 'prepared' }, 'rollback')
    expect(result.outcome).toBe('aborted')
    await eventually(theirs.calls).toEqual(['durable rollback'])
    await eventually(ours.calls).toEqual(['work', 'rollback'])
    await eventually(ours.heard).toEqual(['Aborted', 'Register', 'Rollback'])
    await expectNoObjection()
  })
})

// These come last: Narayana rightly warns of some of them, and may do so after the test has ended.
describe('when something goes wrong', () => {
  test("our backend's fault dooms the transaction, though the client asks to commit", async () => {
    const ours = await site({ port: PARTICIPANT, faults: true })
    const theirs = await narayana.serve({ durable: 'prepared' })
    const { replies, outcome } = await narayana.transact([callTo(theirs), callTo(ours)])
    expect([replies[1], outcome]).toEqual([{ fault: 'Server' }, 'aborted'])
    await eventually(ours.calls).toEqual(['work', 'rollback'])
    await eventually(theirs.calls).toContain('durable rollback')
  })

  test('a lost Commit is made good', async () => {
    const ours = await site({ port: PARTICIPANT, lose: 'Commit', coordination: { retryAfter: '300ms' } })
    expect(await narayana.transact([callTo(ours)])).toMatchObject({ outcome: 'committed' })
    await eventually(ours.calls).toContain('commit')
    expect(ours.wire.counts.dropRequest).toBe(1)
  })

  test('a lost Committed is made good, when Narayana has forgotten the transaction', async () => {
    const settings = { lose: 'Committed', coordination: { retryAfter: '300ms' } }
    const { theirs, ours, reply } = await begin({ durable: 'prepared' }, settings)
    expect(reply.status).toBe(200)
    await eventually(ours.heard).toContain('Committed')
    expect(ours.wire.counts.dropRequest).toBe(1)
    expect(await theirs.calls()).toEqual(['durable prepare', 'durable commit'])
  })

  test('a coordinator that is not under callbacks is refused', async () => {
    const ours = await site({ port: PARTICIPANT, callbacks: [`${narayana.origin}/elsewhere`] })
    const { replies } = await narayana.transact([callTo(ours)], { end: 'rollback' })
    expect(replies).toEqual([{ fault: 'CannotRegisterParticipant' }])
    expect(ours.calls()).toEqual([])
  })

  test('a context whose transaction is over is refused, since Narayana will not register us', async () => {
    const [first, late] = [await site({ port: PARTICIPANT }), await site({ port: PARTICIPANT })]
    await narayana.transact([callTo(first)])
    const { fault } = await post(late.url, first.wire.calls[0].body)
    expect(fault.subcode.local).toBe('CannotRegisterParticipant')
    expect(late.calls()).toEqual([])
  })
})
