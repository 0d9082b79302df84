// Accounting, and through it the two-phase behaviour that every transactional backend has from the kit.
import { describe, expect, test } from 'vitest'
import {
  readBalance,
  readCharges,
  readHeldByAccounting,
  setBalance,
  startAccounting,
} from '../../src/backends/accounting/index.ts'
import { exampleWith, NOW, scratchFolder, start, within } from './support.js'

const PATH = '/account'
const OPENING = 1_000_000n
const HOUR = 3_600_000

async function open(dataDirectory = scratchFolder(), now = undefined) {
  const backends = await (now
    ? start({ dataDirectory, now })
    : start({ dataDirectory, now: Date.now }, startAccounting))
  const send = (file) => (id, changes) =>
    backends.call(PATH, exampleWith(`service-packs/${file}`, changes), id && within(id))
  return {
    ...backends,
    dataDirectory,
    charge: send('charge-account.xml'),
    credit: send('credit-account.xml'),
    /** The status of each call in turn. */
    async say(id, ...names) {
      const statuses = []
      for (const name of names) statuses.push(await backends.tell(PATH, name, id))
      return statuses
    },
    balance: () => readBalance(dataDirectory, 'AX2345'),
    held: () => readHeldByAccounting(dataDirectory),
  }
}

test('a charge takes effect at the commit, once, however often each call is repeated', async () => {
  const { charge, say, balance, held, dataDirectory } = await open()
  expect((await charge('t')).payload.elements().map((one) => one.text())).toEqual([
    'AX2345',
    '800.00',
    'charged',
  ])
  expect([await say('t', 'prepare', 'prepare'), balance(), held()]).toEqual([[200, 200], OPENING, ['t']])
  expect(await say('t', 'commit', 'commit', 'prepare', 'rollback')).toEqual([200, 200, 200, 200])
  expect([balance(), held()]).toEqual([920_000n, []])
  expect(readCharges(dataDirectory)).toEqual([
    { kind: 'charge', account: 'AX2345', amount: 80_000n, reference: null },
  ])
})

test.each([[[]], [['prepare']]])('a rollback after %j frees the money for good', async (before) => {
  const { charge, say, balance } = await open()
  await charge('t', { amount: '10000' })
  await say('t', ...before)
  expect(await say('t', 'rollback', 'rollback', 'prepare', 'commit')).toEqual([200, 200, 409, 200])
  expect([balance(), (await charge('u', { amount: '10000' })).fault]).toEqual([OPENING, undefined])
})

test.each([
  ['rollback', 200],
  ['prepare', 204],
  ['commit', 200],
])(
  'a %s of an unknown transaction gets %i, and work that comes after it is refused',
  async (name, status) => {
    const { charge, say, held } = await open()
    expect(await say('t', name, name)).toEqual([status, status])
    expect([(await charge('t')).fault.reason, held()]).toEqual([
      expect.stringContaining('takes no more work'),
      [],
    ])
  },
)

test('a prepared transaction takes no more work, keeps its money through a restart, and commits', async () => {
  const first = await open()
  await first.charge('t', { amount: '9999.99' })
  await first.say('t', 'prepare')
  expect((await first.charge('t', { amount: '0.01' })).fault.reason).toContain('it is prepared')
  await first.close()
  const { charge, say, balance, dataDirectory } = await open(first.dataDirectory)
  expect((await charge('u', { amount: '0.02' })).fault.detail.local).toBe('InsufficientAccountsFault')
  expect(() => setBalance(dataDirectory, 'AX2345', 5n)).toThrow('must be from 9999.99')
  expect([await say('t', 'commit'), balance()]).toEqual([[200], 1n])
})

test('after hours, unprepared work is dropped and votes no, while prepared work stays', async () => {
  let time = NOW
  const { charge, say, held } = await open(scratchFolder(), () => time)
  await charge('forgotten')
  await charge('in doubt')
  await say('in doubt', 'prepare')
  time += 25 * HOUR
  await charge('new')
  expect([held(), await say('forgotten', 'prepare')]).toEqual([['in doubt', 'new'], [409]])
})

test('concurrent transactions cannot overdraw', async () => {
  const { charge, say, balance } = await open()
  const ids = Array.from({ length: 20 }, (_none, at) => `t${at}`)
  const replies = await Promise.all(ids.map((id) => charge(id)))
  await Promise.all(ids.map((id) => say(id, 'prepare', 'commit')))
  expect([replies.filter(({ fault }) => !fault).length, balance()]).toEqual([12, 40_000n])
})

test('a credit is exact, cannot be spent before its commit, and cannot overflow', async () => {
  const { charge, credit, say, balance } = await open()
  for (const amount of ['0.1', '0.2']) await credit('t', { amount })
  expect((await charge('u', { amount: '10000.01' })).fault.detail.local).toBe('InsufficientAccountsFault')
  expect((await credit('v', { amount: '9999999989999.99' })).fault.reason).toContain('holds at most')
  await say('t', 'prepare', 'commit')
  expect(balance()).toBe(1_000_030n)
})

test.each([
  ['t', { amount: '0' }, 'amount must be'],
  ['t', { amount: '-1' }, 'amount must be'],
  ['t', { amount: '0.001' }, 'amount must be'],
  ['t', { account: 'ZZ1' }, 'there is no account "ZZ1"'],
  [undefined, {}, 'no Soapgate-Transaction'],
])('refuses a charge in %s with %o, and holds nothing', async (id, changes, reason) => {
  const { charge, held } = await open()
  expect([(await charge(id, changes)).fault, held()]).toMatchObject([
    { code: 'Sender', reason: expect.stringContaining(reason) },
    [],
  ])
})

describe.each(['prepare', 'commit', 'rollback'])('/%s', (name) => {
  test("is only for this port's gateway, and needs a transaction", async () => {
    const { charge, tell, url, held } = await open()
    await charge('t')
    for (const caller of [{ kind: 'x509' }, { kind: undefined }, { aud: 'profile' }, { exp: 1 }])
      expect(await tell(PATH, name, 't', caller)).toBe(403)
    expect(await tell(PATH, name, '')).toBe(400)
    const bare = (method) =>
      fetch(`${url}${PATH}/tx/${name}`, { method, headers: { 'soapgate-transaction': 't' } })
    expect([(await bare('POST')).status, (await bare('GET')).status]).toEqual([403, 405])
    expect([(await charge('t')).fault, held()]).toEqual([undefined, ['t']])
  })
})
