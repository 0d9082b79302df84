// Clients that know only the WSDLs that WS-I published, and our messages against its schemas.
import { describe, expect, onTestFinished, test } from 'vitest'
import { LOG_DATA } from '../../../src/backends/supply-chain/logging.ts'
import { REGISTRY_DATA } from '../../../src/backends/supply-chain/registry/records.ts'
import { Envelope } from '../../../src/soap/envelope.ts'
import {
  callbackHeader,
  EXAMPLE,
  errorNotice,
  getCatalog,
  getEvents,
  purchaseOrder,
  refresh,
  shipmentNotice,
  startHeader,
  submitOrder,
} from '../../supply-chain/messages.js'
import { useSupplyChain } from '../../supply-chain/world.js'
import { startJvm } from '../peers/jvm.js'
import { runZeep, zeepCall } from '../peers/zeep.js'
import { publishedFolder } from './published.js'
import { partsOf, violations } from './schemas.js'

const world = useSupplyChain()

async function java(setting) {
  const peer = await startJvm({ name: 'wsi', mainClass: 'soapgate.wsi.Main' })
  onTestFinished(peer.stop)
  return peer.request('walk', setting)
}

describe.each([
  ['zeep', (setting) => runZeep('supply_chain.py', setting)],
  ["CXF's generated client", java],
])('%s', (_name, walk) => {
  test('calls every operation, and reads the faults', { timeout: 600_000 }, async () => {
    const pending = []
    for (const _ of ['submitPO', 'submitSN', 'errorPO']) pending.push(await world.pendingOrder(world.user()))
    const { id } = world.user()
    // The protected services are reached as their real callers reach them, through a client port.
    const { getCatalog, getConfigurationOptions, ...results } = await walk({
      folder: await publishedFolder(),
      userId: id,
      configurator: world.open('configurator'),
      warehouse: world.internal('retailer/warehouses'),
      manufacturer: world.internal('warehouse-a/manufacturers'),
      callback: world.internal('manufacturer-a/callbacks'),
      callbackLocation: world.open('warehouse-a/callback'),
      pending,
    })
    expect([getCatalog.length, getCatalog[1]]).toEqual([10, '605002 1499.99'])
    expect([getConfigurationOptions.length, getConfigurationOptions[2]]).toEqual([9, 'Prairie Depot'])
    expect(results).toEqual({
      submitOrder: ['605001 6 1799.70', '605002 18 26999.82', '605005 0 0.00'],
      ShipGoods: [true, false],
      submitPO: true,
      submitSN: true,
      errorPO: true,
      getEvents: ['E1 Hello'],
      BadOrder: expect.stringMatching(/^BadOrderReason .*quantity must be/),
      InvalidProductCode: 'InvalidProductCode InvalidProductCode 605010',
      ConfigurationFault: expect.stringMatching(/^ConfigurationFault .*registry.* WarehouseB$/),
      POFault: 'submitPOFault InvalidProduct',
      CallbackFault: 'CallbackFault notFound unheard-of',
    })
    // Two for the order, one for the manufacturer's own callback, and one for the client's.
    expect((await world.events(id)).filter((event) => event.endsWith('UC3-7-2'))).toHaveLength(4)
  })
})

test('zeep works from the WSDLs that the gateway publishes, too', async () => {
  const call = (path, operation, args) =>
    zeepCall({ wsdl: `${world.open(path)}?wsdl`, operation, args, timestamp: false })
  const [catalog, found] = await Promise.all([
    call('retailer', 'getCatalog', {}),
    call('registry', 'find_business', { generic: '2.0', name: { _value_1: 'Prairie' } }),
  ])
  expect(catalog.result).toHaveLength(10)
  expect(found.result.businessInfos.businessInfo).toMatchObject([{ name: { _value_1: 'Prairie Depot' } }])
})

test('every kind of message that we write is valid under the published schemas', async () => {
  const user = world.user()
  const start = startHeader(await world.pendingOrder(user), world.open('warehouse-a/callback'))
  const from = world.tap.calls.length
  const toManufacturer = (body) =>
    world.call(world.internal('warehouse-a/manufacturers'), body, [user.header, start])
  const toCallback = (body) =>
    world.call(world.internal('manufacturer-a/callbacks'), body, [user.header, callbackHeader('x')])
  const replies = [
    await world.call(world.urls.Retailer, getCatalog),
    await user.order(EXAMPLE),
    await user.order([]),
    await user.order([[605010, 1]]),
    await world.call(world.urls.Retailer, submitOrder(EXAMPLE)),
    await toManufacturer(purchaseOrder(605002, 1)),
    await toManufacturer(purchaseOrder(605001, 2000)),
    await toCallback(shipmentNotice(605001, 1)),
    await toCallback(errorNotice),
    await world.call(world.open('configurator'), refresh(true)),
    await world.settle().then(() => world.call(world.open('logging'), getEvents(user.id))),
    await world.without(LOG_DATA, 'entries', () => world.call(world.open('logging'), getEvents(user.id))),
    await world.without(REGISTRY_DATA, 'assertions', () =>
      world.call(world.open('configurator'), refresh(true)),
    ),
  ]
  const shop = (page, form) =>
    fetch(world.backends.shopUrl + page, { method: 'POST', body: new URLSearchParams(form) })
  const id = new URL((await shop('configuration', world.urls)).url).searchParams.get('id')
  expect((await shop('cart', { id, 605001: 1, name: 'Robin', number: 'A12345-9876543-xyz' })).status).toBe(
    200,
  )

  const texts = [...replies, ...world.tap.calls.slice(from).flatMap((call) => [call, call.answer])].map(
    ({ body }) => body,
  )
  const parts = texts.filter(Boolean).flatMap((text) => partsOf(Envelope.parse(text)))
  const kinds = new Map(parts.map((part) => [part.local, part]))
  expect([...kinds.keys()].sort()).toEqual(
    `BadOrderReason CallbackFault CallbackHeader Configuration ConfigurationFault InvalidProductCode PurchaseOrder
     ShipGoods ShipGoodsResponse ShipmentNotice StartHeader ackPO ackSN configError configOptions getCatalog
     getCatalogResponse getEventsFaultElement getEventsRequestElement getEventsResponseElement logEventRequestElement
     submitOrder submitOrderResponse submitPOFault`.split(/\s+/),
  )
  expect(await violations(parts)).toEqual([])
  const broken = [...kinds.values()].map((part) => part.clone().prepend(part.clone()))
  expect(await violations(broken)).toHaveLength(kinds.size)
})
