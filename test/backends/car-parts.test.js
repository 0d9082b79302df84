import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { Envelope } from '../../src/soap/envelope.ts'
import { CAR_PARTS, envelope, example, NOW, scratchFolder, start, texts, validate } from './support.js'

const RIVAL = { organisation: 'rival-dealer.example' }

const request = (local, content) => envelope(`<${local} xmlns="${CAR_PARTS}">${content}</${local}>`)
const line = (partNo, quantity, more = '') =>
  `<line><partNo>${partNo}</partNo><quantity>${quantity}</quantity>${more}</line>`
const newOrder = (content, custID = 'D-1001') =>
  request('newOrder', `<orderInfo><custID>${custID}</custID>${content}</orderInfo>`)
const withId = (id) => ({ headers: { 'soapgate-message-id': id } })

async function manufacturer(options) {
  const { call, close } = await start(options)
  const orders = (message, caller) => call('/partOrder-svc', message, caller)
  const inventory = (id, caller) =>
    call('/inventory-svc', request('requestInventoryList', `<supplierID>${id}</supplierID>`), caller)
  return {
    close,
    orders,
    inventory,
    list: (id, caller) => orders(request('requestOrderList', `<custID>${id}</custID>`), caller),
    status: (id, caller) => orders(request('requestOrderStatus', `<orderID>${id}</orderID>`), caller),
    async level(partNo) {
      const { payload } = await inventory('S-2001')
      return Number(texts(payload, 'level')[texts(payload, 'partNo').indexOf(partNo)])
    },
  }
}

describe('reading orders', () => {
  it("lists the dealer's own orders, newest first", async () => {
    const { orders, list } = await manufacturer()
    const { payload } = await orders(example('car-parts/request-order-list.xml'))
    expect(texts(payload, 'orderID')).toEqual(['PO-5002', 'PO-5001'])
    expect(texts(payload, 'status')).toEqual(['shipped', 'delivered'])
    expect(texts(payload, 'total')).toEqual(['431.60', '551.00'])
    expect(texts((await list('D-1002', RIVAL)).payload, 'orderID')).toEqual(['PO-5003'])
  })

  it('gives an order with its lines', async () => {
    const { orders } = await manufacturer()
    const { payload } = await orders(example('car-parts/request-order-status.xml'))
    expect(texts(payload, 'partNo')).toEqual(['72519-GFa', '31002-BPd'])
    expect(texts(payload, 'amount')).toEqual(['259.80', '171.80'])
  })

  it("refuses another dealer's list", async () => {
    const { list } = await manufacturer()
    const { fault } = await list('D-1001', RIVAL)
    expect(fault.detail.local).toBe('accessDenied')
    expect(fault.reason).toBe('rival-dealer.example is dealer D-1002, and may not act as "D-1001"')
  })

  it.each(['PO-5003', 'PO-9999', "' OR ''='"])('tells nothing of the order %s', async (id) => {
    const { status } = await manufacturer()
    const { fault } = await status(id)
    expect(fault).toMatchObject({ code: 'Sender', reason: `you have no order "${id}"` })
    expect(fault.detail.local).toBe('unknownOrder')
  })

  it.each(['supplier.com', 'manufacturer.example', 'dealer.example\0', '', undefined, ['dealer.example']])(
    'serves no operation to the organisation %j',
    async (organisation) => {
      const { orders, list, status } = await manufacturer()
      const replies = [
        await list('D-1001', { organisation }),
        await status('PO-5001', { organisation }),
        await orders(newOrder(line('18440-OFl', 1)), { organisation }),
      ]
      for (const { fault } of replies) expect(fault.detail.local).toBe('accessDenied')
    },
  )
})

describe('newOrder', () => {
  it('records the order exactly and draws down the stock', async () => {
    const { orders, status, level } = await manufacturer()
    const before = [await level('31002-BPd'), await level('18440-OFl')]
    const sub = 'CN=Jo <&> Müller,O=dealer.example'
    const [id] = texts((await orders(example('car-parts/new-order.xml'), { sub })).payload, 'orderID')
    const { payload } = await status(id)
    expect(texts(payload, 'status')).toEqual(['accepted'])
    expect(texts(payload, 'reference')).toEqual(['Workshop job 4471'])
    expect(texts(payload, 'placedBy')).toEqual([sub])
    expect(texts(payload, 'placedAt')).toEqual([new Date(NOW).toISOString()])
    expect(texts(payload, 'amount')).toEqual(['85.90', '24.30'])
    expect(texts(payload, 'total')).toEqual(['110.20'])
    expect([await level('31002-BPd'), await level('18440-OFl')]).toEqual([before[0] - 2, before[1] - 3])
  })

  it.each([
    ['insufficientStock', '72519-GFa', example('car-parts/new-order-too-large.xml')],
    ['insufficientStock', '72519-GFa', newOrder(line('18440-OFl', 1) + line('72519-GFa', 7).repeat(2))],
    ['unknownPart', '00000-XXx', newOrder(line('18440-OFl', 1) + line('00000-XXx', 1))],
    ['wrongPrice', '18440-OFl', newOrder(line('18440-OFl', 1, '<unitPrice>8.09</unitPrice>'))],
  ])('is notAccepted for %s, and takes no effect (%#)', async (reason, partNo, message) => {
    const { orders, list, inventory } = await manufacturer()
    const state = async () => (await list('D-1001')).text + (await inventory('S-2001')).text
    const before = await state()
    const { fault } = await orders(message)
    expect(fault.code).toBe('Sender')
    expect(fault.detail.local).toBe('notAccepted')
    expect(fault.detail.elements().map((field) => field.text())).toEqual([reason, partNo])
    expect(await state()).toBe(before)
  })

  it('accepts the right price however it is spelt', async () => {
    const { orders } = await manufacturer()
    const { payload } = await orders(newOrder(line('18440-OFl', 1, '<unitPrice> 08.1 </unitPrice>')))
    expect(payload.local).toBe('newOrderResponse')
  })

  it("refuses an order in another dealer's name", async () => {
    const { orders, level } = await manufacturer()
    const { fault } = await orders(newOrder(line('72519-GFa', 1)), RIVAL)
    expect(fault.detail.local).toBe('accessDenied')
    expect(await level('72519-GFa')).toBe(12)
  })

  it('sells the last of a part, and no more, to callers who come at once', async () => {
    const { orders, level } = await manufacturer()
    const replies = await Promise.all(
      Array.from({ length: 10 }, () => orders(newOrder(line('72519-GFa', 3)))),
    )
    expect(new Set(replies.flatMap(({ payload }) => texts(payload, 'orderID'))).size).toBe(4)
    expect(replies.filter(({ fault }) => fault?.detail.local === 'notAccepted')).toHaveLength(6)
    expect(await level('72519-GFa')).toBe(0)
  })

  it.each([
    ['', 'newOrder/orderInfo lacks <line>'],
    [line('18440-OFl', 1).repeat(101), 'newOrder/orderInfo has more than 100 <line>'],
    [
      line('18440-OFl', 1) + line('18440-OFl', 0),
      'line[2]/quantity must be a whole number from 1 to 1000000',
    ],
    [line('18440-OFl', -5), 'not "-5"'],
    [line('18440-OFl', 1, '<unitPrice>8.101</unitPrice>'), 'unitPrice must be an amount'],
    [line('18440-OFl', 1, '<unitprice>8.10</unitprice>'), `line may not hold {${CAR_PARTS}}unitprice`],
    [line('', 1), 'partNo must be text of 1 to 40 characters'],
  ])('refuses what the schema refuses, and names the field (%#)', async (content, reason) => {
    const { orders } = await manufacturer()
    expect(() => validate(Envelope.parse(newOrder(content)).payload)).toThrow()
    const { fault } = await orders(newOrder(content))
    expect(fault.code).toBe('Sender')
    expect(fault.reason).toContain(reason)
  })
})

describe('a repeated Soapgate-Message-Id', () => {
  const all = newOrder(line('72519-GFa', 12))
  const one = newOrder(line('72519-GFa', 1))

  it("gives the first order's id and takes no effect, even once the stock is gone", async () => {
    const { orders, list } = await manufacturer()
    const replies = await Promise.all([all, all, all].map((message) => orders(message, withId('urn:m:1'))))
    for (const { payload } of replies) expect(texts(payload, 'orderID')).toEqual(['PO-5004'])
    expect(texts((await list('D-1001')).payload, 'orderID')).toEqual(['PO-5004', 'PO-5002', 'PO-5001'])
  })

  it('is no repeat when the id differs, is absent, or came from another dealer', async () => {
    const { orders, level } = await manufacturer()
    for (const caller of [withId('urn:m:1'), withId('urn:m:2'), withId(''), withId(''), {}]) {
      await orders(one, caller)
    }
    await orders(newOrder(line('72519-GFa', 1), 'D-1002'), { ...RIVAL, ...withId('urn:m:1') })
    expect(await level('72519-GFa')).toBe(12 - 6)
  })

  it('is not used up by an order that was refused', async () => {
    const { orders, level } = await manufacturer()
    await orders(newOrder(line('72519-GFa', 13)), withId('urn:m:1'))
    await orders(one, withId('urn:m:1'))
    expect(await level('72519-GFa')).toBe(11)
  })

  it('is remembered after a restart, as is the stock', async () => {
    const dataDirectory = join(scratchFolder(), 'not', 'made', 'yet')
    const first = await manufacturer({ dataDirectory })
    const placed = await first.orders(one, withId('urn:m:1'))
    await first.close()
    const second = await manufacturer({ dataDirectory })
    expect(await second.level('72519-GFa')).toBe(11)
    expect((await second.orders(one, withId('urn:m:1'))).text).toBe(placed.text)
    expect(await second.level('72519-GFa')).toBe(11)
  })
})

describe('requestInventoryList', () => {
  const OTHER = { organisation: 'other-supplier.example' }

  it("lists the supplier's own parts, of which 72519-GFa starts below its threshold", async () => {
    const { call } = await start()
    const { payload } = await call('/inventory-svc', example('car-parts/request-inventory-list.xml'))
    expect(texts(payload, 'partNo')).toEqual(['18440-OFl', '31002-BPd', '72519-GFa'])
    expect(texts(payload, 'belowThreshold')).toEqual(['false', 'false', 'true'])
  })

  it('marks a part when orders take it below its threshold, not when they reach it', async () => {
    const { orders, inventory } = await manufacturer()
    const headlamp = async () => texts((await inventory('S-2002', OTHER)).payload, 'belowThreshold')[0]
    await orders(newOrder(line('55871-HLm', 5)))
    expect(await headlamp()).toBe('false')
    await orders(newOrder(line('55871-HLm', 1)))
    expect(await headlamp()).toBe('true')
  })

  it.each([
    ['S-2002', 'supplier.com'],
    ['S-9999', 'supplier.com'],
    ['S-2001', 'dealer.example'],
    ['D-1001', 'dealer.example'],
    ['S-2001', undefined],
  ])('refuses %s to %s', async (id, organisation) => {
    const { inventory } = await manufacturer()
    expect((await inventory(id, { organisation })).fault.detail.local).toBe('accessDenied')
  })
})
