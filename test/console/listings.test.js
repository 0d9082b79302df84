// Large stores, filled directly. test/interop/console shows what real traffic leaves in them.
import { afterEach, describe, expect, test, vi } from 'vitest'
import { Queue } from '../../src/gateway/durable/queue.ts'
import { encode, keyIn } from '../../src/gateway/durable/records.ts'
import { cleanUp } from '../support/gateway.js'
import { nextIn, PLAIN, rowsIn, sample, unbound } from './support.js'

afterEach(cleanUp)

const NOW = Date.now()
const SECRET = 'c2VjcmV0IGtleSBtYXRlcmlhbA=='
const nameOf = (at) => `n${String(at).padStart(6, '0')}`
const namesIn = (page) => rowsIn(page).map((row) => /n\d{6}/.exec(row)[0])
const job = (id) => ({ kind: 'delivery', id, operation: id, subject: null, created: NOW, deadline: NOW })

const context = (identifier) =>
  Buffer.from(JSON.stringify({ v: 1, identifier, proofs: {}, keys: [{ secret: SECRET, expires: NOW }] }))

const transaction = (key, phase = 'active') =>
  encode({
    key,
    life: 'l',
    changed: NOW,
    subject: null,
    peers: {},
    transaction: { role: 'subordinate', phase, members: [] },
  })

/** For each page: its space, and the entry of a name. */
const KINDS = {
  conversations: ['context', (key) => ({ key, value: context(key) })],
  sequences: [
    'sequence',
    (key) => ({ key, value: encode({ id: key, lane: key, subject: null, received: [[2, 2]] }) }),
  ],
  backlog: [
    'queue',
    (key) => ({ key: keyIn(key, 1), owner: key, value: encode(job(key), Buffer.from(SECRET)) }),
  ],
  'dead-letters': [
    'dead',
    (key) => ({ key, value: encode({ ...job(key), died: NOW }, Buffer.from(SECRET)) }),
  ],
  transactions: ['transaction', (key) => ({ key, owner: 'live', value: transaction(key) })],
}

async function fill(store, space, [from, to], make) {
  for (let start = from; start < to; start += 5000) {
    const names = Array.from({ length: Math.min(5000, to - start) }, (_, at) => nameOf(start + at))
    await store.write(names.map((name) => ({ space, expires: Number.POSITIVE_INFINITY, ...make(name) })))
  }
}

async function twoPorts(persistence) {
  const admin = await unbound({
    defaults: { persistence },
    ports: { plain: PLAIN, other: { ...PLAIN, path: '/other' } },
  })
  return { ...admin, store: admin.stores.all[0] }
}

describe.each(['sqlite', 'memory'])('in %s', (persistence) => {
  test.each(Object.keys(KINDS))('the pages of %s have each entry once, and no key or body', async (path) => {
    const { store, read, ask } = await twoPorts(persistence)
    const [space, make] = KINDS[path]
    await fill(store, `${space}:plain`, [0, 70], make)
    await fill(store, `${space}:other`, [70, 150], make)
    const pages = []
    for (let url = `/${path}`; url; url = nextIn(pages.at(-1))) pages.push(await read(url))
    expect(pages.map(namesIn)).toEqual(
      [0, 50, 100].map((start) => Array.from({ length: 50 }, (_, at) => nameOf(start + at))),
    )
    expect(pages.join()).not.toContain(SECRET)
    expect(namesIn(await read(`/${path}?port=other`))[0]).toBe(nameOf(70))
    for (const after of ['gone/x', 'plain/%00', `plain/${'x'.repeat(2000)}`])
      expect(namesIn((await ask(`/${path}?after=${after}`)).body)[0]).toBe(nameOf(0))
  })
})

test('of 10,000 conversations a page reads a few', async () => {
  const { store, read } = await twoPorts('sqlite')
  await fill(store, 'context:plain', [0, 10_000], KINDS.conversations[1])
  const list = vi.spyOn(store, 'list')
  const page = await read(`/conversations?after=plain/${nameOf(8999)}`)
  expect(page).toContain('<dd>10,000</dd>')
  expect(namesIn(page)).toEqual(Array.from({ length: 50 }, (_, at) => nameOf(9000 + at)))
  expect(list.mock.settledResults.flatMap(({ value }) => value).length).toBeLessThan(100)
})

test('transactions in doubt come first, wherever they are stored', async () => {
  const { store, read } = await twoPorts('sqlite')
  await fill(store, 'transaction:plain', [0, 5000], KINDS.transactions[1])
  await fill(store, 'transaction:other', [5000, 5002], (key) => ({
    key,
    owner: 'live',
    value: transaction(key, 'prepared'),
  }))
  expect(namesIn(await read('/transactions')).slice(0, 3)).toEqual([5000, 5001, 0].map(nameOf))
  const text = await read('/metrics')
  expect(
    [
      'transactions{port="plain"}',
      'transactions_in_doubt{port="plain"}',
      'transactions_in_doubt{port="other"}',
    ].map((name) => sample(text, `soapgate_${name}`)),
  ).toEqual([5000, 0, 2])
  expect(sample(text, 'soapgate_oldest_in_doubt_timestamp_seconds{port="other"}')).toBe(NOW / 1000)
})

test('a long queue of large messages is one row, and few of them are read', async () => {
  const { store, read } = await twoPorts('sqlite')
  const queue = new Queue(store, 'plain', 0)
  const body = Buffer.alloc(2 ** 20)
  for (const lane of [0, 1].map(nameOf))
    await store.write(Array.from({ length: 10 }, (_, at) => queue.put(keyIn(lane, at), job(lane), body)))
  const list = vi.spyOn(store, 'list')
  expect(rowsIn(await read('/backlog')).map((row) => row.split('|').slice(1, 3))).toEqual([
    ['10', nameOf(0)],
    ['10', nameOf(1)],
  ])
  expect(list.mock.settledResults.flatMap(({ value }) => value).length).toBeLessThan(5)
})
