import { readdirSync } from 'node:fs'
import soap from 'soap'
import { describe, expect, it } from 'vitest'
import { packagePath } from '../../src/paths.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { parseXml } from '../../src/xml/index.ts'
import { example, start, validate } from './support.js'

const WSDL = 'http://schemas.xmlsoap.org/wsdl/'
const WSDL_SOAP = 'http://schemas.xmlsoap.org/wsdl/soap/'

describe.each(['car-parts', 'service-packs'])('the request files of %s', (folder) => {
  const files = readdirSync(packagePath('examples', folder)).filter((name) => name.endsWith('.xml'))

  it.each(files)('%s is valid SOAP 1.1', (name) => {
    const { version, payload } = Envelope.parse(example(`${folder}/${name}`))
    expect(version.name).toBe('1.1')
    expect(() => validate(payload)).not.toThrow()
  })
})

describe.each([
  'car-parts/part-order.wsdl',
  'car-parts/inventory.wsdl',
  'car-parts/warehouse-order.wsdl',
  'car-parts/plant.wsdl',
  'service-packs/spv.wsdl',
  'service-packs/accounting.wsdl',
  'service-packs/profile.wsdl',
])('%s', (file) => {
  it('gives each operation one action, and binds the faults that it declares', () => {
    const wsdl = parseXml(example(file))
    const operations = (parent) => wsdl.child(WSDL, parent).children(WSDL, 'operation')
    const outline = (operation) =>
      [operation, ...operation.children(WSDL, 'fault')].map((one) => one.attr('name'))
    expect(operations('binding').map(outline)).toEqual(operations('portType').map(outline))
    for (const operation of operations('binding')) {
      const action = operation.child(WSDL_SOAP, 'operation').attr('soapAction')
      expect(action).toMatch(new RegExp(`(PortType|PT)/${operation.attr('name')}Request$`))
    }
  })
})

describe('?wsdl', () => {
  it('is public, and points at the running service', async () => {
    const { url } = await start()
    const wsdl = parseXml(await (await fetch(`${url}/spv?WSDL`)).text())
    expect(wsdl.descendants(WSDL_SOAP, 'address')[0].attr('location')).toBe(`${url}/spv`)
  })

  it.each(['', '?xsd=car-parts.xsd', '?xsd=../../package.json'])('serves nothing for "%s"', async (query) => {
    const { url } = await start()
    expect((await fetch(`${url}/spv${query}`)).status).toBe(404)
  })
})

describe.each([false, true])('node-soap (SOAP 1.2: %s)', (forceSoap12Headers) => {
  async function clientOf(path) {
    const { url, identity } = await start()
    const client = await soap.createClientAsync(`${url}${path}?wsdl`, {
      forceSoap12Headers,
      disableCache: true,
      wsdl_options: { proxy: false },
    })
    client.addHttpHeader('Soapgate-Identity', await identity(path))
    return async (operation, input) => {
      const [result, reply, , request] = await client[`${operation}Async`](input, { proxy: false })
      for (const message of [request, reply]) validate(Envelope.parse(message).payload)
      expect(Envelope.parse(reply).version.name).toBe(forceSoap12Headers ? '1.2' : '1.1')
      return result
    }
  }

  it('calls partOrderService', async () => {
    const call = await clientOf('/partOrder-svc')
    const orderOf = (quantity) => ({
      orderInfo: { custID: 'D-1001', line: [{ partNo: '72519-GFa', quantity }] },
    })
    const { orderID } = await call('newOrder', orderOf(2))
    const { orderInfo } = await call('requestOrderStatus', { orderID })
    expect([orderInfo.status, Number(orderInfo.total)]).toEqual(['accepted', 259.8])
    const { orderList } = await call('requestOrderList', { custID: 'D-1001' })
    expect(orderList.order.map((order) => order.orderID)).toEqual([orderID, 'PO-5002', 'PO-5001'])
    await expect(call('newOrder', orderOf(11))).rejects.toThrow('11 of 72519-GFa wanted, 10 in stock')
  })

  it('calls inventoryService', async () => {
    const call = await clientOf('/inventory-svc')
    const { inventoryList } = await call('requestInventoryList', { supplierID: 'S-2001' })
    expect(inventoryList.part.filter((part) => part.belowThreshold)).toMatchObject([
      { partNo: '72519-GFa', level: 12, threshold: 40 },
    ])
  })

  it('calls spv-svc', async () => {
    const call = await clientOf('/spv')
    const order = [{ model: 'LAPTOP-14', servicePac: [{ code: 'ONSITE-3Y' }, { code: 'PHONE-1Y' }] }]
    const result = await call('validateServicePac', { country: 'DE', order })
    expect(result).toMatchObject({
      valid: false,
      order: [{ servicePac: [{ valid: true }, { valid: false }] }],
    })
  })
})
