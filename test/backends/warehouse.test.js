// A warehouse with a stock of its own, as `startWarehouse` runs it.
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { readWarehouseOrders, startWarehouse } from '../../src/backends/warehouse/index.ts'
import { Database } from '../../src/store/database.ts'
import { example, exampleWith, post, scratchFolder, start, startIssuer, texts } from './support.js'

const PATH = '/warehouse/orders-svc'

const orderOf = (changes) => exampleWith('car-parts/place-order.xml', changes)

async function open(dataDirectory = scratchFolder()) {
  const errors = []
  const backends = await start(
    { dataDirectory, now: Date.now, onError: (error) => errors.push(error) },
    startWarehouse,
  )
  const database = new Database(join(dataDirectory, 'warehouse.db'))
  onTestFinished(() => database.close())
  return {
    ...backends,
    dataDirectory,
    database,
    errors,
    place: (id, changes, caller) =>
      backends.call(PATH, orderOf(changes), { headers: id && { 'soapgate-message-id': id }, ...caller }),
    orders: () => readWarehouseOrders(dataDirectory),
    flanges: () => database.get("SELECT level FROM stock WHERE item_no = '72519-GFa'").level,
  }
}

test('confirms the running example, and takes it from stock', async () => {
  const { place, orders, flanges } = await open()
  const { payload } = await place('m1')
  expect(payload.local).toBe('orderConfirmation')
  expect(payload.elements().map((field) => field.text())).toEqual(['WO-1', '72519-GFa', '50'])
  expect(flanges()).toBe(49950)
  expect(orders()).toEqual([
    {
      number: 1,
      messageId: 'm1',
      date: '2005-10-01',
      originator: 'http://www.supplier.com/sales-id=67',
      customerId: '751-CarM',
      itemNo: '72519-GFa',
      quantity: 50,
      refusal: null,
      explanation: null,
    },
  ])
})

test.each([
  [{ ItemNo: '55871-HLm' }, 'unknownItem', 'there is no item "55871-HLm"'],
  [{ Qty: '50001' }, 'insufficientStock', '50001 of 72519-GFa wanted, 50000 in stock'],
])('refuses %o, and takes nothing', async (changes, reason, explanation) => {
  const { place, flanges } = await open()
  const { fault } = await place('m1', changes)
  expect(fault).toMatchObject({ code: 'Sender', reason: `the order is refused: ${explanation}` })
  expect([texts(fault.detail, 'Reason'), flanges()]).toEqual([[reason], 50000])
})

test.each([
  ['Date', '2005-02-30'],
  ['Originator', 'sales-id=67'],
  ['Originator', `urn:${'x'.repeat(1997)}`],
  ['CustomerId', ''],
  ['ItemNo', 'x'.repeat(41)],
  ['Qty', '0'],
  ['Qty', '-50'],
])('names a bad %s, and keeps no order (%#)', async (field, value) => {
  const { place, orders } = await open()
  expect((await place('m1', { [field]: value })).fault.reason).toContain(`warehouseOrder/${field} must be`)
  expect(orders()).toEqual([])
})

test('refuses a split, since it has no plants', async () => {
  const { call, flanges } = await open()
  const { fault } = await call(PATH, example('car-parts/place-order-split.xml'))
  expect([fault.reason, flanges()]).toEqual([expect.stringContaining('no plants'), 50000])
})

test("refuses another port's caller", async () => {
  const { place, orders } = await open()
  expect((await place('m1', {}, { aud: 'inventory' })).fault.reason).toContain('Soapgate-Identity')
  expect(orders()).toEqual([])
})

describe('a repeated message', () => {
  test('gets the first answer and takes no effect, at once or after a restart', async () => {
    const first = await open()
    const replies = await Promise.all([first.place('m1'), first.place('m1')])
    await first.close()
    const { place, orders, flanges } = await open(first.dataDirectory)
    expect([replies[1].text, (await place('m1')).text]).toEqual([replies[0].text, replies[0].text])
    expect([orders().length, flanges()]).toEqual([1, 49950])
  })

  test('is refused again, though the stock has come in since', async () => {
    const { place, database, flanges } = await open()
    const { text } = await place('m1', { Qty: '60000' })
    database.run('UPDATE stock SET level = 90000')
    expect([(await place('m1', { Qty: '60000' })).text, flanges()]).toEqual([text, 90000])
  })

  test("is not another sender's message with that id, nor one with no id", async () => {
    const { place, flanges } = await open()
    await place('m1')
    await place('m1', {}, { sub: 'CN=Ann' })
    await place(undefined)
    await place(undefined)
    expect(flanges()).toBe(49800)
  })
})

describe("a failure of the warehouse's own is no answer, so the message can come again", () => {
  test('when the order cannot be recorded', async () => {
    const { place, database, flanges, errors } = await open()
    database.exec("CREATE TRIGGER broken BEFORE INSERT ON orders BEGIN SELECT RAISE(ABORT, 'no room'); END")
    expect(await place('m1')).toMatchObject({ status: 503, fault: undefined })
    expect([flanges(), errors.length]).toEqual([50000, 1])
    database.exec('DROP TRIGGER broken')
    expect([(await place('m1')).status, flanges()]).toEqual([200, 49950])
  })

  test("when the gateway's keys cannot be fetched", async () => {
    const { place, issuer, orders } = await open()
    issuer.failing = true
    expect(await place('m1')).toMatchObject({ status: 503, fault: undefined })
    expect(orders()).toEqual([])
  })
})

test('runs alone, and lists its orders as they arrived', async () => {
  const dataDirectory = scratchFolder()
  const { jwksUrl, sign } = await startIssuer()
  const { url, close } = await startWarehouse({ port: 0, dataDirectory, jwksUrl, audiences: ['mine'] })
  onTestFinished(close)
  const identity = await sign({ sub: 'joe', aud: 'mine', exp: Date.now() / 1000 + 600 })
  for (const id of ['b', 'c', 'b', 'a']) {
    await post(url + PATH, orderOf(), { 'soapgate-identity': identity, 'soapgate-message-id': id })
  }
  expect(readWarehouseOrders(dataDirectory).map(({ messageId }) => messageId)).toEqual(['b', 'c', 'a'])
})
