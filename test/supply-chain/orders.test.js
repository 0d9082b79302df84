import { describe, expect, onTestFinished, test } from 'vitest'
import { example } from '../../src/cli/demo/calls.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { startServer } from '../support/backend.js'
import { post } from '../support/gateway.js'
import {
  callbackHeader,
  configuration,
  EXAMPLE,
  EXAMPLE_EVENTS,
  errorNotice,
  getCatalog,
  NS,
  purchaseOrder,
  rows,
  shipGoods,
  shipmentNotice,
  startHeader,
  submitOrder,
  values,
} from './messages.js'
import { useSupplyChain } from './world.js'

const world = useSupplyChain()

const EXAMPLE_OUTCOME = [
  ['605001', '6', '1799.70', 'in stock from WarehouseA'],
  ['605002', '18', '26999.82', 'in stock from WarehouseC'],
  ['605005', '0', '0.00', 'insufficient stock'],
]

const descriptions = async (user, event) =>
  (await world.entries(user.id)).filter((one) => one.event === event).map(({ description }) => description)

/** A server that no test may reach. */
async function stranger() {
  const server = await startServer(() => ({ status: 500 }))
  onTestFinished(server.close)
  return server
}

/** The calls to client ports that `work` causes, other than for logging. */
async function callsDuring(work) {
  const from = world.tap.calls.length
  await work()
  await world.backends.idle()
  return world.tap.calls.slice(from).filter(({ url }) => url !== '/scm/events')
}

describe('an order', () => {
  test('is from a catalog of ten', async () => {
    const items = rows((await world.call(world.urls.Retailer, getCatalog)).payload, 'Item')
    expect(items.map((item) => item[5])).toEqual(
      '299.95 1499.99 5725.98 199.95 400.00 949.99 100.00 200.00 250.00 149.99'.split(' '),
    )
    expect(items[9]).toEqual(['TV, Brand4', expect.any(String), '605010', 'TV', 'Brand4', '149.99'])
  })

  test('ships at the catalog price, and the log shows the replenishment with its callbacks', async () => {
    const user = world.user()
    expect(rows((await user.order(EXAMPLE)).payload, 'Item')).toEqual(EXAMPLE_OUTCOME)
    const events = await world.events(user.id)
    expect(events.toSorted()).toEqual(EXAMPLE_EVENTS)
    const chain = [
      'Retailer.submitOrder UC1-5',
      'WarehouseC.ShipGoods UC2-2-1',
      'WarehouseC.ShipGoods UC2-2-2',
      'ManufacturerB.submitPO UC3-3',
      'ManufacturerB.submitPO UC5-5',
      'WarehouseC.submitSN UC3-7-1',
      'WarehouseC.submitSN UC3-7-2',
    ]
    expect(events.filter((event) => chain.includes(event))).toEqual(chain)
    expect((await descriptions(user, 'UC3-7-2')).sort()).toEqual([
      'The stock of 605001 is replenished from 4 to 25.',
      'The stock of 605002 is replenished from 2 to 20.',
    ])
  })

  test('is protected at each hop between organisations', async () => {
    await world.user().order(EXAMPLE)
    await world.settle()
    const last = async (port) => {
      const { verdict, subject, assertions } = (await world.records({ port: `scm-${port}` })).at(-1)
      return { verdict, subject, text: JSON.stringify(assertions) }
    }
    const signed = await last('warehouse-b')
    expect(signed).toMatchObject({ verdict: 'accepted', subject: 'CN=retailer,O=Brightside Electronics' })
    expect(signed.text).toMatch(/SignedParts.*Configuration/)
    expect(signed.text).not.toContain('EncryptedParts')
    for (const [port, caller, header] of [
      ['manufacturer-b', 'warehouse-c', 'StartHeader'],
      ['warehouse-c-callback', 'manufacturer-b', 'CallbackHeader'],
    ]) {
      const { subject, text } = await last(port)
      expect(subject).toContain(`CN=${caller},`)
      expect(text).toContain('EncryptedParts')
      expect(text).toContain(header)
    }
    const logged = await world.records({ port: 'scm-logging', operation: 'logEvent' })
    expect(JSON.stringify(logged)).toContain('RMAssertion')
  })

  test('works from the example files', async () => {
    const send = async (path, file) =>
      Envelope.parse(
        (
          await post(
            world.open(path),
            example(`supply-chain/${file}`).replaceAll('http://127.0.0.1:8080/scm/', world.open('')),
          )
        ).body,
      ).payload
    expect(rows(await send('retailer', 'submit-order.xml'), 'Item')).toEqual(EXAMPLE_OUTCOME)
    await world.settle()
    expect(rows(await send('logging', 'get-events.xml'), 'LogEntry')).toHaveLength(EXAMPLE_EVENTS.length)
  })

  test('reaches the implementation that was chosen', async () => {
    const user = world.user({ WarehouseA: world.open('warehouse-a2') })
    expect(rows((await user.order(EXAMPLE)).payload, 'Item')).toEqual(EXAMPLE_OUTCOME)
    expect((await world.events(user.id)).sort()).toEqual(EXAMPLE_EVENTS)
    const said = (await world.entries(user.id)).map(({ description }) => description).join()
    expect(said).toMatch(/Prairie Depot ships 6 of 605001.*Prairie Depot has notice/)
    expect(said).not.toContain('Lakeshore')
  })

  test('asks no further warehouse once it is filled, and stock at the minimum is not replenished', async () => {
    const calls = await callsDuring(() => world.user().order([[605001, 5]]))
    expect(calls.map(({ headers }) => headers['soapgate-to'])).toEqual([world.urls.WarehouseA])
  })

  test('is replenished from stock when the manufacturer has enough', async () => {
    const user = world.user()
    await user.order([[605009, 1]])
    expect(await world.events(user.id)).toContain('ManufacturerC.submitPO UC4-1')
    expect(await descriptions(user, 'UC4-1')).toEqual(['Corona Works ships 31 of 605009 from stock.'])
  })

  test('draws on one stock for several lines of a product', async () => {
    const { payload } = await world.user().order([
      [605005, 4],
      [605005, 7],
      [605005, 1],
    ])
    expect(values(payload, 'comment')).toEqual(['A', 'B', 'A'].map((n) => `in stock from Warehouse${n}`))
  })

  test('with nothing available gives zeros, even past what a warehouse can be asked for', async () => {
    const user = world.user()
    expect(
      values(
        (
          await user.order([
            [605005, 11],
            [605001, 70_000],
          ])
        ).payload,
        'quantity',
      ),
    ).toEqual(['0', '0'])
    const events = await world.events(user.id)
    expect(events.at(-1)).toBe('Retailer.submitOrder UC1-ALT2-1')
    expect(events).not.toContain('Retailer.submitOrder UC1-9')
  })

  test('is filled though the log is out of reach', async () => {
    world.intercept = ({ url }) => (url === '/scm/events' ? { status: 503, body: '' } : undefined)
    expect(values((await world.user().order([[605001, 1]])).payload, 'quantity')).toEqual(['1'])
    expect(world.errors.splice(0)).toHaveLength(4)
  })

  test('gives fifty users at once what it gives one alone, and each only their own events', {
    timeout: 240_000,
  }, async () => {
    const customerOf = (at) => `B${String(at).padStart(5, '0')}-AAAAAAA-abc`
    const users = Array.from({ length: 50 }, () => world.user())
    const replies = await Promise.all(
      users.map(({ header }, at) =>
        world.call(world.urls.Retailer, submitOrder(EXAMPLE, customerOf(at)), [header]),
      ),
    )
    for (const { payload, fault } of replies)
      expect(rows(payload, 'Item'), fault?.reason).toEqual(EXAMPLE_OUTCOME)
    await world.settle()
    for (const [at, { id }] of users.entries()) {
      const entries = await world.entries(id)
      expect(entries.map(({ service, event }) => `${service} ${event}`).sort()).toEqual(EXAMPLE_EVENTS)
      expect(entries[0].description).toContain(customerOf(at))
    }
  })
})

describe('the retailer refuses', () => {
  test.each([
    ['an empty order', submitOrder([]), 'lacks <Item>'],
    ['a quantity of 0', submitOrder([[605001, 0]]), 'quantity must be'],
    ['a product that is no number', submitOrder([['tv', 1]]), 'productNumber must be'],
    ['a wrong customer number', submitOrder(EXAMPLE, 'ABCD'), 'custnbr must be'],
    ['qualified parts', submitOrder(EXAMPLE).replaceAll('PartsOrder', 'o:PartsOrder'), 'no namespace'],
  ])('%s with BadOrder', async (_name, body, reason) => {
    const calls = await callsDuring(async () => {
      const { fault } = await world.call(world.urls.Retailer, body, [world.user().header])
      expect(fault.detail).toMatchObject({ ns: NS.order, local: 'BadOrderReason' })
      expect(fault.detail.text()).toContain(reason)
    })
    expect(calls).toEqual([])
  })

  test.each([605010, 7])('the product %i with InvalidProductCode', async (product) => {
    const user = world.user()
    const { fault } = await user.order([
      [605001, 1],
      [product, 1],
    ])
    expect(rows(fault.detail, 'InvalidProductCode')).toEqual([['InvalidProductCode', String(product)]])
    expect(await world.events(user.id)).toEqual([
      'Retailer.submitOrder UC1-5',
      'Retailer.submitOrder UC1-ALT1-1',
    ])
  })
})

describe('the Configuration header', () => {
  const erroneous = ({ fault, headers }) => {
    expect(fault.detail).toMatchObject({ ns: NS.config, local: 'ConfigurationFault' })
    expect(headers.map((header) => rows(header, 'ConfigurationFault'))).toEqual([
      rows(fault.detail, 'ConfigurationFault'),
    ])
    return values(fault.detail, 'ErroneousElement')
  }
  const order = (...headers) => world.call(world.urls.Retailer, submitOrder(EXAMPLE), headers)

  test('may be marked mustUnderstand', async () => {
    const header = world.user().header.replace('<Configuration', '<Configuration s:mustUnderstand="1"')
    expect(rows((await order(header)).payload, 'Item')).toEqual(EXAMPLE_OUTCOME)
  })

  test('must be there once, with a user and one URL for each role', async () => {
    const { WarehouseB: _, ...rest } = world.urls
    const calls = await callsDuring(async () => {
      expect(erroneous(await order())).toEqual(Object.keys(world.urls))
      expect(erroneous(await order(world.user().header, world.user().header))).toEqual([])
      expect(erroneous(await order(configuration(' ', world.urls)))).toEqual([])
      expect(erroneous(await order(configuration('u', { ...world.urls, Baker: 'x' })))).toEqual([])
      const repeated = [...Object.entries(rest), ['Retailer', rest.Retailer]]
      expect(erroneous(await order(configuration('u', repeated)))).toEqual(['Retailer', 'WarehouseB'])
      expect(erroneous(await order(world.user({ WarehouseB: world.urls.WarehouseC }).header))).toEqual([
        'WarehouseB',
      ])
    })
    expect(calls).toEqual([])
  })

  test('never has a URL called that the registry does not know, at any service', async () => {
    const { url, calls } = await stranger()
    const start = startHeader('c', world.open('warehouse-a/callback'))
    const from = world.tap.calls.length
    for (const role of Object.keys(world.urls))
      expect(erroneous(await order(world.user({ [role]: url }).header))).toEqual([role])
    const { header } = world.user({ ManufacturerA: url, LoggingFacility: url })
    const requests = [
      ['retailer/warehouses', shipGoods([[605001, 6]]), ''],
      ['warehouse-a/manufacturers', purchaseOrder(605001, 1), start],
      ['manufacturer-a/callbacks', shipmentNotice(605001, 1), callbackHeader('c')],
      ['manufacturer-a/callbacks', errorNotice, callbackHeader('c')],
    ]
    for (const [port, body, other] of requests)
      expect(erroneous(await world.call(world.internal(port), body, [header, other]))).toEqual([
        'ManufacturerA',
        'LoggingFacility',
      ])
    await world.backends.idle()
    expect(world.tap.calls.length - from).toBe(requests.length)
    expect(calls).toEqual([])
  })

  test('is at fault when it names a warehouse that does not answer', async () => {
    world.intercept = ({ headers }) =>
      headers['soapgate-to'] === world.urls.WarehouseB ? { status: 502, body: '' } : undefined
    expect(erroneous(await order(world.user().header))).toEqual(['WarehouseB'])
    expect(world.errors.splice(0)).toHaveLength(1)
  })
})

describe('a protected service', () => {
  test.each([
    ['warehouse-a', shipGoods([[605001, 1]])],
    ['manufacturer-a', purchaseOrder(605001, 1)],
    ['warehouse-a/callback', shipmentNotice(605001, 1)],
  ])('%s takes no plain call, at the gateway or around it', async (path, body) => {
    const user = world.user()
    expect((await world.call(world.open(path), body, [user.header])).fault.subcode.local).toBe(
      'InvalidSecurity',
    )
    expect((await world.call(`${world.backends.url}/${path}`, body, [user.header])).fault.reason).toContain(
      'Soapgate-Identity',
    )
    expect(await world.events(user.id)).toEqual([])
  })
})

describe('a manufacturer', () => {
  const submit = (user, body, start = startHeader('c', world.open('warehouse-a/callback'))) =>
    world.call(world.internal('warehouse-a/manufacturers'), body, [user.header, start])

  test.each([
    ['InvalidProduct', "another brand's product", purchaseOrder(605002, 1), undefined],
    ['InvalidQty', 'a quantity of 0', purchaseOrder(605001, 0), undefined],
    ['MalformedOrder', 'a quantity that is no number', purchaseOrder(605001, 'many'), undefined],
    ['MalformedOrder', 'a missing StartHeader', purchaseOrder(605001, 1), ''],
  ])('gives %s for %s', async (reason, _name, body, start) => {
    const user = world.user()
    const { fault } = await submit(user, body, start)
    expect(rows(fault.detail, 'submitPOFault')).toEqual([[reason]])
    expect(await world.events(user.id)).toEqual(['ManufacturerA.submitPO UC3-ALT1-1'])
  })

  test('never calls back a URL that the registry does not list as a callback', async () => {
    const { url, calls } = await stranger()
    const locations = [url, world.urls.WarehouseA, `${world.open('warehouse-a/callback')}/..`]
    const made = await callsDuring(async () => {
      for (const location of locations) {
        const { fault } = await submit(world.user(), purchaseOrder(605001, 1), startHeader('c', location))
        expect(rows(fault.detail, 'submitPOFault')).toEqual([['MalformedOrder']])
      }
    })
    expect(made).toHaveLength(locations.length)
    expect(calls).toEqual([])
  })

  test('acknowledges an order that is too large to produce, and then calls errorPO', async () => {
    const user = world.user()
    const start = startHeader(await world.pendingOrder(user), world.open('warehouse-a/callback'))
    const [order, callback] = await callsDuring(() => submit(user, purchaseOrder(605001, 2000), start))
    expect(values(Envelope.parse(order.answer.body).root, 'ackPO')).toEqual(['true'])
    expect(rows(Envelope.parse(callback.body).root, 'submitPOFault')).toEqual([['InvalidQty']])
    expect(values(Envelope.parse(callback.answer.body).root, 'ackPO')).toEqual(['true'])
    expect((await world.events(user.id)).slice(-2)).toEqual([
      'ManufacturerA.submitPO UC3-3',
      'ManufacturerA.submitPO UC3-ALT1-1',
    ])
  })
})

describe('a callback', () => {
  const callBack = (from, body, ...headers) => world.call(world.internal(`${from}/callbacks`), body, headers)

  function expectNotFound({ fault, headers }, conversation) {
    for (const element of [fault.detail, headers[0]])
      expect(rows(element, 'CallbackFault')).toEqual([['notFound', conversation]])
  }

  test('that matches no pending order gets CallbackFault', async () => {
    const user = world.user()
    for (const body of [shipmentNotice(605001, 1), errorNotice])
      expectNotFound(
        await callBack('manufacturer-a', body, user.header, callbackHeader('unheard-of')),
        'unheard-of',
      )
    expect(await world.events(user.id)).toEqual([
      'WarehouseA.submitSN UC3-7-1',
      'WarehouseA.submitSN UC3-7-3',
      'WarehouseA.errorPO UC3-7-4',
    ])
  })

  test("with no Configuration is logged under the conversation's id", async () => {
    expectNotFound(await callBack('manufacturer-a', errorNotice, callbackHeader('orphan')), 'orphan')
    expect(await world.events('orphan')).toEqual(['WarehouseA.errorPO UC3-7-4'])
  })

  test('counts once, and only from the manufacturer that has the order', async () => {
    const user = world.user()
    const conversation = await world.pendingOrder(user)
    const notify = (from) =>
      callBack(from, shipmentNotice(605001, 21), user.header, callbackHeader(conversation))
    expectNotFound(await notify('manufacturer-b'), conversation)
    expect(values((await notify('manufacturer-a')).payload, 'ackSN')).toEqual(['true'])
    expectNotFound(await notify('manufacturer-a'), conversation)
  })
})
