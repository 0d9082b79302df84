// The central warehouse and its plants. The test stands in for the client ports and for the coordinator.
import { describe, expect, onTestFinished, test } from 'vitest'
import { readStock } from '../../src/backends/plant/index.ts'
import { readWarehouseOrders } from '../../src/backends/warehouse/index.ts'
import { startServer } from '../support/backend.js'
import { example, exampleWith, scratchFolder, start, texts, within } from './support.js'

const CENTRAL = '/warehouse/orders-svc'
const [FIRST, SECOND] = ['/warehouse-1/orders-svc', '/warehouse-2/orders-svc']

const orderOf = (changes) => exampleWith('car-parts/place-order.xml', changes)
const splitOrderOf = (changes) => exampleWith('car-parts/place-order-split.xml', changes)

async function open(dataDirectory = scratchFolder()) {
  const link = { called: [], before: () => undefined }
  const ports = await startServer(async ({ url, headers, body }) => {
    const path = url.replace('/warehouse', '')
    link.called.push(path)
    const instead = await link.before(path)
    if (instead) return instead
    const { status, text } = await backends.call(path, body, within(headers['soapgate-transaction']))
    return { status, body: text }
  })
  onTestFinished(ports.close)
  const backends = await start({
    dataDirectory,
    internalUrl: () => new URL(ports.url).origin,
    onError: () => {},
  })
  const tellAll = async (id, ...names) => {
    for (const name of names) for (const path of [CENTRAL, FIRST, SECOND]) await backends.tell(path, name, id)
  }
  return {
    ...backends,
    link,
    dataDirectory,
    tellAll,
    commit: (id) => tellAll(id, 'prepare', 'commit'),
    place: (id, order = orderOf(), caller = {}) =>
      backends.call(CENTRAL, order, {
        headers: { 'soapgate-transaction': id, 'soapgate-message-id': 'm1' },
        ...caller,
      }),
    flanges: () => [1, 2].map((plant) => readStock(dataDirectory, plant, '72519-GFa')),
    orders: () => readWarehouseOrders(dataDirectory),
  }
}

test.each([
  [[25, 25], orderOf()],
  [[26, 25], orderOf({ Qty: '51' })],
  [[1, 0], orderOf({ Qty: '1' })],
  [[40, 10], splitOrderOf()],
  [[0, 50], splitOrderOf({ Plant1: '0', Plant2: '50' })],
])('the plants supply %j at the commit', async ([first, second], order) => {
  const { place, commit, flanges, orders } = await open()
  const { payload } = await place('t', order)
  expect([...texts(payload, 'Plant1'), ...texts(payload, 'Plant2')].map(Number)).toEqual([first, second])
  expect([flanges(), orders()]).toEqual([[400, 60], []])
  await commit('t')
  expect([flanges(), orders().length]).toEqual([[400 - first, 60 - second], 1])
})

test.each([
  [{ Qty: '122' }, 'insufficientStock', 'at plant 2, 61 of 72519-GFa wanted, 60 in stock'],
  [{ ItemNo: '55871-HLm' }, 'unknownItem', 'at plant 1, there is no item "55871-HLm"'],
])('%o is refused, and the record of that outlives the rollback', async (changes, reason, explanation) => {
  const { place, tell, tellAll, flanges, link } = await open()
  const { fault, text } = await place('t', orderOf(changes))
  expect([fault.reason, texts(fault.detail, 'Reason')]).toEqual([
    `the order is refused: ${explanation}`,
    [reason],
  ])
  expect(await tell(CENTRAL, 'prepare', 't')).toBe(409)
  await tellAll('t', 'rollback')
  link.called.length = 0
  expect([(await place('u', orderOf(changes))).text, link.called, flanges()]).toEqual([text, [], [400, 60]])
})

test.each([
  ['t', splitOrderOf({ Plant1: '41' }), 'does not add up'],
  ['t', splitOrderOf({ Plant1: '60', Plant2: '-10' }), 'Plant2 must be'],
  ['', orderOf(), 'no Soapgate-Transaction'],
])('a bad order reaches no plant (%#)', async (id, order, reason) => {
  const { place, link } = await open()
  expect([(await place(id, order)).fault.reason, link.called]).toEqual([expect.stringContaining(reason), []])
})

describe('a redelivery', () => {
  test('gets 503 while the first transaction is in doubt, through a restart, and then the first answer', async () => {
    const first = await open()
    const { text } = await first.place('t')
    await first.tellAll('t', 'prepare')
    await first.close()
    const { place, commit, tellAll, flanges, link } = await open(first.dataDirectory)
    expect(await place('u')).toMatchObject({ status: 503, fault: undefined })
    await tellAll('t', 'commit')
    expect((await place('v')).text).toBe(text)
    await commit('v')
    expect([flanges(), link.called]).toEqual([[375, 35], []])
  })

  test('orders afresh after a rollback', async () => {
    const { place, commit, tellAll, flanges, orders } = await open()
    await place('t')
    await tellAll('t', 'prepare', 'rollback')
    await place('u')
    await commit('u')
    expect([flanges(), orders().length]).toEqual([[375, 35], 1])
  })

  test("is not another sender's message with that id", async () => {
    const { place } = await open()
    await place('t')
    expect((await place('u', orderOf(), { sub: 'CN=Ann' })).status).toBe(200)
  })

  test('is not refused for stock that its own earlier try still holds', async () => {
    const { place, commit, tellAll, flanges, orders, link } = await open()
    const order = splitOrderOf({ Qty: '410', Plant1: '400' })
    link.before = (path) => path === SECOND && { status: 502, body: '' }
    expect(await place('t', order)).toMatchObject({ status: 503, fault: undefined })
    link.before = () => undefined
    expect([(await place('u', order)).status, orders()]).toEqual([503, []])
    await tellAll('t', 'rollback')
    await place('v', order)
    await commit('v')
    expect(flanges()).toEqual([0, 50])
  })

  test('is not settled by a refusal that comes after its transaction has rolled back', async () => {
    const { place, tell, orders, link } = await open()
    link.before = async () => void (await tell(CENTRAL, 'rollback', 't'))
    expect([(await place('t', orderOf({ Qty: '900' }))).status, orders()]).toEqual([503, []])
  })
})

describe('a plant', () => {
  test('lists its committed stock, with no transaction', async () => {
    const { call } = await open()
    await call(SECOND, orderOf(), within('t'))
    const { payload } = await call(SECOND, example('car-parts/request-stock.xml'))
    expect(texts(payload, 'Level')).toEqual(['200000', '80000', '60'])
  })

  test('promises its stock to one of two transactions', async () => {
    const { call, commit, flanges } = await open()
    const replies = await Promise.all(['t', 'u'].map((id) => call(SECOND, orderOf(), within(id))))
    await Promise.all(['t', 'u'].map(commit))
    expect([replies.map(({ status }) => status).sort(), flanges()]).toEqual([
      [202, 500],
      [400, 10],
    ])
  })

  test.each([
    ['a split', splitOrderOf(), within('t')],
    ['no transaction', orderOf(), {}],
    ["the other plant's caller", orderOf(), { ...within('t'), aud: 'plant-1' }],
  ])('refuses an order with %s', async (_name, order, caller) => {
    const { call, tell } = await open()
    expect([(await call(SECOND, order, caller)).fault.code, await tell(SECOND, 'prepare', 't')]).toEqual([
      'Sender',
      204,
    ])
  })
})
